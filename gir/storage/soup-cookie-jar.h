/* The jar that keeps cookies in memory, and is the base of the others. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupCookieJar:
 *
 * A [iface@SessionFeature] that keeps the cookies that servers set, and sends them back.
 *
 * This class keeps them in memory. [class@CookieJarText] and [class@CookieJarDB] also keep them in
 * a file. The jar writes the `Cookie` header of each request, in place of one that the program
 * set. Any thread may use it.
 */
#define SOUP_TYPE_COOKIE_JAR (soup_cookie_jar_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_DERIVABLE_TYPE (SoupCookieJar, soup_cookie_jar, SOUP, COOKIE_JAR, GObject)

/**
 * SoupCookieJarClass:
 * @parent_class: the parent class
 * @save: never called
 * @is_persistent: tells whether the cookies outlive the jar
 * @changed: the class handler of [signal@CookieJar::changed]
 *
 * What a subclass overrides to keep the cookies somewhere.
 */
struct _SoupCookieJarClass {
  GObjectClass parent_class;

  void (*save) (SoupCookieJar *jar);
  gboolean (*is_persistent) (SoupCookieJar *jar);
  void (*changed) (SoupCookieJar *jar, SoupCookie *old_cookie, SoupCookie *new_cookie);

  /*< private >*/
  gpointer padding[6];
};

/**
 * SoupCookieJar:accept-policy:
 *
 * Which servers may set cookies.
 */

/**
 * SoupCookieJar:read-only:
 *
 * Whether the jar keeps its changes to itself: it emits no [signal@CookieJar::changed], and so
 * writes no file.
 */

/**
 * SoupCookieJar::changed:
 * @jar: the jar
 * @old_cookie: (nullable): the cookie that went, or %NULL if one was added
 * @new_cookie: (nullable): the cookie that came, or %NULL if one was removed
 *
 * Emitted after each change, on the thread that made it.
 */

/**
 * SoupCookieJarAcceptPolicy:
 * @SOUP_COOKIE_JAR_ACCEPT_ALWAYS: all of them
 * @SOUP_COOKIE_JAR_ACCEPT_NEVER: none of them
 * @SOUP_COOKIE_JAR_ACCEPT_NO_THIRD_PARTY: those of the first party's site
 * @SOUP_COOKIE_JAR_ACCEPT_GRANDFATHERED_THIRD_PARTY: also those with a cookie in the jar already
 *
 * Which servers may put cookies in a jar.
 *
 * The first party is that of [property@Message:first-party]. A message without one has no third
 * parties.
 */
typedef enum {
  SOUP_COOKIE_JAR_ACCEPT_ALWAYS,
  SOUP_COOKIE_JAR_ACCEPT_NEVER,
  SOUP_COOKIE_JAR_ACCEPT_NO_THIRD_PARTY,
  SOUP_COOKIE_JAR_ACCEPT_GRANDFATHERED_THIRD_PARTY
} SoupCookieJarAcceptPolicy;

#define SOUP_TYPE_COOKIE_JAR_ACCEPT_POLICY (soup_cookie_jar_accept_policy_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_cookie_jar_accept_policy_get_type (void);

/**
 * SoupCookieJarError:
 * @SOUP_COOKIE_JAR_ERROR_DB: the database cannot be opened or changed
 *
 * The errors of cookie jars.
 */
typedef enum {
  SOUP_COOKIE_JAR_ERROR_DB
} SoupCookieJarError;

#define SOUP_TYPE_COOKIE_JAR_ERROR (soup_cookie_jar_error_get_type ())
SOUP_AVAILABLE_IN_3_8
GType soup_cookie_jar_error_get_type (void);

#define SOUP_COOKIE_JAR_ERROR (soup_cookie_jar_error_quark ())

/**
 * soup_cookie_jar_error_quark:
 *
 * Gets the domain of [error@CookieJarError].
 *
 * Returns: the domain
 */
SOUP_AVAILABLE_IN_3_8
GQuark soup_cookie_jar_error_quark (void);

/**
 * soup_cookie_jar_new:
 *
 * Makes an empty jar.
 *
 * Returns: (transfer full): the jar
 */
SOUP_AVAILABLE_IN_ALL
SoupCookieJar *soup_cookie_jar_new (void);

/**
 * soup_cookie_jar_add_cookie:
 * @jar: a jar
 * @cookie: (transfer full): a cookie with a domain
 *
 * Adds a cookie whatever the accept policy, in place of one with its domain, name and path.
 *
 * A cookie that has expired only removes that one. The jar takes no cookie that covers a public
 * suffix, is too long, holds a control character, or lacks what its `__Secure-` or `__Host-`
 * prefix promises, and none with %SOUP_SAME_SITE_POLICY_NONE that is not secure.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_jar_add_cookie (SoupCookieJar *jar, SoupCookie *cookie);

/**
 * soup_cookie_jar_add_cookie_full:
 * @jar: a jar
 * @cookie: (transfer full): a cookie with a domain
 * @uri: (nullable): where the cookie came from
 * @first_party: (nullable): the page that the user sees
 *
 * Like [method@CookieJar.add_cookie], for a cookie from a server.
 *
 * Only a @uri with TLS or on this machine can set or replace a secure cookie. The accept policy
 * applies when there is a @first_party.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_jar_add_cookie_full (SoupCookieJar *jar,
                                      SoupCookie *cookie,
                                      GUri *uri,
                                      GUri *first_party);

/**
 * soup_cookie_jar_add_cookie_with_first_party:
 * @jar: a jar
 * @first_party: the page that the user sees
 * @cookie: (transfer full): a cookie with a domain
 *
 * Like [method@CookieJar.add_cookie], if the accept policy allows it.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_jar_add_cookie_with_first_party (SoupCookieJar *jar,
                                                  GUri *first_party,
                                                  SoupCookie *cookie);

/**
 * soup_cookie_jar_set_cookie:
 * @jar: a jar
 * @uri: a URI
 * @cookie: the value of a `Set-Cookie` header
 *
 * Acts as if @uri had sent @cookie.
 *
 * Under a policy about third parties, use [method@CookieJar.set_cookie_with_first_party].
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_jar_set_cookie (SoupCookieJar *jar, GUri *uri, const char *cookie);

/**
 * soup_cookie_jar_set_cookie_with_first_party:
 * @jar: a jar
 * @uri: a URI
 * @first_party: the page that the user sees
 * @cookie: the value of a `Set-Cookie` header
 *
 * Acts as if @uri had sent @cookie, on the page @first_party.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_jar_set_cookie_with_first_party (SoupCookieJar *jar,
                                                  GUri *uri,
                                                  GUri *first_party,
                                                  const char *cookie);

/**
 * soup_cookie_jar_delete_cookie:
 * @jar: a jar
 * @cookie: a cookie
 *
 * Removes the cookie that has the domain, name, path and value of @cookie.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_jar_delete_cookie (SoupCookieJar *jar, SoupCookie *cookie);

/**
 * soup_cookie_jar_all_cookies:
 * @jar: a jar
 *
 * Lists the jar.
 *
 * Returns: (transfer full) (element-type SoupCookie): copies of all its cookies
 */
SOUP_AVAILABLE_IN_ALL
GSList *soup_cookie_jar_all_cookies (SoupCookieJar *jar);

/**
 * soup_cookie_jar_get_cookies:
 * @jar: a jar
 * @uri: a URI
 * @for_http: %FALSE for a script, which gets no `HttpOnly` cookies
 *
 * Writes the cookies for @uri as a client sends them.
 *
 * Returns: (transfer full) (nullable): the value of a `Cookie` header, or %NULL if there are none
 */
SOUP_AVAILABLE_IN_ALL
char *soup_cookie_jar_get_cookies (SoupCookieJar *jar, GUri *uri, gboolean for_http);

/**
 * soup_cookie_jar_get_cookie_list:
 * @jar: a jar
 * @uri: a URI
 * @for_http: %FALSE for a script, which gets no `HttpOnly` cookies
 *
 * Lists the cookies for @uri, the longest path first, then the nearest domain, then the oldest.
 *
 * Returns: (transfer full) (element-type SoupCookie): copies of the cookies
 */
SOUP_AVAILABLE_IN_ALL
GSList *soup_cookie_jar_get_cookie_list (SoupCookieJar *jar, GUri *uri, gboolean for_http);

/**
 * soup_cookie_jar_get_cookie_list_with_same_site_info:
 * @jar: a jar
 * @uri: a URI
 * @top_level: (nullable): the page that the user sees
 * @site_for_cookies: (nullable): the site that starts the request
 * @for_http: %FALSE for a script, which gets no `HttpOnly` cookies
 * @is_safe_method: whether the method only reads, as GET does
 * @is_top_level_navigation: whether the response will replace the page
 *
 * Like [method@CookieJar.get_cookie_list], without the cookies that their `SameSite` holds back.
 *
 * It holds none back when there is no @top_level. With one, a request without @site_for_cookies
 * counts as another site's.
 *
 * Returns: (transfer full) (element-type SoupCookie): copies of the cookies
 */
SOUP_AVAILABLE_IN_ALL
GSList *soup_cookie_jar_get_cookie_list_with_same_site_info (SoupCookieJar *jar,
                                                             GUri *uri,
                                                             GUri *top_level,
                                                             GUri *site_for_cookies,
                                                             gboolean for_http,
                                                             gboolean is_safe_method,
                                                             gboolean is_top_level_navigation);

/**
 * soup_cookie_jar_get_accept_policy:
 * @jar: a jar
 *
 * Gets which servers may set cookies.
 *
 * Returns: the policy
 */
SOUP_AVAILABLE_IN_ALL
SoupCookieJarAcceptPolicy soup_cookie_jar_get_accept_policy (SoupCookieJar *jar);

/**
 * soup_cookie_jar_set_accept_policy:
 * @jar: a jar
 * @policy: the policy
 *
 * Sets which servers may set cookies.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_jar_set_accept_policy (SoupCookieJar *jar, SoupCookieJarAcceptPolicy policy);

/**
 * soup_cookie_jar_is_persistent:
 * @jar: a jar
 *
 * Tells a jar with a file from one without.
 *
 * Returns: whether the cookies outlive the jar
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_cookie_jar_is_persistent (SoupCookieJar *jar);

G_END_DECLS
