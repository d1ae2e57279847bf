/* The headers of a request, a response or a part. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupMessageHeaders:
 *
 * The headers of a request, a response or a part of a multipart body.
 *
 * Lookups ignore the case of names. Values are bytes, which need not be UTF-8. A string that a
 * getter returns is valid until a header of that name changes.
 */
#define SOUP_TYPE_MESSAGE_HEADERS (soup_message_headers_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_message_headers_get_type (void);

/**
 * SoupMessageHeadersType:
 * @SOUP_MESSAGE_HEADERS_REQUEST: a request
 * @SOUP_MESSAGE_HEADERS_RESPONSE: a response
 * @SOUP_MESSAGE_HEADERS_MULTIPART: a part of a multipart body
 *
 * What headers belong to. It decides their default [enum@Encoding].
 */
typedef enum {
  SOUP_MESSAGE_HEADERS_REQUEST = 0,
  SOUP_MESSAGE_HEADERS_RESPONSE = 1,
  SOUP_MESSAGE_HEADERS_MULTIPART = 2
} SoupMessageHeadersType;

#define SOUP_TYPE_MESSAGE_HEADERS_TYPE (soup_message_headers_type_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_message_headers_type_get_type (void);

/**
 * SoupEncoding:
 * @SOUP_ENCODING_UNRECOGNIZED: the headers are malformed, or name an unknown transfer coding
 * @SOUP_ENCODING_NONE: there is no body
 * @SOUP_ENCODING_CONTENT_LENGTH: `Content-Length` counts the bytes
 * @SOUP_ENCODING_EOF: the body ends with the connection
 * @SOUP_ENCODING_CHUNKED: the body comes in chunks, of which the last is empty
 * @SOUP_ENCODING_BYTERANGES: reserved; no message has this encoding
 *
 * How the end of a body is marked.
 */
typedef enum {
  SOUP_ENCODING_UNRECOGNIZED = 0,
  SOUP_ENCODING_NONE = 1,
  SOUP_ENCODING_CONTENT_LENGTH = 2,
  SOUP_ENCODING_EOF = 3,
  SOUP_ENCODING_CHUNKED = 4,
  SOUP_ENCODING_BYTERANGES = 5
} SoupEncoding;

#define SOUP_TYPE_ENCODING (soup_encoding_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_encoding_get_type (void);

/**
 * SoupExpectation:
 * @SOUP_EXPECTATION_UNRECOGNIZED: anything but `100-continue`
 * @SOUP_EXPECTATION_CONTINUE: the client waits for `100 Continue` before it sends the body
 *
 * What a request's `Expect` header asks for.
 */
typedef enum { /*< flags >*/
  SOUP_EXPECTATION_UNRECOGNIZED = 1 << 0,
  SOUP_EXPECTATION_CONTINUE = 1 << 1
} SoupExpectation;

#define SOUP_TYPE_EXPECTATION (soup_expectation_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_expectation_get_type (void);

/**
 * SoupRange:
 * @start: the offset of the first byte
 * @end: the offset of the last byte
 *
 * A range of bytes.
 *
 * In a request, an @end of -1 stands for the end of the body, and a negative @start then counts
 * back from there.
 */
typedef struct {
  goffset start;
  goffset end;
} SoupRange;

/**
 * soup_message_headers_new:
 * @type: what the headers belong to
 *
 * Creates empty headers.
 *
 * Returns: (transfer full): the headers
 */
SOUP_AVAILABLE_IN_ALL
SoupMessageHeaders *soup_message_headers_new (SoupMessageHeadersType type);

/**
 * soup_message_headers_ref:
 * @hdrs: some headers
 *
 * Adds a reference.
 *
 * Returns: (transfer full): @hdrs
 */
SOUP_AVAILABLE_IN_ALL
SoupMessageHeaders *soup_message_headers_ref (SoupMessageHeaders *hdrs);

/**
 * soup_message_headers_unref:
 * @hdrs: some headers
 *
 * Drops a reference, and frees the headers with the last.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_unref (SoupMessageHeaders *hdrs);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (SoupMessageHeaders, soup_message_headers_unref)

/**
 * soup_message_headers_get_headers_type:
 * @hdrs: some headers
 *
 * Gets what the headers belong to.
 *
 * Returns: their type
 */
SOUP_AVAILABLE_IN_ALL
SoupMessageHeadersType soup_message_headers_get_headers_type (SoupMessageHeaders *hdrs);

/**
 * soup_message_headers_append:
 * @hdrs: some headers
 * @name: a name, without white space or a colon
 * @value: a value, without line breaks
 *
 * Adds a header after the others.
 *
 * A name or value that would corrupt the message is left out with a warning, and so is a second
 * `Host` in a request. A second, different `Content-Length` is left out in silence.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_append (SoupMessageHeaders *hdrs, const char *name, const char *value);

/**
 * soup_message_headers_replace:
 * @hdrs: some headers
 * @name: a name, without white space or a colon
 * @value: a value, without line breaks
 *
 * Adds a header in place of those of its name.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_replace (SoupMessageHeaders *hdrs, const char *name, const char *value);

/**
 * soup_message_headers_remove:
 * @hdrs: some headers
 * @name: a name, in any case
 *
 * Removes every header of a name.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_remove (SoupMessageHeaders *hdrs, const char *name);

/**
 * soup_message_headers_clear:
 * @hdrs: some headers
 *
 * Removes every header.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_clear (SoupMessageHeaders *hdrs);

/**
 * soup_message_headers_clean_connection_headers:
 * @hdrs: some headers
 *
 * Removes the headers that `Connection` names, as a proxy must.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_clean_connection_headers (SoupMessageHeaders *hdrs);

/**
 * soup_message_headers_get_one:
 * @hdrs: some headers
 * @name: a name, in any case
 *
 * Gets a header that is not a list. Of several, it gets the last.
 *
 * Each byte from a peer that is not UTF-8 is shown as U+FFFD, here and wherever else a header is
 * given as a string. [method@MessageHeaders.get_one_bytes] has the bytes themselves.
 *
 * Returns: (nullable) (transfer none): the value, or %NULL
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_message_headers_get_one (SoupMessageHeaders *hdrs, const char *name);

/**
 * soup_message_headers_get_list:
 * @hdrs: some headers
 * @name: a name, in any case
 *
 * Gets the values of all headers of a name, joined with commas.
 *
 * Returns: (nullable) (transfer none): the list, or %NULL
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_message_headers_get_list (SoupMessageHeaders *hdrs, const char *name);

/**
 * soup_message_headers_get_one_bytes:
 * @hdrs: some headers
 * @name: a name, in any case
 *
 * Like [method@MessageHeaders.get_one], but gets the bytes that are on the wire.
 *
 * Returns: (nullable) (transfer full): the value, or %NULL
 */
SOUP_AVAILABLE_IN_BISQUE
GBytes *soup_message_headers_get_one_bytes (SoupMessageHeaders *hdrs, const char *name);

/**
 * soup_message_headers_get_list_bytes:
 * @hdrs: some headers
 * @name: a name, in any case
 *
 * Like [method@MessageHeaders.get_list], but gets the bytes that are on the wire.
 *
 * Returns: (nullable) (transfer full): the list, or %NULL
 */
SOUP_AVAILABLE_IN_BISQUE
GBytes *soup_message_headers_get_list_bytes (SoupMessageHeaders *hdrs, const char *name);

/**
 * soup_message_headers_header_contains:
 * @hdrs: some headers
 * @name: a name, in any case
 * @token: an item, in any case
 *
 * Looks for an item in a header that is a list.
 *
 * Returns: whether it is there
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_message_headers_header_contains (SoupMessageHeaders *hdrs,
                                               const char *name,
                                               const char *token);

/**
 * soup_message_headers_header_equals:
 * @hdrs: some headers
 * @name: a name, in any case
 * @value: a value, in any case
 *
 * Compares the result of [method@MessageHeaders.get_list] with a value.
 *
 * Returns: whether they are equal
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_message_headers_header_equals (SoupMessageHeaders *hdrs,
                                             const char *name,
                                             const char *value);

/**
 * SoupMessageHeadersForeachFunc:
 * @name: the name of a header
 * @value: its value
 * @user_data: the data given to [method@MessageHeaders.foreach]
 *
 * Is shown one header.
 */
typedef void (*SoupMessageHeadersForeachFunc) (const char *name, const char *value, gpointer user_data);

/**
 * soup_message_headers_foreach:
 * @hdrs: some headers
 * @func: (scope call) (closure user_data): a function, which must not change @hdrs
 * @user_data: data for @func
 *
 * Calls a function for each header.
 *
 * Headers with well-known names come first, in their usual spelling. Those of one name keep
 * their order.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_foreach (SoupMessageHeaders *hdrs,
                                   SoupMessageHeadersForeachFunc func,
                                   gpointer user_data);

/**
 * SoupMessageHeadersIter:
 *
 * A position in some headers, which lives on the stack. The order is that of
 * [method@MessageHeaders.foreach].
 */
typedef struct {
  /*< private >*/
  gpointer dummy[3];
} SoupMessageHeadersIter;

/**
 * soup_message_headers_iter_init:
 * @iter: (out) (transfer none): an iterator
 * @hdrs: headers that outlive the iteration, and do not change during it
 *
 * Puts an iterator before the first header.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_iter_init (SoupMessageHeadersIter *iter, SoupMessageHeaders *hdrs);

/**
 * soup_message_headers_iter_next:
 * @iter: an iterator
 * @name: (out) (transfer none): the name of the next header
 * @value: (out) (transfer none): its value
 *
 * Moves to the next header.
 *
 * Returns: %FALSE if there are no more
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_message_headers_iter_next (SoupMessageHeadersIter *iter,
                                         const char **name,
                                         const char **value);

/**
 * soup_message_headers_get_encoding:
 * @hdrs: some headers
 *
 * Gets how the headers delimit the body. The response to `HEAD`, for one, has no body
 * regardless.
 *
 * Returns: the encoding
 */
SOUP_AVAILABLE_IN_ALL
SoupEncoding soup_message_headers_get_encoding (SoupMessageHeaders *hdrs);

/**
 * soup_message_headers_set_encoding:
 * @hdrs: some headers
 * @encoding: how to delimit the body
 *
 * Sets `Transfer-Encoding` and removes `Content-Length`, as an encoding needs.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_set_encoding (SoupMessageHeaders *hdrs, SoupEncoding encoding);

/**
 * soup_message_headers_get_content_length:
 * @hdrs: some headers
 *
 * Gets the length of the body.
 *
 * Returns: the length, or 0 unless the encoding is %SOUP_ENCODING_CONTENT_LENGTH
 */
SOUP_AVAILABLE_IN_ALL
goffset soup_message_headers_get_content_length (SoupMessageHeaders *hdrs);

/**
 * soup_message_headers_set_content_length:
 * @hdrs: some headers
 * @content_length: the length of the body
 *
 * Sets `Content-Length`, and removes `Transfer-Encoding`. Only a body that is sent as it is
 * made, or the answer to `HEAD`, needs this.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_set_content_length (SoupMessageHeaders *hdrs, goffset content_length);

/**
 * soup_message_headers_get_expectations:
 * @hdrs: some headers
 *
 * Reads `Expect`.
 *
 * Returns: what it asks for
 */
SOUP_AVAILABLE_IN_ALL
SoupExpectation soup_message_headers_get_expectations (SoupMessageHeaders *hdrs);

/**
 * soup_message_headers_set_expectations:
 * @hdrs: some headers
 * @expectations: %SOUP_EXPECTATION_CONTINUE, or 0
 *
 * Sets or removes `Expect`.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_set_expectations (SoupMessageHeaders *hdrs,
                                            SoupExpectation expectations);

/**
 * soup_message_headers_get_ranges:
 * @hdrs: some headers
 * @total_length: the length of the whole body
 * @ranges: (out) (array length=length): the ranges, to be freed with
 *   [method@MessageHeaders.free_ranges]
 * @length: (out): their number
 *
 * Reads `Range`. The ranges are sorted and lie within the body, and overlapping ones are
 * merged.
 *
 * A [class@Server] answers ranges by itself when a handler gives it the whole body.
 *
 * Returns: %FALSE if the header is absent or malformed, has more than 200 ranges, or has none
 *   within the body
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_message_headers_get_ranges (SoupMessageHeaders *hdrs,
                                          goffset total_length,
                                          SoupRange **ranges,
                                          int *length);

/**
 * soup_message_headers_free_ranges:
 * @hdrs: some headers
 * @ranges: an array from [method@MessageHeaders.get_ranges]
 *
 * Frees ranges.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_free_ranges (SoupMessageHeaders *hdrs, SoupRange *ranges);

/**
 * soup_message_headers_set_ranges:
 * @hdrs: some headers
 * @ranges: an array of ranges
 * @length: their number
 *
 * Sets `Range`.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_set_ranges (SoupMessageHeaders *hdrs, SoupRange *ranges, int length);

/**
 * soup_message_headers_set_range:
 * @hdrs: some headers
 * @start: the offset of the first byte
 * @end: the offset of the last byte, or -1
 *
 * Sets `Range` to one [struct@Range].
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_set_range (SoupMessageHeaders *hdrs, goffset start, goffset end);

/**
 * soup_message_headers_get_content_range:
 * @hdrs: some headers
 * @start: (out): the offset of the first byte
 * @end: (out): the offset of the last byte
 * @total_length: (out) (optional): the length of the whole, or -1 if it is unknown
 *
 * Reads `Content-Range`.
 *
 * Returns: whether it holds a possible range
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_message_headers_get_content_range (SoupMessageHeaders *hdrs,
                                                 goffset *start,
                                                 goffset *end,
                                                 goffset *total_length);

/**
 * soup_message_headers_set_content_range:
 * @hdrs: some headers
 * @start: the offset of the first byte
 * @end: the offset of the last byte
 * @total_length: the length of the whole, or -1 if it is unknown
 *
 * Sets `Content-Range`.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_set_content_range (SoupMessageHeaders *hdrs,
                                             goffset start,
                                             goffset end,
                                             goffset total_length);

/**
 * soup_message_headers_get_content_type:
 * @hdrs: some headers
 * @params: (out) (optional) (element-type utf8 utf8) (transfer full): the parameters, or %NULL
 *   if there is no type
 *
 * Reads `Content-Type`.
 *
 * Returns: (nullable) (transfer none): the media type, or %NULL if it is absent or malformed
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_message_headers_get_content_type (SoupMessageHeaders *hdrs, GHashTable **params);

/**
 * soup_message_headers_set_content_type:
 * @hdrs: some headers
 * @content_type: a media type
 * @params: (nullable) (element-type utf8 utf8): its parameters
 *
 * Sets `Content-Type`.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_set_content_type (SoupMessageHeaders *hdrs,
                                            const char *content_type,
                                            GHashTable *params);

/**
 * soup_message_headers_get_content_disposition:
 * @hdrs: some headers
 * @disposition: (out) (transfer full): the type, such as `attachment`, or %NULL if the header
 *   lacks one
 * @params: (out) (element-type utf8 utf8) (transfer full): the parameters
 *
 * Reads `Content-Disposition`. The `filename` parameter is safe to create in a directory: dots,
 * slashes and white space leave its ends, and control characters and any of `"*:<>?|~\` or a slash
 * become `_`. It may then be empty. A name that is not UTF-8 is read as Latin-1.
 *
 * Returns: whether the header is there
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_message_headers_get_content_disposition (SoupMessageHeaders *hdrs,
                                                       char **disposition,
                                                       GHashTable **params);

/**
 * soup_message_headers_set_content_disposition:
 * @hdrs: some headers
 * @disposition: a type, such as `attachment`
 * @params: (nullable) (element-type utf8 utf8): its parameters
 *
 * Sets `Content-Disposition`. The `filename` parameter is cleaned as by
 * [method@MessageHeaders.get_content_disposition].
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_headers_set_content_disposition (SoupMessageHeaders *hdrs,
                                                   const char *disposition,
                                                   GHashTable *params);

G_END_DECLS
