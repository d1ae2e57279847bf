/* Dates, as headers and cookies write them. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupDateFormat:
 * @SOUP_DATE_HTTP: `Sun, 06 Nov 1994 08:49:37 GMT`
 * @SOUP_DATE_COOKIE: `Sun, 06-Nov-1994 08:49:37 GMT`
 *
 * A way to write a date.
 */
typedef enum {
  SOUP_DATE_HTTP = 1,
  SOUP_DATE_COOKIE = 2
} SoupDateFormat;

#define SOUP_TYPE_DATE_FORMAT (soup_date_format_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_date_format_get_type (void);

/**
 * soup_date_time_new_from_http_string:
 * @date_string: the text of a date
 *
 * Reads a date in any of HTTP's three formats, or in the variants that servers send.
 * An impossible zone counts as GMT.
 *
 * Returns: (transfer full) (nullable): the date, or %NULL if the text is malformed, or names an
 *   impossible date or time, or the year 9999
 */
SOUP_AVAILABLE_IN_ALL
GDateTime *soup_date_time_new_from_http_string (const char *date_string);

/**
 * soup_date_time_to_string:
 * @date: a date
 * @format: how to write it
 *
 * Writes a date, in GMT.
 *
 * Returns: (transfer full): the text
 */
SOUP_AVAILABLE_IN_ALL
char *soup_date_time_to_string (GDateTime *date, SoupDateFormat format);

G_END_DECLS
