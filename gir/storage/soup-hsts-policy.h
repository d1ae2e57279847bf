/* One host's demand for HTTPS. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupHSTSPolicy:
 *
 * A host's demand to be reached over HTTPS only. An [class@HSTSEnforcer] acts on it.
 */
#define SOUP_TYPE_HSTS_POLICY (soup_hsts_policy_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_hsts_policy_get_type (void);

/**
 * SOUP_HSTS_POLICY_MAX_AGE_PAST:
 *
 * The lifetime of a policy that has expired, and so removes its host's.
 */
#define SOUP_HSTS_POLICY_MAX_AGE_PAST (0)

/**
 * soup_hsts_policy_new:
 * @domain: a host name
 * @max_age: seconds to hold, from now
 * @include_subdomains: whether it also holds for every name under @domain
 *
 * Makes a policy.
 *
 * Returns: (transfer full): the policy
 */
SOUP_AVAILABLE_IN_ALL
SoupHSTSPolicy *soup_hsts_policy_new (const char *domain,
                                      unsigned long max_age,
                                      gboolean include_subdomains);

/**
 * soup_hsts_policy_new_full:
 * @domain: a host name
 * @max_age: the lifetime that it was given, in seconds
 * @expires: when it ends, or %NULL for a session policy
 * @include_subdomains: whether it also holds for every name under @domain
 *
 * Makes a policy that began earlier, as when loading one.
 *
 * Returns: (transfer full): the policy
 */
SOUP_AVAILABLE_IN_ALL
SoupHSTSPolicy *soup_hsts_policy_new_full (const char *domain,
                                           unsigned long max_age,
                                           GDateTime *expires,
                                           gboolean include_subdomains);

/**
 * soup_hsts_policy_new_session_policy:
 * @domain: a host name
 * @include_subdomains: whether it also holds for every name under @domain
 *
 * Makes a policy that holds as long as its enforcer, and is never stored.
 *
 * Returns: (transfer full): the policy
 */
SOUP_AVAILABLE_IN_ALL
SoupHSTSPolicy *soup_hsts_policy_new_session_policy (const char *domain,
                                                     gboolean include_subdomains);

/**
 * soup_hsts_policy_new_from_response:
 * @msg: a message
 *
 * Reads the first `Strict-Transport-Security` header of the response.
 *
 * Returns: (transfer full) (nullable): the policy, or %NULL if the header is missing or invalid
 */
SOUP_AVAILABLE_IN_ALL
SoupHSTSPolicy *soup_hsts_policy_new_from_response (SoupMessage *msg);

/**
 * soup_hsts_policy_copy:
 * @policy: a policy
 *
 * Copies a policy.
 *
 * Returns: (transfer full): the copy
 */
SOUP_AVAILABLE_IN_ALL
SoupHSTSPolicy *soup_hsts_policy_copy (SoupHSTSPolicy *policy);

/**
 * soup_hsts_policy_free:
 * @policy: (transfer full): a policy
 *
 * Frees a policy.
 */
SOUP_AVAILABLE_IN_ALL
void soup_hsts_policy_free (SoupHSTSPolicy *policy);

/**
 * soup_hsts_policy_equal:
 * @policy1: a policy
 * @policy2: another
 *
 * Compares two policies.
 *
 * Returns: whether all their parts are the same
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_hsts_policy_equal (SoupHSTSPolicy *policy1, SoupHSTSPolicy *policy2);

/**
 * soup_hsts_policy_get_domain:
 * @policy: a policy
 *
 * Gets the host.
 *
 * Returns: the name, with international labels in Unicode
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_hsts_policy_get_domain (SoupHSTSPolicy *policy);

/**
 * soup_hsts_policy_get_expires:
 * @policy: a policy
 *
 * Gets when the policy ends.
 *
 * Returns: (transfer full): the time, or %NULL for a session policy
 */
SOUP_AVAILABLE_IN_ALL
GDateTime *soup_hsts_policy_get_expires (SoupHSTSPolicy *policy);

/**
 * soup_hsts_policy_get_max_age:
 * @policy: a policy
 *
 * Gets the lifetime that the policy was given.
 *
 * Returns: the seconds
 */
SOUP_AVAILABLE_IN_ALL
gulong soup_hsts_policy_get_max_age (SoupHSTSPolicy *policy);

/**
 * soup_hsts_policy_includes_subdomains:
 * @policy: a policy
 *
 * Gets how far the policy reaches.
 *
 * Returns: whether it also holds for every name under its host
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_hsts_policy_includes_subdomains (SoupHSTSPolicy *policy);

/**
 * soup_hsts_policy_is_expired:
 * @policy: a policy
 *
 * Compares the end of the policy with the clock.
 *
 * Returns: whether it has ended
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_hsts_policy_is_expired (SoupHSTSPolicy *policy);

/**
 * soup_hsts_policy_is_session_policy:
 * @policy: a policy
 *
 * Tells a session policy from an ordinary one.
 *
 * Returns: whether it holds as long as its enforcer
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_hsts_policy_is_session_policy (SoupHSTSPolicy *policy);

G_DEFINE_AUTOPTR_CLEANUP_FUNC (SoupHSTSPolicy, soup_hsts_policy_free)

G_END_DECLS
