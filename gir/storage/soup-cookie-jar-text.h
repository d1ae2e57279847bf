/* The jar that keeps cookies in a text file. */

#pragma once

#include "soup-cookie-jar.h"

G_BEGIN_DECLS

/**
 * SoupCookieJarText:
 *
 * A [class@CookieJar] that keeps its lasting cookies in a `cookies.txt`, as curl and wget do.
 *
 * Each change is written at once, or kept until the file takes it. A failure is reported in a
 * warning, and a damaged file is never written to.
 */
#define SOUP_TYPE_COOKIE_JAR_TEXT (soup_cookie_jar_text_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_FINAL_TYPE (SoupCookieJarText, soup_cookie_jar_text, SOUP, COOKIE_JAR_TEXT, SoupCookieJar)

/**
 * SoupCookieJarText:filename:
 *
 * The file.
 */

/**
 * soup_cookie_jar_text_new:
 * @filename: the file, which need not exist
 * @read_only: %TRUE to never change the file
 *
 * Makes a jar with the cookies of @filename.
 *
 * Returns: (transfer full): the jar
 */
SOUP_AVAILABLE_IN_ALL
SoupCookieJar *soup_cookie_jar_text_new (const char *filename, gboolean read_only);

G_END_DECLS
