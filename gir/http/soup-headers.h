/* Parsing heads, and the values of headers. */

#pragma once

#include "soup-message.h"
#include "soup-message-headers.h"

G_BEGIN_DECLS

SOUP_AVAILABLE_IN_ALL
GType soup_http_version_get_type (void);

/**
 * soup_headers_parse:
 * @str: a first line, which is skipped, and header lines
 * @len: the length of @str
 * @dest: where to add the headers
 *
 * Reads header lines. Malformed ones are skipped, and folded ones joined.
 *
 * Returns: %FALSE if a line has no end or holds a NUL
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_headers_parse (const char *str, int len, SoupMessageHeaders *dest);

/**
 * soup_headers_parse_request:
 * @str: a request line and header lines
 * @len: the length of @str
 * @req_headers: where to add the headers
 * @req_method: (out) (optional): the method
 * @req_path: (out) (optional): the target, with its query. Bytes that are not UTF-8 are percent-encoded
 * @ver: (out) (optional): the version
 *
 * Reads the head of an HTTP/1 request. After a failure, @req_headers may hold some of its
 * headers.
 *
 * Returns: %SOUP_STATUS_OK, or the status with which to refuse the request
 */
SOUP_AVAILABLE_IN_ALL
guint soup_headers_parse_request (const char *str,
                                  int len,
                                  SoupMessageHeaders *req_headers,
                                  char **req_method,
                                  char **req_path,
                                  SoupHTTPVersion *ver);

/**
 * soup_headers_parse_status_line:
 * @status_line: the first line of a response
 * @ver: (out) (optional): the version
 * @status_code: (out) (optional): the status code
 * @reason_phrase: (out) (optional): the reason phrase, read as Latin-1 unless it is UTF-8
 *
 * Reads a status line.
 *
 * Returns: whether it is well formed
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_headers_parse_status_line (const char *status_line,
                                         SoupHTTPVersion *ver,
                                         guint *status_code,
                                         char **reason_phrase);

/**
 * soup_headers_parse_response:
 * @str: a status line and header lines
 * @len: the length of @str
 * @headers: where to add the headers
 * @ver: (out) (optional): the version
 * @status_code: (out) (optional): the status code
 * @reason_phrase: (out) (optional): the reason phrase, read as Latin-1 unless it is UTF-8
 *
 * Reads the head of an HTTP/1 response. After a failure, @headers may hold some of its headers.
 *
 * Returns: whether it is well formed
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_headers_parse_response (const char *str,
                                      int len,
                                      SoupMessageHeaders *headers,
                                      SoupHTTPVersion *ver,
                                      guint *status_code,
                                      char **reason_phrase);

/**
 * soup_header_parse_list:
 * @header: the value of a header
 *
 * Splits a comma-separated list. Quoted strings stay whole, with their quotes.
 *
 * Returns: (transfer full) (element-type utf8): the items
 */
SOUP_AVAILABLE_IN_ALL
GSList *soup_header_parse_list (const char *header);

/**
 * soup_header_parse_quality_list:
 * @header: the value of a header
 * @unacceptable: (out) (optional) (transfer full) (element-type utf8): the items of weight 0
 *
 * Sorts a list such as `Accept` by its `q` weights, and removes them.
 *
 * Returns: (transfer full) (element-type utf8): the acceptable items, the best first
 */
SOUP_AVAILABLE_IN_ALL
GSList *soup_header_parse_quality_list (const char *header, GSList **unacceptable);

/**
 * soup_header_free_list: (skip)
 * @list: a list from one of the parsers
 *
 * Frees a list and its strings.
 */
SOUP_AVAILABLE_IN_ALL
void soup_header_free_list (GSList *list);

/**
 * soup_header_contains:
 * @header: the value of a header
 * @token: an item
 *
 * Looks for an item in a comma-separated list, in any case.
 *
 * Returns: whether it is there
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_header_contains (const char *header, const char *token);

/**
 * soup_header_contains_case_sensitive:
 * @header: the value of a header
 * @token: an item
 *
 * Like [func@header_contains], but case matters.
 *
 * Returns: whether it is there
 *
 * Since: 3.8
 */
SOUP_AVAILABLE_IN_3_8
gboolean soup_header_contains_case_sensitive (const char *header, const char *token);

/**
 * soup_header_parse_param_list:
 * @header: the value of a header
 *
 * Reads parameters that are separated by commas. Quoting and the encoding of RFC 8187 are
 * undone.
 *
 * Lookups in the table ignore case, and a parameter without a value maps to %NULL. Of two with
 * one name the first counts, unless the second is the encoded form.
 *
 * Returns: (element-type utf8 utf8) (transfer full): the parameters
 */
SOUP_AVAILABLE_IN_ALL
GHashTable *soup_header_parse_param_list (const char *header);

/**
 * soup_header_parse_semi_param_list:
 * @header: the value of a header
 *
 * Reads parameters that are separated by semicolons. Quoting and the encoding of RFC 8187 are
 * undone.
 *
 * Lookups in the table ignore case, and a parameter without a value maps to %NULL. Of two with
 * one name the first counts, unless the second is the encoded form.
 *
 * Returns: (element-type utf8 utf8) (transfer full): the parameters
 */
SOUP_AVAILABLE_IN_ALL
GHashTable *soup_header_parse_semi_param_list (const char *header);

/**
 * soup_header_parse_param_list_strict:
 * @header: the value of a header
 *
 * Like [func@header_parse_param_list], but refuses a list in which a name repeats.
 *
 * Returns: (element-type utf8 utf8) (transfer full) (nullable): the parameters, or %NULL
 */
SOUP_AVAILABLE_IN_ALL
GHashTable *soup_header_parse_param_list_strict (const char *header);

/**
 * soup_header_parse_semi_param_list_strict:
 * @header: the value of a header
 *
 * Like [func@header_parse_semi_param_list], but refuses a list in which a name repeats.
 *
 * Returns: (element-type utf8 utf8) (transfer full) (nullable): the parameters, or %NULL
 */
SOUP_AVAILABLE_IN_ALL
GHashTable *soup_header_parse_semi_param_list_strict (const char *header);

/**
 * soup_header_free_param_list:
 * @param_list: (element-type utf8 utf8): a table from one of the parsers
 *
 * Frees a table of parameters.
 */
SOUP_AVAILABLE_IN_ALL
void soup_header_free_param_list (GHashTable *param_list);

/**
 * soup_header_g_string_append_param:
 * @string: the value of a header, so far
 * @name: the name of a parameter
 * @value: (nullable): its value
 *
 * Appends `name=value`, or `name` alone.
 *
 * A value that is no token is quoted. One with line breaks or with UTF-8 beyond ASCII is encoded
 * as RFC 8187 describes. Text in another encoding is quoted as it is.
 */
SOUP_AVAILABLE_IN_ALL
void soup_header_g_string_append_param (GString *string, const char *name, const char *value);

/**
 * soup_header_g_string_append_param_quoted:
 * @string: the value of a header, so far
 * @name: the name of a parameter
 * @value: its value
 *
 * Like [func@header_g_string_append_param], but quotes a token too.
 */
SOUP_AVAILABLE_IN_ALL
void soup_header_g_string_append_param_quoted (GString *string,
                                               const char *name,
                                               const char *value);

G_END_DECLS
