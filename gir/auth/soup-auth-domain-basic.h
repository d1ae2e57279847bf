/* Basic authentication for a server. */

#pragma once

#include "soup-auth-domain.h"

G_BEGIN_DECLS

/**
 * SoupAuthDomainBasic:
 *
 * An [class@AuthDomain] for the Basic scheme of RFC 7617.
 *
 * Every request carries the password, so use it over TLS.
 */
#define SOUP_TYPE_AUTH_DOMAIN_BASIC (soup_auth_domain_basic_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_FINAL_TYPE (SoupAuthDomainBasic, soup_auth_domain_basic, SOUP, AUTH_DOMAIN_BASIC, SoupAuthDomain)

/**
 * SoupAuthDomainBasic:auth-callback: (type SoupAuthDomainBasicAuthCallback)
 *
 * The function of [method@AuthDomainBasic.set_auth_callback].
 */

/**
 * SoupAuthDomainBasic:auth-data:
 *
 * The data for [property@AuthDomainBasic:auth-callback].
 */

/**
 * soup_auth_domain_basic_new: (constructor)
 * @optname1: the name of a property, or %NULL
 * @...: its value, further names and values, and %NULL
 *
 * Makes a domain. Give it at least a [property@AuthDomain:realm].
 *
 * Returns: (transfer full): the domain
 */
SOUP_AVAILABLE_IN_ALL
SoupAuthDomain *soup_auth_domain_basic_new (const char *optname1, ...) G_GNUC_NULL_TERMINATED;

/**
 * SoupAuthDomainBasicAuthCallback:
 * @domain: (type SoupAuthDomainBasic): the domain
 * @msg: the request
 * @username: the name that the client sent, in UTF-8
 * @password: the password that the client sent, in UTF-8
 * @user_data: (closure): the data given with the callback
 *
 * Judges a name and a password. For a slow check, see [method@AuthDomain.defer].
 *
 * Returns: %TRUE to let the request in
 */
typedef gboolean (*SoupAuthDomainBasicAuthCallback) (SoupAuthDomain *domain, SoupServerMessage *msg, const char *username, const char *password, gpointer user_data);

/**
 * soup_auth_domain_basic_set_auth_callback:
 * @domain: (type SoupAuthDomainBasic): a domain
 * @callback: the callback
 * @user_data: data for @callback
 * @dnotify: frees @user_data
 *
 * Sets the callback that judges names and passwords.
 */
SOUP_AVAILABLE_IN_ALL
void soup_auth_domain_basic_set_auth_callback (SoupAuthDomain *domain, SoupAuthDomainBasicAuthCallback callback, gpointer user_data, GDestroyNotify dnotify);

G_END_DECLS
