/* Public suffixes. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupTLDError:
 * @SOUP_TLD_ERROR_INVALID_HOSTNAME: the name starts with a dot
 * @SOUP_TLD_ERROR_IS_IP_ADDRESS: the name is an IP address
 * @SOUP_TLD_ERROR_NOT_ENOUGH_DOMAINS: the name is itself a public suffix
 * @SOUP_TLD_ERROR_NO_BASE_DOMAIN: the name ends in no listed suffix
 * @SOUP_TLD_ERROR_NO_PSL_DATA: there is no list, which cannot happen since one is built in
 *
 * Why a host has no base domain.
 */
typedef enum {
  SOUP_TLD_ERROR_INVALID_HOSTNAME,
  SOUP_TLD_ERROR_IS_IP_ADDRESS,
  SOUP_TLD_ERROR_NOT_ENOUGH_DOMAINS,
  SOUP_TLD_ERROR_NO_BASE_DOMAIN,
  SOUP_TLD_ERROR_NO_PSL_DATA
} SoupTLDError;

#define SOUP_TYPE_TLD_ERROR (soup_tld_error_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_tld_error_get_type (void);

#define SOUP_TLD_ERROR (soup_tld_error_quark ())

/**
 * soup_tld_error_quark:
 *
 * Gets the domain of [error@TLDError].
 *
 * Returns: the domain
 */
SOUP_AVAILABLE_IN_ALL
GQuark soup_tld_error_quark (void);

/**
 * soup_tld_get_base_domain:
 * @hostname: a host name, in Unicode or Punycode
 * @error: a place for a [error@TLDError]
 *
 * Finds the part of @hostname that someone registered: its public suffix and one more label.
 *
 * For `www.example.co.uk` that is `example.co.uk`.
 *
 * Returns: the end of @hostname, or %NULL on an error
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_tld_get_base_domain (const char *hostname, GError **error);

/**
 * soup_tld_domain_is_public_suffix:
 * @domain: a domain, in Unicode or Punycode
 *
 * Looks @domain up in the system's public suffix list.
 *
 * Returns: whether anyone can register names under it, as under `com` or `co.uk`
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_tld_domain_is_public_suffix (const char *domain);

G_END_DECLS
