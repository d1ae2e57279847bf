/* The session feature that answers challenges. */

#pragma once

#include "soup-auth.h"

G_BEGIN_DECLS

/**
 * SoupAuthManager:
 *
 * The [iface@SessionFeature] that answers 401 and 407, and remembers credentials.
 *
 * Every [class@Session] starts with one, which knows Basic and Digest. Pass
 * another subtype of [class@Auth] to [method@Session.add_feature_by_type] to
 * teach it that scheme. It asks for passwords through
 * [signal@Message::authenticate].
 */
#define SOUP_TYPE_AUTH_MANAGER (soup_auth_manager_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_FINAL_TYPE (SoupAuthManager, soup_auth_manager, SOUP, AUTH_MANAGER, GObject)

/**
 * soup_auth_manager_use_auth:
 * @manager: a manager
 * @uri: a URI in the protection space, or the proxy's if @auth is for one
 * @auth: the auth to use
 *
 * Remembers @auth as if @uri had asked for it, so that requests carry it
 * without waiting for a challenge.
 *
 * This suits Basic, NTLM and Negotiate. Digest needs a nonce from the server.
 */
SOUP_AVAILABLE_IN_ALL
void soup_auth_manager_use_auth (SoupAuthManager *manager, GUri *uri, SoupAuth *auth);

/**
 * soup_auth_manager_clear_cached_credentials:
 * @manager: a manager
 *
 * Forgets every auth, those for proxies too.
 */
SOUP_AVAILABLE_IN_ALL
void soup_auth_manager_clear_cached_credentials (SoupAuthManager *manager);

G_END_DECLS
