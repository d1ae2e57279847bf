/* Reading the parts of a multipart response as they arrive. */

#pragma once

#include "soup-message-headers.h"

G_BEGIN_DECLS

/**
 * SoupMultipartInputStream:
 *
 * Splits the body of a multipart response, such as a camera's `multipart/x-mixed-replace`.
 *
 * It holds about a megabyte at most, however long the parts are. Reading from this stream
 * itself reads the current part.
 */
#define SOUP_TYPE_MULTIPART_INPUT_STREAM (soup_multipart_input_stream_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_FINAL_TYPE (SoupMultipartInputStream, soup_multipart_input_stream, SOUP, MULTIPART_INPUT_STREAM, GFilterInputStream)

/**
 * SoupMultipartInputStream:message:
 *
 * The message whose response headers name the boundary.
 */

/**
 * soup_multipart_input_stream_new:
 * @msg: a message with its response headers
 * @base_stream: the body of the response
 *
 * Creates a stream that stands before the first part.
 *
 * Returns: (transfer full): the stream
 */
SOUP_AVAILABLE_IN_ALL
SoupMultipartInputStream *soup_multipart_input_stream_new (SoupMessage *msg,
                                                           GInputStream *base_stream);

/**
 * soup_multipart_input_stream_new_for_form:
 * @headers: the headers of a request, which name the boundary
 * @base_stream: its body, from [method@ServerMessage.get_request_stream]
 *
 * Creates a stream that splits an uploaded form, and stands before the first part.
 *
 * Unlike [ctor@MultipartInputStream.new] it is strict. A form that lacks its last boundary
 * fails with %G_IO_ERROR_PARTIAL_INPUT, and one that is malformed or has over 10,000 parts
 * with %G_IO_ERROR_INVALID_DATA.
 *
 * Returns: (transfer full): the stream
 */
SOUP_AVAILABLE_IN_BISQUE
SoupMultipartInputStream *soup_multipart_input_stream_new_for_form (SoupMessageHeaders *headers,
                                                                    GInputStream *base_stream);

/**
 * soup_multipart_input_stream_next_part:
 * @multipart: a multipart stream
 * @cancellable: (nullable): a cancellable
 * @error: a place for an error
 *
 * Skips the rest of the current part, and reads the headers of the next. The streams of earlier
 * parts are then at their end.
 *
 * Returns: (transfer full) (nullable): the body of the next part, or %NULL after the last or an
 *   error
 */
SOUP_AVAILABLE_IN_ALL
GInputStream *soup_multipart_input_stream_next_part (SoupMultipartInputStream *multipart,
                                                     GCancellable *cancellable,
                                                     GError **error);

/**
 * soup_multipart_input_stream_next_part_async:
 * @multipart: a multipart stream
 * @io_priority: the priority of the callback
 * @cancellable: (nullable): a cancellable
 * @callback: (scope async): called when the part is there
 * @data: data for @callback
 *
 * Does [method@MultipartInputStream.next_part] without blocking.
 */
SOUP_AVAILABLE_IN_ALL
void soup_multipart_input_stream_next_part_async (SoupMultipartInputStream *multipart,
                                                  int io_priority,
                                                  GCancellable *cancellable,
                                                  GAsyncReadyCallback callback,
                                                  gpointer data);

/**
 * soup_multipart_input_stream_next_part_finish:
 * @multipart: a multipart stream
 * @result: the result that the callback got
 * @error: a place for an error
 *
 * Finishes [method@MultipartInputStream.next_part_async].
 *
 * Returns: (transfer full) (nullable): the body of the next part, or %NULL after the last or an
 *   error
 */
SOUP_AVAILABLE_IN_ALL
GInputStream *soup_multipart_input_stream_next_part_finish (SoupMultipartInputStream *multipart,
                                                            GAsyncResult *result,
                                                            GError **error);

/**
 * soup_multipart_input_stream_get_headers:
 * @multipart: a multipart stream
 *
 * Gets the headers of the current part. They last until the next is asked for.
 *
 * Returns: (transfer none) (nullable): the headers, or %NULL before the first part and after
 *   the last
 */
SOUP_AVAILABLE_IN_ALL
SoupMessageHeaders *soup_multipart_input_stream_get_headers (SoupMultipartInputStream *multipart);

G_END_DECLS
