/* Responses kept on disk. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupCacheType:
 * @SOUP_CACHE_SINGLE_USER: one user, so it keeps private responses too
 * @SOUP_CACHE_SHARED: many users, as in a proxy
 *
 * Whom a cache serves.
 */
typedef enum {
  SOUP_CACHE_SINGLE_USER,
  SOUP_CACHE_SHARED
} SoupCacheType;

#define SOUP_TYPE_CACHE_TYPE (soup_cache_type_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_cache_type_get_type (void);

/**
 * SoupCacheability:
 * @SOUP_CACHE_CACHEABLE: it is to be stored
 * @SOUP_CACHE_UNCACHEABLE: it is not to be stored
 * @SOUP_CACHE_INVALIDATES: what is stored for its URI is out of date
 * @SOUP_CACHE_VALIDATES: it confirms a stored response
 *
 * What a response means to a cache.
 */
typedef enum {
  SOUP_CACHE_CACHEABLE = 1 << 0,
  SOUP_CACHE_UNCACHEABLE = 1 << 1,
  SOUP_CACHE_INVALIDATES = 1 << 2,
  SOUP_CACHE_VALIDATES = 1 << 3
} SoupCacheability;

#define SOUP_TYPE_CACHEABILITY (soup_cacheability_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_cacheability_get_type (void);

/**
 * SoupCache:
 *
 * A [iface@SessionFeature] that keeps responses in a directory, and answers from them by RFC 9111.
 *
 * Responses outlive the process if it calls [method@Cache.load] at its start and
 * [method@Cache.dump] at its end. A failure on the disk is reported in a warning, and never fails
 * a request.
 */
#define SOUP_TYPE_CACHE (soup_cache_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_DERIVABLE_TYPE (SoupCache, soup_cache, SOUP, CACHE, GObject)

/**
 * SoupCacheClass:
 * @parent_class: the parent class
 * @get_cacheability: tells what to do with the response whose head has just arrived
 *
 * What a subclass overrides to choose what it stores.
 */
struct _SoupCacheClass {
  GObjectClass parent_class;

  SoupCacheability (*get_cacheability) (SoupCache *cache, SoupMessage *msg);

  /*< private >*/
  gpointer padding[4];
};

/**
 * SoupCache:cache-dir:
 *
 * The directory.
 */

/**
 * SoupCache:cache-type:
 *
 * Whom the cache serves.
 */

/**
 * soup_cache_new:
 * @cache_dir: (nullable): the directory, or %NULL for `httpcache` in the user's cache directory
 * @cache_type: whom it serves
 *
 * Makes an empty cache. No other cache may use the directory at the same time.
 *
 * Returns: (transfer full): the cache
 */
SOUP_AVAILABLE_IN_ALL
SoupCache *soup_cache_new (const char *cache_dir, SoupCacheType cache_type);

/**
 * soup_cache_load:
 * @cache: a cache
 *
 * Takes in the responses that the last [method@Cache.dump] listed, and deletes the bodies of
 * others.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cache_load (SoupCache *cache);

/**
 * soup_cache_dump:
 * @cache: a cache
 *
 * Lists the responses in the directory's index, for [method@Cache.load].
 *
 * A damaged index is left alone until [method@Cache.clear].
 */
SOUP_AVAILABLE_IN_ALL
void soup_cache_dump (SoupCache *cache);

/**
 * soup_cache_flush:
 * @cache: a cache
 *
 * Waits until the bodies received so far are on the disk, safe from a power failure.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cache_flush (SoupCache *cache);

/**
 * soup_cache_clear:
 * @cache: a cache
 *
 * Deletes every response, and the index.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cache_clear (SoupCache *cache);

/**
 * soup_cache_get_max_size:
 * @cache: a cache
 *
 * Gets the most that the bodies take together: 50 MiB unless changed.
 *
 * Returns: the size in bytes
 */
SOUP_AVAILABLE_IN_ALL
guint soup_cache_get_max_size (SoupCache *cache);

/**
 * soup_cache_set_max_size:
 * @cache: a cache
 * @max_size: the size in bytes
 *
 * Sets the most that the bodies take together, and drops the least recently used to meet it.
 *
 * One body takes a tenth of it at most.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cache_set_max_size (SoupCache *cache, guint max_size);

G_END_DECLS
