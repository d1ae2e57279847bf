/* The part of a server that asks for credentials. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupAuthDomain:
 *
 * A set of paths on a [class@Server] that only known users may request.
 *
 * Name the paths with [method@AuthDomain.add_path], say who may enter through a
 * callback, and hand the domain to [method@Server.add_auth_domain]. The server
 * consults its domains as soon as it has a request's headers. If some of them
 * cover the request and none of those accepts it, the client gets 401 or 407
 * with a challenge from each, and no handler runs.
 *
 * [class@AuthDomainBasic] and [class@AuthDomainDigest] are built in. Derive from
 * this class for another scheme.
 */
#define SOUP_TYPE_AUTH_DOMAIN (soup_auth_domain_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_DERIVABLE_TYPE (SoupAuthDomain, soup_auth_domain, SOUP, AUTH_DOMAIN, GObject)

/**
 * SoupAuthDomainClass:
 * @parent_class: the parent class
 * @accepts: judges the value of the request's `Authorization` or
 *   `Proxy-Authorization` header, and returns the user's name or %NULL
 * @challenge: returns the value of the `WWW-Authenticate` or
 *   `Proxy-Authenticate` header
 * @check_password: tells whether the request was made with this name and password
 *
 * What a scheme implements.
 */
struct _SoupAuthDomainClass {
  GObjectClass parent_class;

  char *(*accepts) (SoupAuthDomain *domain, SoupServerMessage *msg, const char *header);
  char *(*challenge) (SoupAuthDomain *domain, SoupServerMessage *msg);
  gboolean (*check_password) (SoupAuthDomain *domain, SoupServerMessage *msg, const char *username, const char *password);

  /*< private >*/
  gpointer padding[6];
};

/**
 * SoupAuthDomainFilter:
 * @domain: the domain
 * @msg: a request for one of the domain's paths
 * @user_data: (closure): the data given with the filter
 *
 * Decides whether a request needs credentials.
 *
 * A binding returns %FALSE for a filter that raises, which lets the request in. Catch every
 * exception in it, and return %TRUE.
 *
 * Returns: %TRUE if it does
 */
typedef gboolean (*SoupAuthDomainFilter) (SoupAuthDomain *domain, SoupServerMessage *msg, gpointer user_data);

/**
 * SoupAuthDomainGenericAuthCallback:
 * @domain: the domain
 * @msg: the request
 * @username: who the client claims to be
 * @user_data: (closure): the data given with the callback
 *
 * Judges a request in any scheme: looks up the user's password, and passes it
 * to [method@AuthDomain.check_password].
 *
 * Returns: %TRUE to let the request in
 */
typedef gboolean (*SoupAuthDomainGenericAuthCallback) (SoupAuthDomain *domain, SoupServerMessage *msg, const char *username, gpointer user_data);

/**
 * SoupAuthDomain:realm:
 *
 * The name that clients show when they ask for a password.
 */

/**
 * SoupAuthDomain:proxy:
 *
 * Whether the domain guards a proxy. It then covers every path, reads
 * `Proxy-Authorization`, and refuses with 407.
 */

/**
 * SoupAuthDomain:add-path:
 *
 * Setting it calls [method@AuthDomain.add_path].
 */

/**
 * SoupAuthDomain:remove-path:
 *
 * Setting it calls [method@AuthDomain.remove_path].
 */

/**
 * SoupAuthDomain:filter: (type SoupAuthDomainFilter)
 *
 * The function of [method@AuthDomain.set_filter].
 */

/**
 * SoupAuthDomain:filter-data:
 *
 * The data for [property@AuthDomain:filter].
 */

/**
 * SoupAuthDomain:generic-auth-callback: (type SoupAuthDomainGenericAuthCallback)
 *
 * The function of [method@AuthDomain.set_generic_auth_callback].
 */

/**
 * SoupAuthDomain:generic-auth-data:
 *
 * The data for [property@AuthDomain:generic-auth-callback].
 */

/**
 * soup_auth_domain_add_path:
 * @domain: a domain
 * @path: a decoded path
 *
 * Covers every path that starts with @path, unless a longer one is removed.
 */
SOUP_AVAILABLE_IN_ALL
void soup_auth_domain_add_path (SoupAuthDomain *domain, const char *path);

/**
 * soup_auth_domain_remove_path:
 * @domain: a domain
 * @path: a decoded path
 *
 * Leaves open every path that starts with @path, unless a longer one is added.
 */
SOUP_AVAILABLE_IN_ALL
void soup_auth_domain_remove_path (SoupAuthDomain *domain, const char *path);

/**
 * soup_auth_domain_set_filter:
 * @domain: a domain
 * @filter: the filter
 * @filter_data: data for @filter
 * @dnotify: frees @filter_data
 *
 * Lets @filter exempt some of the requests for the domain's paths.
 *
 * Have it name the requests that are harmless, not those that are dangerous:
 * a method that you did not think of should need a password.
 */
SOUP_AVAILABLE_IN_ALL
void soup_auth_domain_set_filter (SoupAuthDomain *domain, SoupAuthDomainFilter filter, gpointer filter_data, GDestroyNotify dnotify);

/**
 * soup_auth_domain_get_realm:
 * @domain: a domain
 *
 * Gets [property@AuthDomain:realm].
 *
 * Returns: the realm
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_auth_domain_get_realm (SoupAuthDomain *domain);

/**
 * soup_auth_domain_set_generic_auth_callback:
 * @domain: a domain
 * @auth_callback: the callback
 * @auth_data: data for @auth_callback
 * @dnotify: frees @auth_data
 *
 * Sets the callback that judges requests when the scheme's own is not set.
 *
 * One such callback serves every scheme, but it needs passwords in clear text.
 */
SOUP_AVAILABLE_IN_ALL
void soup_auth_domain_set_generic_auth_callback (SoupAuthDomain *domain, SoupAuthDomainGenericAuthCallback auth_callback, gpointer auth_data, GDestroyNotify dnotify);

/**
 * soup_auth_domain_try_generic_auth_callback:
 * @domain: a domain
 * @msg: a request
 * @username: who the client claims to be
 *
 * Calls the generic callback, for a subclass's [vfunc@AuthDomain.accepts].
 *
 * Returns: the callback's answer, or %FALSE if none is set
 */
SOUP_AVAILABLE_IN_BISQUE
gboolean soup_auth_domain_try_generic_auth_callback (SoupAuthDomain *domain, SoupServerMessage *msg, const char *username);

/**
 * soup_auth_domain_check_password:
 * @domain: a domain
 * @msg: a request
 * @username: a user's name
 * @password: that user's password
 *
 * Compares the request's credentials with these, in constant time.
 *
 * Returns: %TRUE if the request was made with them
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_auth_domain_check_password (SoupAuthDomain *domain, SoupServerMessage *msg, const char *username, const char *password);

/**
 * soup_auth_domain_covers:
 * @domain: a domain
 * @msg: a request
 *
 * Applies the domain's paths and its filter.
 *
 * Returns: %TRUE if @msg needs credentials
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_auth_domain_covers (SoupAuthDomain *domain, SoupServerMessage *msg);

/**
 * soup_auth_domain_accepts:
 * @domain: a domain
 * @msg: a request
 *
 * Judges the request's credentials, whether or not the domain covers it.
 *
 * Returns: (nullable): the user's name, or %NULL if they are missing or wrong
 */
SOUP_AVAILABLE_IN_ALL
char *soup_auth_domain_accepts (SoupAuthDomain *domain, SoupServerMessage *msg);

/**
 * soup_auth_domain_challenge:
 * @domain: a domain
 * @msg: a request
 *
 * Sets the status to 401 or 407, and adds the domain's challenge to the response.
 */
SOUP_AVAILABLE_IN_ALL
void soup_auth_domain_challenge (SoupAuthDomain *domain, SoupServerMessage *msg);

/**
 * soup_auth_domain_defer:
 * @domain: a domain
 * @msg: the request being judged
 *
 * Puts off the verdict until [method@AuthDomain.answer] is called.
 *
 * Call it from an auth callback or from [vfunc@AuthDomain.accepts], whose
 * result is then ignored. The request waits with its body unread, while the
 * server goes on with others.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_auth_domain_defer (SoupAuthDomain *domain, SoupServerMessage *msg);

/**
 * soup_auth_domain_answer:
 * @domain: a domain
 * @msg: a request given to [method@AuthDomain.defer]
 * @username: (nullable): the user to let in, or %NULL to refuse
 *
 * Gives the verdict that was put off.
 *
 * Any thread may call it. It does nothing if the client has gone meanwhile.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_auth_domain_answer (SoupAuthDomain *domain, SoupServerMessage *msg, const char *username);

G_END_DECLS
