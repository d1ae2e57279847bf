/* A client's credentials for one protection space, and the built-in schemes. */

#pragma once

#include "soup-headers.h"

G_BEGIN_DECLS

/**
 * SoupAuth:
 *
 * A client's credentials for one realm of one server or proxy.
 *
 * The [class@AuthManager] makes one from a challenge and passes it to
 * [signal@Message::authenticate], where a program calls
 * [method@Auth.authenticate]. Derive from this class to add a scheme.
 */
#define SOUP_TYPE_AUTH (soup_auth_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_DERIVABLE_TYPE (SoupAuth, soup_auth, SOUP, AUTH, GObject)

/**
 * SoupAuthClass:
 * @parent_class: the parent class
 * @scheme_name: the scheme's name in a challenge. A class that leaves it %NULL,
 *   as bindings must, goes by the default of its own `scheme-name` property.
 * @strength: the rank among the schemes offered. Basic has 1, NTLM 3, Digest 5
 *   and Negotiate 7.
 * @update: takes in a challenge's parameters, and tells whether they are usable
 * @get_protection_space: returns the paths that the credentials are good for
 * @authenticate: takes in a name and a password
 * @is_authenticated: tells whether there are credentials that no server has refused
 * @get_authorization: returns the value of the request header
 * @is_ready: tells whether a request can be made; by default, @is_authenticated
 * @can_authenticate: tells whether a password is of any use; by default it is
 *
 * What a scheme implements.
 */
struct _SoupAuthClass {
  GObjectClass parent_class;

  const char *scheme_name;
  guint strength;

  /**
   * SoupAuthClass::update:
   * @auth: an auth
   * @msg: the message that was challenged
   * @auth_header: (element-type utf8 utf8): the challenge's parameters
   *
   * Takes in a challenge's parameters.
   *
   * Returns: whether they are usable
   */
  gboolean (*update) (SoupAuth *auth, SoupMessage *msg, GHashTable *auth_header);
  GSList *(*get_protection_space) (SoupAuth *auth, GUri *source_uri);
  void (*authenticate) (SoupAuth *auth, const char *username, const char *password);
  gboolean (*is_authenticated) (SoupAuth *auth);
  char *(*get_authorization) (SoupAuth *auth, SoupMessage *msg);
  gboolean (*is_ready) (SoupAuth *auth, SoupMessage *msg);
  gboolean (*can_authenticate) (SoupAuth *auth);

  /*< private >*/
  gpointer padding[6];
};

/**
 * SoupAuth:scheme-name:
 *
 * The scheme's name, such as `Basic`.
 */

/**
 * SoupAuth:realm:
 *
 * The name that the server gave the protection space.
 */

/**
 * SoupAuth:authority:
 *
 * The host and port that asked for credentials.
 */

/**
 * SoupAuth:is-for-proxy:
 *
 * Whether a proxy asked, not the origin server.
 */

/**
 * SoupAuth:is-authenticated:
 *
 * Whether there are credentials that the server has not refused.
 */

/**
 * SoupAuth:is-cancelled:
 *
 * Whether [method@Auth.cancel] was called.
 */

/**
 * soup_auth_new:
 * @type: a subtype of [class@Auth]
 * @msg: the message that was challenged
 * @auth_header: one challenge from `WWW-Authenticate` or `Proxy-Authenticate`
 *
 * Makes an auth from a challenge, as the [class@AuthManager] does.
 *
 * Returns: (nullable): the auth, or %NULL if the challenge does not suit @type
 */
SOUP_AVAILABLE_IN_ALL
SoupAuth *soup_auth_new (GType type, SoupMessage *msg, const char *auth_header);

/**
 * soup_auth_update:
 * @auth: an auth
 * @msg: the message that was challenged
 * @auth_header: one challenge from `WWW-Authenticate` or `Proxy-Authenticate`
 *
 * Takes in a further challenge, which may mean that the credentials were refused.
 *
 * Returns: %FALSE if the challenge is unusable, or for another scheme or realm
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_auth_update (SoupAuth *auth, SoupMessage *msg, const char *auth_header);

/**
 * soup_auth_is_for_proxy:
 * @auth: an auth
 *
 * Gets [property@Auth:is-for-proxy].
 *
 * Returns: %TRUE if a proxy asked
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_auth_is_for_proxy (SoupAuth *auth);

/**
 * soup_auth_get_scheme_name:
 * @auth: an auth
 *
 * Gets [property@Auth:scheme-name].
 *
 * Returns: the scheme's name
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_auth_get_scheme_name (SoupAuth *auth);

/**
 * soup_auth_get_authority:
 * @auth: an auth
 *
 * Gets [property@Auth:authority].
 *
 * Returns: the host, a colon and the port
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_auth_get_authority (SoupAuth *auth);

/**
 * soup_auth_get_realm:
 * @auth: an auth
 *
 * Gets [property@Auth:realm].
 *
 * Returns: the realm
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_auth_get_realm (SoupAuth *auth);

/**
 * soup_auth_get_parameter:
 * @auth: an auth
 * @name: the parameter's name, in any letter case
 *
 * Gets a parameter of the latest challenge, such as `scope`.
 *
 * Returns: (nullable): the value
 */
SOUP_AVAILABLE_IN_BISQUE
char *soup_auth_get_parameter (SoupAuth *auth, const char *name);

/**
 * soup_auth_get_info:
 * @auth: an auth
 *
 * Gets a key that is equal for those auths of a server that take the same credentials.
 *
 * Returns: the key
 */
SOUP_AVAILABLE_IN_ALL
char *soup_auth_get_info (SoupAuth *auth);

/**
 * soup_auth_authenticate:
 * @auth: an auth
 * @username: the user's name
 * @password: the user's password
 *
 * Gives the credentials. The messages that wait for them are sent again.
 */
SOUP_AVAILABLE_IN_ALL
void soup_auth_authenticate (SoupAuth *auth, const char *username, const char *password);

/**
 * soup_auth_cancel:
 * @auth: an auth
 *
 * Declines to give credentials. The messages that wait for them end with their 401 or 407.
 */
SOUP_AVAILABLE_IN_ALL
void soup_auth_cancel (SoupAuth *auth);

/**
 * soup_auth_is_authenticated:
 * @auth: an auth
 *
 * Gets [property@Auth:is-authenticated].
 *
 * Returns: %TRUE if there are credentials
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_auth_is_authenticated (SoupAuth *auth);

/**
 * soup_auth_is_cancelled:
 * @auth: an auth
 *
 * Gets [property@Auth:is-cancelled].
 *
 * Returns: %TRUE if it was cancelled
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_auth_is_cancelled (SoupAuth *auth);

/**
 * soup_auth_is_ready:
 * @auth: an auth
 * @msg: a message
 *
 * Tells whether @msg can be sent with this auth. NTLM can start without a password.
 *
 * Returns: %TRUE if it can
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_auth_is_ready (SoupAuth *auth, SoupMessage *msg);

/**
 * soup_auth_can_authenticate:
 * @auth: an auth
 *
 * Tells whether a password is of any use. Negotiate takes none.
 *
 * Returns: %TRUE if it is
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_auth_can_authenticate (SoupAuth *auth);

/**
 * soup_auth_get_authorization:
 * @auth: an auth
 * @msg: a message
 *
 * Makes the value of the `Authorization` or `Proxy-Authorization` header for @msg.
 *
 * Returns: the value
 */
SOUP_AVAILABLE_IN_ALL
char *soup_auth_get_authorization (SoupAuth *auth, SoupMessage *msg);

/**
 * soup_auth_get_protection_space:
 * @auth: an auth
 * @source_uri: the URI that was challenged
 *
 * Lists the directories of the server that the credentials are good for.
 *
 * Returns: (element-type utf8) (transfer full): the paths
 */
SOUP_AVAILABLE_IN_ALL
GSList *soup_auth_get_protection_space (SoupAuth *auth, GUri *source_uri);

/**
 * soup_auth_free_protection_space: (skip)
 * @auth: an auth
 * @space: what [method@Auth.get_protection_space] returned
 *
 * Frees a list of paths.
 */
SOUP_AVAILABLE_IN_ALL
void soup_auth_free_protection_space (SoupAuth *auth, GSList *space);

/**
 * SoupAuthBasic:
 *
 * The Basic scheme of RFC 7617. A session knows it from the start.
 */
#define SOUP_TYPE_AUTH_BASIC (soup_auth_basic_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_auth_basic_get_type (void);

/**
 * SoupAuthDigest:
 *
 * The Digest scheme of RFC 7616, with MD5, SHA-256 and SHA-512-256. A session knows it from the
 * start.
 */
#define SOUP_TYPE_AUTH_DIGEST (soup_auth_digest_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_auth_digest_get_type (void);

/**
 * SoupAuthNTLM:
 *
 * Microsoft's NTLM scheme, which authenticates a connection.
 *
 * Turn it on with [method@Session.add_feature_by_type].
 */
#define SOUP_TYPE_AUTH_NTLM (soup_auth_ntlm_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_auth_ntlm_get_type (void);

/**
 * SoupAuthNegotiate:
 *
 * The Negotiate scheme of RFC 4559, which uses the user's Kerberos ticket.
 *
 * Turn it on with [method@Session.add_feature_by_type].
 */
#define SOUP_TYPE_AUTH_NEGOTIATE (soup_auth_negotiate_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_auth_negotiate_get_type (void);

/**
 * soup_auth_negotiate_supported:
 *
 * Tells whether the library was built with GSSAPI, which [class@AuthNegotiate] needs.
 *
 * Returns: %TRUE if it was
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_auth_negotiate_supported (void);

G_END_DECLS
