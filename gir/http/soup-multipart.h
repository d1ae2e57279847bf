/* Multipart bodies that are held in memory. */

#pragma once

#include "soup-message-body.h"
#include "soup-message-headers.h"

G_BEGIN_DECLS

/**
 * SoupMultipart:
 *
 * A body of several parts, each with its own headers. To read one as it arrives, use
 * [class@MultipartInputStream].
 */
#define SOUP_TYPE_MULTIPART (soup_multipart_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_multipart_get_type (void);

/**
 * soup_multipart_new:
 * @mime_type: a type such as `multipart/form-data`
 *
 * Creates an empty body, with a random boundary.
 *
 * Returns: (transfer full): the body
 */
SOUP_AVAILABLE_IN_ALL
SoupMultipart *soup_multipart_new (const char *mime_type);

/**
 * soup_multipart_new_from_message:
 * @headers: the headers of a message
 * @body: its body
 *
 * Splits a body at the boundary that its headers name. The parts share its memory.
 *
 * Returns: (transfer full) (nullable): the parts, or %NULL if the body is not multipart, is
 *   malformed, or has more than 10,000 parts
 */
SOUP_AVAILABLE_IN_ALL
SoupMultipart *soup_multipart_new_from_message (SoupMessageHeaders *headers, GBytes *body);

/**
 * soup_multipart_free:
 * @multipart: a multipart body
 *
 * Frees the body.
 */
SOUP_AVAILABLE_IN_ALL
void soup_multipart_free (SoupMultipart *multipart);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (SoupMultipart, soup_multipart_free)

/**
 * soup_multipart_get_length:
 * @multipart: a multipart body
 *
 * Counts the parts.
 *
 * Returns: their number
 */
SOUP_AVAILABLE_IN_ALL
int soup_multipart_get_length (SoupMultipart *multipart);

/**
 * soup_multipart_get_part:
 * @multipart: a multipart body
 * @part: an index, from 0
 * @headers: (out) (transfer none): the headers of the part
 * @body: (out) (transfer none): its body
 *
 * Gets a part.
 *
 * Returns: whether there is one at that index
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_multipart_get_part (SoupMultipart *multipart,
                                  int part,
                                  SoupMessageHeaders **headers,
                                  GBytes **body);

/**
 * soup_multipart_append_part:
 * @multipart: a multipart body
 * @headers: the headers of a part, which are copied
 * @body: its body
 *
 * Adds a part.
 */
SOUP_AVAILABLE_IN_ALL
void soup_multipart_append_part (SoupMultipart *multipart,
                                 SoupMessageHeaders *headers,
                                 GBytes *body);

/**
 * soup_multipart_append_form_string:
 * @multipart: a multipart body
 * @control_name: the name of a field
 * @data: its text
 *
 * Adds a text field of a form.
 */
SOUP_AVAILABLE_IN_ALL
void soup_multipart_append_form_string (SoupMultipart *multipart,
                                        const char *control_name,
                                        const char *data);

/**
 * soup_multipart_append_form_file:
 * @multipart: a multipart body
 * @control_name: the name of a field
 * @filename: (nullable): the name of a file
 * @content_type: (nullable): its type
 * @body: its content
 *
 * Adds a file of a form.
 */
SOUP_AVAILABLE_IN_ALL
void soup_multipart_append_form_file (SoupMultipart *multipart,
                                      const char *control_name,
                                      const char *filename,
                                      const char *content_type,
                                      GBytes *body);

/**
 * soup_multipart_to_message:
 * @multipart: a multipart body
 * @dest_headers: the headers in which to set `Content-Type`
 * @dest_body: (out): the body to send with them
 *
 * Writes the parts out.
 */
SOUP_AVAILABLE_IN_ALL
void soup_multipart_to_message (SoupMultipart *multipart,
                                SoupMessageHeaders *dest_headers,
                                GBytes **dest_body);

G_END_DECLS
