/* The version of the API, and the macros that mark what each release added. */

#pragma once

#include <glib.h>

G_BEGIN_DECLS

/**
 * SOUP_MAJOR_VERSION:
 *
 * The major version of the libsoup API that these headers declare.
 */
#define SOUP_MAJOR_VERSION (3)

/**
 * SOUP_MINOR_VERSION:
 *
 * The minor version of the libsoup API that these headers declare.
 */
#define SOUP_MINOR_VERSION (8)

/**
 * SOUP_MICRO_VERSION:
 *
 * The micro version of the libsoup API that these headers declare.
 */
#define SOUP_MICRO_VERSION (0)

/**
 * SOUP_IS_BISQUE:
 *
 * Defined by Bisque and not by libsoup.
 *
 * A program that supports both tests for it before it uses one of Bisque's
 * additions to the API.
 */
#define SOUP_IS_BISQUE (1)

/**
 * SOUP_CHECK_VERSION:
 * @major: the major version wanted
 * @minor: the minor version wanted
 * @micro: the micro version wanted
 *
 * Tells whether the headers declare the given version of the API or a later one.
 */
#define SOUP_CHECK_VERSION(major, minor, micro)                   \
  (SOUP_MAJOR_VERSION != (major)   ? SOUP_MAJOR_VERSION > (major) \
   : SOUP_MINOR_VERSION != (minor) ? SOUP_MINOR_VERSION > (minor) \
                                   : SOUP_MICRO_VERSION >= (micro))

#define _SOUP_EXTERN __attribute__ ((visibility ("default"))) extern

#ifdef __GI_SCANNER__

/**
 * SOUP_VERSION_MIN_REQUIRED:
 *
 * In C, a program defines this as a release such as `SOUP_VERSION_3_2`, to hear
 * of no deprecation made after it. In other languages it has no use, and has the
 * value that libsoup gives it there.
 */
#define SOUP_VERSION_MIN_REQUIRED (2)

#else

#define SOUP_ENCODE_VERSION(major, minor) ((major) << 16 | (minor) << 8)
#define SOUP_VERSION_3_0 (SOUP_ENCODE_VERSION (3, 0))
#define SOUP_VERSION_3_2 (SOUP_ENCODE_VERSION (3, 2))
#define SOUP_VERSION_3_4 (SOUP_ENCODE_VERSION (3, 4))
#define SOUP_VERSION_3_6 (SOUP_ENCODE_VERSION (3, 6))
#define SOUP_VERSION_3_8 (SOUP_ENCODE_VERSION (3, 8))
#define SOUP_VERSION_CUR_STABLE (SOUP_VERSION_3_8)
#define SOUP_VERSION_PREV_STABLE (SOUP_VERSION_3_6)

/* A program defines this to hear of no deprecation made after that release. */
#ifndef SOUP_VERSION_MIN_REQUIRED
#define SOUP_VERSION_MIN_REQUIRED (SOUP_VERSION_CUR_STABLE)
#endif

/* A program defines this to be warned when it uses anything newer. */
#ifndef SOUP_VERSION_MAX_ALLOWED
#define SOUP_VERSION_MAX_ALLOWED (SOUP_VERSION_CUR_STABLE)
#endif

#endif /* __GI_SCANNER__ */

#define SOUP_VAR _SOUP_EXTERN
#define SOUP_AVAILABLE_IN_ALL _SOUP_EXTERN
#define SOUP_AVAILABLE_IN_3_0 _SOUP_EXTERN

/* Marks an addition that libsoup does not have. */
#define SOUP_AVAILABLE_IN_BISQUE _SOUP_EXTERN

#if SOUP_VERSION_MAX_ALLOWED < SOUP_VERSION_3_2
#define SOUP_AVAILABLE_IN_3_2 SOUP_UNAVAILABLE (3, 2)
#else
#define SOUP_AVAILABLE_IN_3_2 _SOUP_EXTERN
#endif

#if SOUP_VERSION_MAX_ALLOWED < SOUP_VERSION_3_4
#define SOUP_AVAILABLE_IN_3_4 SOUP_UNAVAILABLE (3, 4)
#else
#define SOUP_AVAILABLE_IN_3_4 _SOUP_EXTERN
#endif

#if SOUP_VERSION_MAX_ALLOWED < SOUP_VERSION_3_6
#define SOUP_AVAILABLE_IN_3_6 SOUP_UNAVAILABLE (3, 6)
#else
#define SOUP_AVAILABLE_IN_3_6 _SOUP_EXTERN
#endif

#if SOUP_VERSION_MAX_ALLOWED < SOUP_VERSION_3_8
#define SOUP_AVAILABLE_IN_3_8 SOUP_UNAVAILABLE (3, 8)
#else
#define SOUP_AVAILABLE_IN_3_8 _SOUP_EXTERN
#endif

#ifdef SOUP_DISABLE_DEPRECATION_WARNINGS
#define SOUP_DEPRECATED _SOUP_EXTERN
#define SOUP_DEPRECATED_FOR(replacement) _SOUP_EXTERN
#define SOUP_UNAVAILABLE(major, minor) _SOUP_EXTERN
#else
#define SOUP_DEPRECATED G_DEPRECATED _SOUP_EXTERN
#define SOUP_DEPRECATED_FOR(replacement) G_DEPRECATED_FOR (replacement) _SOUP_EXTERN
#define SOUP_UNAVAILABLE(major, minor) G_UNAVAILABLE (major, minor) _SOUP_EXTERN
#endif

#define SOUP_DEPRECATED_IN_3_0 SOUP_DEPRECATED
#define SOUP_DEPRECATED_IN_3_0_FOR(replacement) SOUP_DEPRECATED_FOR (replacement)

#if SOUP_VERSION_MIN_REQUIRED >= SOUP_VERSION_3_2
#define SOUP_DEPRECATED_IN_3_2 SOUP_DEPRECATED
#define SOUP_DEPRECATED_IN_3_2_FOR(replacement) SOUP_DEPRECATED_FOR (replacement)
#else
#define SOUP_DEPRECATED_IN_3_2 _SOUP_EXTERN
#define SOUP_DEPRECATED_IN_3_2_FOR(replacement) _SOUP_EXTERN
#endif

#if SOUP_VERSION_MIN_REQUIRED >= SOUP_VERSION_3_4
#define SOUP_DEPRECATED_IN_3_4 SOUP_DEPRECATED
#define SOUP_DEPRECATED_IN_3_4_FOR(replacement) SOUP_DEPRECATED_FOR (replacement)
#else
#define SOUP_DEPRECATED_IN_3_4 _SOUP_EXTERN
#define SOUP_DEPRECATED_IN_3_4_FOR(replacement) _SOUP_EXTERN
#endif

#if SOUP_VERSION_MIN_REQUIRED >= SOUP_VERSION_3_6
#define SOUP_DEPRECATED_IN_3_6 SOUP_DEPRECATED
#define SOUP_DEPRECATED_IN_3_6_FOR(replacement) SOUP_DEPRECATED_FOR (replacement)
#else
#define SOUP_DEPRECATED_IN_3_6 _SOUP_EXTERN
#define SOUP_DEPRECATED_IN_3_6_FOR(replacement) _SOUP_EXTERN
#endif

#if SOUP_VERSION_MIN_REQUIRED >= SOUP_VERSION_3_8
#define SOUP_DEPRECATED_IN_3_8 SOUP_DEPRECATED
#define SOUP_DEPRECATED_IN_3_8_FOR(replacement) SOUP_DEPRECATED_FOR (replacement)
#else
#define SOUP_DEPRECATED_IN_3_8 _SOUP_EXTERN
#define SOUP_DEPRECATED_IN_3_8_FOR(replacement) _SOUP_EXTERN
#endif

/**
 * soup_get_major_version:
 *
 * Gets the major version of the API that the loaded library implements.
 *
 * Returns: the major version
 */
SOUP_AVAILABLE_IN_ALL
guint soup_get_major_version (void);

/**
 * soup_get_minor_version:
 *
 * Gets the minor version of the API that the loaded library implements.
 *
 * Returns: the minor version
 */
SOUP_AVAILABLE_IN_ALL
guint soup_get_minor_version (void);

/**
 * soup_get_micro_version:
 *
 * Gets the micro version of the API that the loaded library implements.
 *
 * Returns: the micro version
 */
SOUP_AVAILABLE_IN_ALL
guint soup_get_micro_version (void);

/**
 * soup_check_version:
 * @major: the major version wanted
 * @minor: the minor version wanted
 * @micro: the micro version wanted
 *
 * Tells whether the loaded library implements the given version of the API or a
 * later one.
 *
 * Returns: %TRUE if it does
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_check_version (guint major, guint minor, guint micro);

G_END_DECLS
