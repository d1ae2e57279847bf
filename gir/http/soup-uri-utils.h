/* URIs, on top of GUri. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SOUP_HTTP_URI_FLAGS:
 *
 * The [flags@GLib.UriFlags] with which to parse a URI for HTTP. They keep escapes as they were
 * written.
 */
#define SOUP_HTTP_URI_FLAGS (G_URI_FLAGS_HAS_PASSWORD | G_URI_FLAGS_ENCODED_PATH | G_URI_FLAGS_ENCODED_QUERY | G_URI_FLAGS_ENCODED_FRAGMENT | G_URI_FLAGS_SCHEME_NORMALIZE)

/**
 * SoupURIComponent:
 * @SOUP_URI_NONE: the end of the arguments
 * @SOUP_URI_SCHEME: the scheme
 * @SOUP_URI_USER: the user
 * @SOUP_URI_PASSWORD: the password
 * @SOUP_URI_AUTH_PARAMS: the authentication parameters
 * @SOUP_URI_HOST: the host
 * @SOUP_URI_PORT: the port, as an `int`; -1 for none
 * @SOUP_URI_PATH: the path
 * @SOUP_URI_QUERY: the query
 * @SOUP_URI_FRAGMENT: the fragment
 *
 * A part of a URI, for [func@uri_copy].
 */
typedef enum {
  SOUP_URI_NONE = 0,
  SOUP_URI_SCHEME = 1,
  SOUP_URI_USER = 2,
  SOUP_URI_PASSWORD = 3,
  SOUP_URI_AUTH_PARAMS = 4,
  SOUP_URI_HOST = 5,
  SOUP_URI_PORT = 6,
  SOUP_URI_PATH = 7,
  SOUP_URI_QUERY = 8,
  SOUP_URI_FRAGMENT = 9
} SoupURIComponent;

#define SOUP_TYPE_URI_COMPONENT (soup_uri_component_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_uri_component_get_type (void);

/**
 * soup_uri_copy:
 * @uri: a URI
 * @first_component: the first part to change
 * @...: its new value, then more parts and values, then %SOUP_URI_NONE
 *
 * Copies a URI with some parts changed. A port that was the old scheme's default follows the
 * scheme. A new path, query or fragment is taken to be escaped already.
 *
 * Returns: (transfer full): the copy
 */
SOUP_AVAILABLE_IN_ALL
GUri *soup_uri_copy (GUri *uri, SoupURIComponent first_component, ...);

/**
 * soup_uri_equal:
 * @uri1: a URI
 * @uri2: another
 *
 * Compares all parts of two URIs. The host ignores case, and a default port may be left out.
 *
 * Returns: whether they are equal
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_uri_equal (GUri *uri1, GUri *uri2);

/**
 * soup_uri_decode_data_uri:
 * @uri: a `data:` URI
 * @content_type: (out) (nullable) (transfer full): its media type
 *
 * Gets the content of a `data:` URI, by the Fetch standard. Text without a comma is the content,
 * unless it is a media type.
 *
 * Returns: (transfer full): the content, or %NULL if @uri is no such URI or its base64 is invalid
 */
SOUP_AVAILABLE_IN_ALL
GBytes *soup_uri_decode_data_uri (const char *uri, char **content_type);

G_END_DECLS
