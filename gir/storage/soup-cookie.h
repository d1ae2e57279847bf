/* Cookies, and their headers. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupCookie:
 *
 * An HTTP cookie.
 *
 * A domain that starts with a dot covers its subdomains; any other names one host. A
 * [class@CookieJar] keeps cookies and sends them.
 */
#define SOUP_TYPE_COOKIE (soup_cookie_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_cookie_get_type (void);

/**
 * SoupSameSitePolicy:
 * @SOUP_SAME_SITE_POLICY_NONE: all of them. Only a secure cookie may ask for this
 * @SOUP_SAME_SITE_POLICY_LAX: top-level navigations with a safe method. This is the default
 * @SOUP_SAME_SITE_POLICY_STRICT: none of them
 *
 * Which requests that another site starts carry a cookie.
 */
typedef enum {
  SOUP_SAME_SITE_POLICY_NONE,
  SOUP_SAME_SITE_POLICY_LAX,
  SOUP_SAME_SITE_POLICY_STRICT
} SoupSameSitePolicy;

#define SOUP_TYPE_SAME_SITE_POLICY (soup_same_site_policy_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_same_site_policy_get_type (void);

/**
 * SOUP_COOKIE_MAX_AGE_ONE_HOUR:
 *
 * An hour, in seconds.
 */
#define SOUP_COOKIE_MAX_AGE_ONE_HOUR (60 * 60)

/**
 * SOUP_COOKIE_MAX_AGE_ONE_DAY:
 *
 * A day, in seconds.
 */
#define SOUP_COOKIE_MAX_AGE_ONE_DAY (60 * 60 * 24)

/**
 * SOUP_COOKIE_MAX_AGE_ONE_WEEK:
 *
 * A week, in seconds.
 */
#define SOUP_COOKIE_MAX_AGE_ONE_WEEK (60 * 60 * 24 * 7)

/**
 * SOUP_COOKIE_MAX_AGE_ONE_YEAR:
 *
 * A year, in seconds.
 */
#define SOUP_COOKIE_MAX_AGE_ONE_YEAR 31556926

/**
 * soup_cookie_new:
 * @name: its name
 * @value: its value
 * @domain: the host, or with a leading dot the domain, that gets it
 * @path: the path under which it is sent
 * @max_age: seconds to live, 0 to have expired, or -1 to last as long as the jar
 *
 * Makes a cookie.
 *
 * Returns: (transfer full): the cookie
 */
SOUP_AVAILABLE_IN_ALL
SoupCookie *soup_cookie_new (const char *name,
                             const char *value,
                             const char *domain,
                             const char *path,
                             int max_age);

/**
 * soup_cookie_parse:
 * @header: one `Set-Cookie` field, without its name
 * @origin: (nullable): the URI that sent it
 *
 * Reads a cookie.
 *
 * @origin supplies the domain and the path where @header has none. `Max-Age` wins over `Expires`,
 * and counts for 365 days at most. An attribute of more than 1,024 bytes is ignored.
 *
 * Returns: (transfer full) (nullable): the cookie, or %NULL if it is empty, has more than 4,096
 * bytes of name and value, or names a domain that @origin is not in
 */
SOUP_AVAILABLE_IN_ALL
SoupCookie *soup_cookie_parse (const char *header, GUri *origin);

/**
 * soup_cookie_copy:
 * @cookie: a cookie
 *
 * Copies a cookie.
 *
 * Returns: (transfer full): the copy
 */
SOUP_AVAILABLE_IN_ALL
SoupCookie *soup_cookie_copy (SoupCookie *cookie);

/**
 * soup_cookie_free:
 * @cookie: a cookie
 *
 * Frees a cookie.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_free (SoupCookie *cookie);

/**
 * soup_cookie_get_name:
 * @cookie: a cookie
 *
 * Gets the name. Each byte from a peer or a file that is not UTF-8 is shown as U+FFFD, and
 * [method@Cookie.get_name_bytes] has the bytes themselves.
 *
 * Returns: the name
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_cookie_get_name (SoupCookie *cookie);

/**
 * soup_cookie_get_name_bytes:
 * @cookie: a cookie
 *
 * Gets the name as it is sent.
 *
 * Returns: (transfer full): the name
 */
SOUP_AVAILABLE_IN_BISQUE
GBytes *soup_cookie_get_name_bytes (SoupCookie *cookie);

/**
 * soup_cookie_set_name:
 * @cookie: a cookie
 * @name: the name
 *
 * Sets the name.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_set_name (SoupCookie *cookie, const char *name);

/**
 * soup_cookie_get_value:
 * @cookie: a cookie
 *
 * Gets the value. Each byte from a peer or a file that is not UTF-8 is shown as U+FFFD, and
 * [method@Cookie.get_value_bytes] has the bytes themselves.
 *
 * Returns: the value
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_cookie_get_value (SoupCookie *cookie);

/**
 * soup_cookie_get_value_bytes:
 * @cookie: a cookie
 *
 * Gets the value as it is sent.
 *
 * Returns: (transfer full): the value
 */
SOUP_AVAILABLE_IN_BISQUE
GBytes *soup_cookie_get_value_bytes (SoupCookie *cookie);

/**
 * soup_cookie_set_value:
 * @cookie: a cookie
 * @value: the value
 *
 * Sets the value.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_set_value (SoupCookie *cookie, const char *value);

/**
 * soup_cookie_get_domain:
 * @cookie: a cookie
 *
 * Gets the host, or with a leading dot the domain, that gets the cookie.
 *
 * Returns: the domain
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_cookie_get_domain (SoupCookie *cookie);

/**
 * soup_cookie_set_domain:
 * @cookie: a cookie
 * @domain: the domain
 *
 * Sets the host, or with a leading dot the domain, that gets the cookie.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_set_domain (SoupCookie *cookie, const char *domain);

/**
 * soup_cookie_get_path:
 * @cookie: a cookie
 *
 * Gets the path under which the cookie is sent.
 *
 * Returns: the path
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_cookie_get_path (SoupCookie *cookie);

/**
 * soup_cookie_set_path:
 * @cookie: a cookie
 * @path: the path
 *
 * Sets the path under which the cookie is sent.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_set_path (SoupCookie *cookie, const char *path);

/**
 * soup_cookie_get_expires:
 * @cookie: a cookie
 *
 * Gets when the cookie expires.
 *
 * Returns: (transfer none) (nullable): the time, or %NULL if it lasts as long as its jar
 */
SOUP_AVAILABLE_IN_ALL
GDateTime *soup_cookie_get_expires (SoupCookie *cookie);

/**
 * soup_cookie_set_expires:
 * @cookie: a cookie
 * @expires: the time, or %NULL if it lasts as long as its jar
 *
 * Sets when the cookie expires.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_set_expires (SoupCookie *cookie, GDateTime *expires);

/**
 * soup_cookie_set_max_age:
 * @cookie: a cookie
 * @max_age: seconds to live, 0 to have expired, or -1 to last as long as the jar
 *
 * Sets when the cookie expires, counting from now.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_set_max_age (SoupCookie *cookie, int max_age);

/**
 * soup_cookie_get_secure:
 * @cookie: a cookie
 *
 * Gets whether the cookie travels over TLS only.
 *
 * Returns: %TRUE if it does
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_cookie_get_secure (SoupCookie *cookie);

/**
 * soup_cookie_set_secure:
 * @cookie: a cookie
 * @secure: %TRUE if it does
 *
 * Sets whether the cookie travels over TLS only.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_set_secure (SoupCookie *cookie, gboolean secure);

/**
 * soup_cookie_get_http_only:
 * @cookie: a cookie
 *
 * Gets whether the cookie is hidden from scripts.
 *
 * Returns: %TRUE if it is
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_cookie_get_http_only (SoupCookie *cookie);

/**
 * soup_cookie_set_http_only:
 * @cookie: a cookie
 * @http_only: %TRUE if it is
 *
 * Sets whether the cookie is hidden from scripts.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_set_http_only (SoupCookie *cookie, gboolean http_only);

/**
 * soup_cookie_get_same_site_policy:
 * @cookie: a cookie
 *
 * Gets which requests that another site starts carry the cookie.
 *
 * Returns: the policy
 */
SOUP_AVAILABLE_IN_ALL
SoupSameSitePolicy soup_cookie_get_same_site_policy (SoupCookie *cookie);

/**
 * soup_cookie_set_same_site_policy:
 * @cookie: a cookie
 * @policy: the policy
 *
 * Sets which requests that another site starts carry the cookie.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookie_set_same_site_policy (SoupCookie *cookie, SoupSameSitePolicy policy);

/**
 * soup_cookie_equal:
 * @cookie1: a cookie
 * @cookie2: another
 *
 * Compares two cookies, but not their domains or other attributes.
 *
 * Returns: whether name, value and path are the same
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_cookie_equal (SoupCookie *cookie1, SoupCookie *cookie2);

/**
 * soup_cookie_domain_matches:
 * @cookie: a cookie
 * @host: a host name or an IP address
 *
 * Checks the domain alone.
 *
 * Returns: whether the cookie's domain covers @host
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_cookie_domain_matches (SoupCookie *cookie, const char *host);

/**
 * soup_cookie_applies_to_uri:
 * @cookie: a cookie
 * @uri: a URI
 *
 * Checks the domain, the path, the expiry and the need for TLS.
 *
 * Returns: whether a request to @uri would carry the cookie
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_cookie_applies_to_uri (SoupCookie *cookie, GUri *uri);

/**
 * soup_cookie_to_cookie_header:
 * @cookie: a cookie
 *
 * Writes the cookie as a client sends it.
 *
 * A byte that would end its field, such as `;` or a line break, is percent-encoded.
 *
 * Returns: (transfer full): `name=value`
 */
SOUP_AVAILABLE_IN_ALL
char *soup_cookie_to_cookie_header (SoupCookie *cookie);

/**
 * soup_cookie_to_set_cookie_header:
 * @cookie: a cookie
 *
 * Writes the cookie as a server sends it.
 *
 * A byte that would end its field, such as `;` or a line break, is percent-encoded.
 *
 * Returns: (transfer full): the value of a `Set-Cookie` header
 */
SOUP_AVAILABLE_IN_ALL
char *soup_cookie_to_set_cookie_header (SoupCookie *cookie);

/**
 * soup_cookies_from_request:
 * @msg: a message
 *
 * Reads the `Cookie` header of the request.
 *
 * Returns: (transfer full) (element-type SoupCookie): the cookies, which have only names and
 * values
 */
SOUP_AVAILABLE_IN_ALL
GSList *soup_cookies_from_request (SoupMessage *msg);

/**
 * soup_cookies_from_response:
 * @msg: a message
 *
 * Reads the `Set-Cookie` headers of the response.
 *
 * Returns: (transfer full) (element-type SoupCookie): the valid cookies
 */
SOUP_AVAILABLE_IN_ALL
GSList *soup_cookies_from_response (SoupMessage *msg);

/**
 * soup_cookies_to_request:
 * @cookies: (element-type SoupCookie): cookies
 * @msg: a message
 *
 * Adds @cookies to the `Cookie` header of the request.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookies_to_request (GSList *cookies, SoupMessage *msg);

/**
 * soup_cookies_to_response:
 * @cookies: (element-type SoupCookie): cookies
 * @msg: a message
 *
 * Adds a `Set-Cookie` header to the response for each of @cookies.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookies_to_response (GSList *cookies, SoupMessage *msg);

/**
 * soup_cookies_to_cookie_header:
 * @cookies: (element-type SoupCookie): cookies
 *
 * Writes @cookies as a client sends them.
 *
 * Returns: (transfer full): the value of a `Cookie` header
 */
SOUP_AVAILABLE_IN_ALL
char *soup_cookies_to_cookie_header (GSList *cookies);

/**
 * soup_cookies_free: (skip)
 * @cookies: (element-type SoupCookie): cookies
 *
 * Frees a list and its cookies.
 */
SOUP_AVAILABLE_IN_ALL
void soup_cookies_free (GSList *cookies);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (SoupCookie, soup_cookie_free)

G_END_DECLS
