/* HTML forms, and the queries of URIs. */

#pragma once

#include "soup-multipart.h"

G_BEGIN_DECLS

/**
 * SOUP_FORM_MIME_TYPE_URLENCODED:
 *
 * The media type of a URL-encoded form.
 */
#define SOUP_FORM_MIME_TYPE_URLENCODED "application/x-www-form-urlencoded"

/**
 * SOUP_FORM_MIME_TYPE_MULTIPART:
 *
 * The media type of a form with files.
 */
#define SOUP_FORM_MIME_TYPE_MULTIPART "multipart/form-data"

/**
 * soup_form_decode:
 * @encoded_form: a URL-encoded form or query
 *
 * Reads a form.
 *
 * Of several fields with one name, the last counts. A field without `=` or with a broken escape is
 * skipped. A form of more than 10,000 fields gives an empty table.
 *
 * A name or a value ends at its first NUL, and is read as Latin-1 unless it is UTF-8.
 * [func@form_get_bytes] has the bytes themselves.
 *
 * Returns: (element-type utf8 utf8) (transfer container): the names and values
 */
SOUP_AVAILABLE_IN_ALL
GHashTable *soup_form_decode (const char *encoded_form);

/**
 * soup_form_get_bytes:
 * @encoded_form: a URL-encoded form or query
 * @name: the name of a field
 *
 * Gets a value that need not be text. Of several fields with one name, the last counts.
 *
 * Returns: (nullable) (transfer full): the value with its escapes undone, or %NULL
 */
SOUP_AVAILABLE_IN_BISQUE
GBytes *soup_form_get_bytes (const char *encoded_form, const char *name);

/**
 * soup_form_decode_multipart:
 * @multipart: (transfer full): a `multipart/form-data` body, which this frees
 * @file_control_name: (nullable): the name of the field that holds a file
 * @filename: (out) (optional): the file's name, without directories, or %NULL
 * @content_type: (out) (optional): the file's type, or %NULL
 * @file: (out) (optional): the file's content, or %NULL
 *
 * Reads a form with at most one file. For several files, or binary fields, go through the parts
 * with [method@Multipart.get_part].
 *
 * Returns: (element-type utf8 utf8) (transfer container) (nullable): the other fields
 */
SOUP_AVAILABLE_IN_ALL
GHashTable *soup_form_decode_multipart (SoupMultipart *multipart,
                                        const char *file_control_name,
                                        char **filename,
                                        char **content_type,
                                        GBytes **file);

/**
 * soup_form_encode:
 * @first_field: the name of the first field
 * @...: its value, then more names and values, then %NULL
 *
 * Writes a URL-encoded form, with the fields in the given order.
 *
 * Returns: the form
 */
SOUP_AVAILABLE_IN_ALL
char *soup_form_encode (const char *first_field, ...) G_GNUC_NULL_TERMINATED;

/**
 * soup_form_encode_valist:
 * @first_field: the name of the first field
 * @args: its value, then more names and values, then %NULL
 *
 * Like [func@form_encode], with a `va_list`.
 *
 * Returns: the form
 */
SOUP_AVAILABLE_IN_ALL
char *soup_form_encode_valist (const char *first_field, va_list args);

/**
 * soup_form_encode_hash:
 * @form_data_set: (element-type utf8 utf8): names and values
 *
 * Writes a URL-encoded form, with the fields in no particular order.
 *
 * Returns: the form
 */
SOUP_AVAILABLE_IN_ALL
char *soup_form_encode_hash (GHashTable *form_data_set);

/**
 * soup_form_encode_datalist:
 * @form_data_set: names and values
 *
 * Writes a URL-encoded form, with the fields in the list's order.
 *
 * Returns: the form
 */
SOUP_AVAILABLE_IN_ALL
char *soup_form_encode_datalist (GData **form_data_set);

G_END_DECLS
