/* The enforcer that keeps HSTS policies in a database. */

#pragma once

#include "soup-hsts-enforcer.h"

G_BEGIN_DECLS

/**
 * SoupHSTSEnforcerDB:
 *
 * An [class@HSTSEnforcer] that keeps its policies, but for the session ones, in an SQLite
 * database.
 *
 * Each change is written at once, or kept until the file takes it. A failure is reported in a
 * warning, and a damaged file is never written to.
 */
#define SOUP_TYPE_HSTS_ENFORCER_DB (soup_hsts_enforcer_db_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_FINAL_TYPE (SoupHSTSEnforcerDB, soup_hsts_enforcer_db, SOUP, HSTS_ENFORCER_DB, SoupHSTSEnforcer)

/**
 * SoupHSTSEnforcerDB:filename:
 *
 * The database.
 */

/**
 * soup_hsts_enforcer_db_new:
 * @filename: the file, which need not exist
 *
 * Makes an enforcer with the policies of @filename.
 *
 * Returns: (transfer full): the enforcer
 */
SOUP_AVAILABLE_IN_ALL
SoupHSTSEnforcer *soup_hsts_enforcer_db_new (const char *filename);

G_END_DECLS
