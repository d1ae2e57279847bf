/* Digest authentication for a server. */

#pragma once

#include "soup-auth-domain.h"

G_BEGIN_DECLS

/**
 * SoupAuthDomainDigest:
 *
 * An [class@AuthDomain] for the Digest scheme of RFC 7616.
 *
 * The domain accepts only nonces that it issued, until they expire, and each
 * request only once. A client that knows the password but fails one of these
 * checks is told `stale=true`, and tries again without asking its user.
 */
#define SOUP_TYPE_AUTH_DOMAIN_DIGEST (soup_auth_domain_digest_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_FINAL_TYPE (SoupAuthDomainDigest, soup_auth_domain_digest, SOUP, AUTH_DOMAIN_DIGEST, SoupAuthDomain)

/**
 * SoupAuthDomainDigest:auth-callback: (type SoupAuthDomainDigestAuthCallback)
 *
 * The function of [method@AuthDomainDigest.set_auth_callback].
 */

/**
 * SoupAuthDomainDigest:auth-data:
 *
 * The data for [property@AuthDomainDigest:auth-callback].
 */

/**
 * SoupAuthDomainDigest:md5-enabled:
 *
 * Whether MD5 is offered and accepted. It is by default, as many clients know nothing else.
 */

/**
 * SoupAuthDomainDigest:sha256-enabled:
 *
 * Whether SHA-256 is offered, ahead of MD5, and accepted. It is not by default.
 *
 * It needs [method@AuthDomainDigest.set_sha256_auth_callback] or a generic callback.
 */

/**
 * SoupAuthDomainDigest:nonce-lifetime:
 *
 * For how many seconds a nonce is good, or 0 for no limit. The default is 300.
 */

/**
 * soup_auth_domain_digest_new: (constructor)
 * @optname1: the name of a property, or %NULL
 * @...: its value, further names and values, and %NULL
 *
 * Makes a domain. Give it at least a [property@AuthDomain:realm].
 *
 * Returns: (transfer full): the domain
 */
SOUP_AVAILABLE_IN_ALL
SoupAuthDomain *soup_auth_domain_digest_new (const char *optname1, ...) G_GNUC_NULL_TERMINATED;

/**
 * SoupAuthDomainDigestAuthCallback:
 * @domain: (type SoupAuthDomainDigest): the domain
 * @msg: the request
 * @username: who the client claims to be
 * @user_data: (closure): the data given with the callback
 *
 * Looks up a user's encoded password. For a slow look-up, see [method@AuthDomain.defer].
 *
 * Returns: (nullable): the encoded password, or %NULL for an unknown user
 */
typedef char *(*SoupAuthDomainDigestAuthCallback) (SoupAuthDomain *domain, SoupServerMessage *msg, const char *username, gpointer user_data);

/**
 * soup_auth_domain_digest_set_auth_callback:
 * @domain: (type SoupAuthDomainDigest): a domain
 * @callback: returns what [func@AuthDomainDigest.encode_password] gave
 * @user_data: data for @callback
 * @dnotify: frees @user_data
 *
 * Sets the callback for requests that use MD5.
 */
SOUP_AVAILABLE_IN_ALL
void soup_auth_domain_digest_set_auth_callback (SoupAuthDomain *domain, SoupAuthDomainDigestAuthCallback callback, gpointer user_data, GDestroyNotify dnotify);

/**
 * soup_auth_domain_digest_set_sha256_auth_callback:
 * @domain: a domain
 * @callback: returns what [func@AuthDomainDigest.encode_password_sha256] gave
 * @user_data: data for @callback
 * @dnotify: frees @user_data
 *
 * Sets the callback for requests that use SHA-256, and turns on
 * [property@AuthDomainDigest:sha256-enabled].
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_auth_domain_digest_set_sha256_auth_callback (SoupAuthDomainDigest *domain, SoupAuthDomainDigestAuthCallback callback, gpointer user_data, GDestroyNotify dnotify);

/**
 * soup_auth_domain_digest_encode_password:
 * @username: a user's name
 * @realm: the domain's realm
 * @password: the user's password
 *
 * Hashes a password with MD5, as in an `htdigest` file.
 *
 * The result is enough to log in to this realm, so guard it like a password.
 *
 * Returns: 32 hexadecimal digits
 */
SOUP_AVAILABLE_IN_ALL
char *soup_auth_domain_digest_encode_password (const char *username, const char *realm, const char *password);

/**
 * soup_auth_domain_digest_encode_password_sha256:
 * @username: a user's name
 * @realm: the domain's realm
 * @password: the user's password
 *
 * Like [func@AuthDomainDigest.encode_password], with SHA-256.
 *
 * Returns: 64 hexadecimal digits
 */
SOUP_AVAILABLE_IN_BISQUE
char *soup_auth_domain_digest_encode_password_sha256 (const char *username, const char *realm, const char *password);

/**
 * soup_auth_domain_digest_check_encoded_password:
 * @domain: a domain
 * @msg: a request
 * @username: a user's name
 * @encoded_password: that user's encoded password, in the request's algorithm
 *
 * Like [method@AuthDomain.check_password], for a callback that has deferred its
 * verdict and now has the encoded password.
 *
 * Returns: %TRUE if the request was made with it, and is neither stale nor a replay
 */
SOUP_AVAILABLE_IN_BISQUE
gboolean soup_auth_domain_digest_check_encoded_password (SoupAuthDomainDigest *domain, SoupServerMessage *msg, const char *username, const char *encoded_password);

/**
 * soup_auth_domain_digest_set_secret:
 * @domain: a domain
 * @secret: (array length=length) (element-type guint8): at least 16 random bytes
 * @length: the size of @secret
 * @error: where to report a secret that is too short
 *
 * Replaces the random key that signs nonces, so that the workers of one service
 * accept each other's.
 *
 * Each worker still keeps its own record of requests, so a captured request
 * can be replayed once to each other worker until its nonce expires.
 *
 * Returns: %TRUE if the secret was set
 */
SOUP_AVAILABLE_IN_BISQUE
gboolean soup_auth_domain_digest_set_secret (SoupAuthDomainDigest *domain, const guint8 *secret, gsize length, GError **error);

G_END_DECLS
