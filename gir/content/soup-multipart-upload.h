/* A multipart request body whose parts are read while it is sent. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupMultipartUpload:
 *
 * A multipart request body whose parts are files or streams. Sending it takes constant memory.
 *
 * Add the parts, and then call [method@Message.set_request_body_from_upload].
 */
#define SOUP_TYPE_MULTIPART_UPLOAD (soup_multipart_upload_get_type ())
SOUP_AVAILABLE_IN_BISQUE
G_DECLARE_FINAL_TYPE (SoupMultipartUpload, soup_multipart_upload, SOUP, MULTIPART_UPLOAD, GObject)

/**
 * soup_multipart_upload_new:
 * @mime_type: a type such as %SOUP_FORM_MIME_TYPE_MULTIPART
 *
 * Creates a body without parts.
 *
 * Returns: (transfer full): the upload
 */
SOUP_AVAILABLE_IN_BISQUE
SoupMultipartUpload *soup_multipart_upload_new (const char *mime_type);

/**
 * soup_multipart_upload_append_form_string:
 * @upload: an upload
 * @control_name: the name of the field
 * @text: its value
 *
 * Adds a text field of a form.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_multipart_upload_append_form_string (SoupMultipartUpload *upload,
                                               const char *control_name,
                                               const char *text);

/**
 * soup_multipart_upload_append_form_file:
 * @upload: an upload
 * @control_name: the name of the field
 * @filename: (nullable): the name to send, or %NULL for the file's own
 * @content_type: (nullable): the media type, or %NULL to guess it from the file's name
 * @file: a regular file
 * @error: a place for an error
 *
 * Adds a file of a form. This call asks for the file's size, which can block on a remote file.
 *
 * The file is open only while its part is sent. If its size is then another, the message fails
 * with %G_IO_ERROR_PARTIAL_INPUT.
 *
 * Returns: %TRUE if the part was added
 */
SOUP_AVAILABLE_IN_BISQUE
gboolean soup_multipart_upload_append_form_file (SoupMultipartUpload *upload,
                                                 const char *control_name,
                                                 const char *filename,
                                                 const char *content_type,
                                                 GFile *file,
                                                 GError **error);

/**
 * soup_multipart_upload_append_form_stream:
 * @upload: an upload
 * @control_name: the name of the field
 * @filename: (nullable): the name to send
 * @content_type: (nullable): the media type
 * @stream: the content
 * @length: how many bytes of @stream to send, or -1 for all
 *
 * Adds a file of a form, which is read from a stream as in [method@MultipartUpload.append_part].
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_multipart_upload_append_form_stream (SoupMultipartUpload *upload,
                                               const char *control_name,
                                               const char *filename,
                                               const char *content_type,
                                               GInputStream *stream,
                                               goffset length);

/**
 * soup_multipart_upload_append_part:
 * @upload: an upload
 * @headers: the headers of the part, which are copied
 * @stream: the content
 * @length: how many bytes of @stream to send, or -1 for all
 *
 * Adds a part. If the message restarts, a stream that can seek is rewound. The stream is not
 * closed.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_multipart_upload_append_part (SoupMultipartUpload *upload,
                                        SoupMessageHeaders *headers,
                                        GInputStream *stream,
                                        goffset length);

/**
 * soup_message_set_request_body_from_upload:
 * @msg: a message
 * @upload: an upload
 *
 * Sets the body to the parts that @upload has now, and sets `Content-Type`. The request has a
 * `Content-Length` if the length of every part is known.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_message_set_request_body_from_upload (SoupMessage *msg, SoupMultipartUpload *upload);

G_END_DECLS
