/* The jar that keeps cookies in a database. */

#pragma once

#include "soup-cookie-jar.h"

G_BEGIN_DECLS

/**
 * SoupCookieJarDB:
 *
 * A [class@CookieJar] that keeps its lasting cookies in an SQLite database.
 *
 * Each change is written at once, or kept until the file takes it. A failure is reported in a
 * warning, and a damaged file is never written to.
 */
#define SOUP_TYPE_COOKIE_JAR_DB (soup_cookie_jar_db_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_FINAL_TYPE (SoupCookieJarDB, soup_cookie_jar_db, SOUP, COOKIE_JAR_DB, SoupCookieJar)

/**
 * SoupCookieJarDB:filename:
 *
 * The database.
 */

/**
 * SoupCookieJarDB:max-size:
 *
 * The size in bytes past which the file does not grow, or 0 if there is none.
 */

/**
 * soup_cookie_jar_db_new:
 * @filename: the file, which need not exist
 * @read_only: %TRUE to never change the file
 *
 * Makes a jar with the cookies of @filename.
 *
 * If that cannot be opened, there is a warning and the jar tries again when it is used.
 *
 * Returns: (transfer full): the jar
 */
SOUP_AVAILABLE_IN_ALL
SoupCookieJar *soup_cookie_jar_db_new (const char *filename, gboolean read_only);

/**
 * soup_cookie_jar_db_new_with_error:
 * @filename: the file, which need not exist
 * @read_only: %TRUE to never change the file
 * @error: a place for a [error@CookieJarError]
 *
 * Makes a jar with the cookies of @filename.
 *
 * Returns: (transfer full): the jar, or %NULL if the database cannot be opened
 */
SOUP_AVAILABLE_IN_3_8
SoupCookieJar *soup_cookie_jar_db_new_with_error (const char *filename,
                                                  gboolean read_only,
                                                  GError **error);

/**
 * soup_cookie_jar_db_get_max_size:
 * @jar: a jar
 *
 * Gets the size past which the file does not grow.
 *
 * Returns: the size in bytes, or 0 if there is none
 */
SOUP_AVAILABLE_IN_3_8
guint64 soup_cookie_jar_db_get_max_size (SoupCookieJarDB *jar);

/**
 * soup_cookie_jar_db_set_max_size:
 * @jar: a jar
 * @max_size: the size in bytes, or 0 for none
 * @error: a place for a [error@CookieJarError]
 *
 * Sets the size past which the file does not grow: to whole pages, and to no less than it has now.
 *
 * A cookie that does not fit stays in memory.
 *
 * Returns: %TRUE on success
 */
SOUP_AVAILABLE_IN_3_8
gboolean soup_cookie_jar_db_set_max_size (SoupCookieJarDB *jar, guint64 max_size, GError **error);

G_END_DECLS
