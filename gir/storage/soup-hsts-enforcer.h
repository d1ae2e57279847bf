/* The enforcer that keeps HSTS policies in memory, and is the base of the others. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupHSTSEnforcer:
 *
 * A [iface@SessionFeature] that remembers the hosts that demand HTTPS, and sends their `http`
 * requests over it.
 *
 * Such a message emits [signal@Message::hsts-enforced], and no handler can accept a bad
 * certificate for it. This class keeps the policies in memory, and [class@HSTSEnforcerDB] also in
 * a file.
 */
#define SOUP_TYPE_HSTS_ENFORCER (soup_hsts_enforcer_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_DERIVABLE_TYPE (SoupHSTSEnforcer, soup_hsts_enforcer, SOUP, HSTS_ENFORCER, GObject)

/**
 * SoupHSTSEnforcerClass:
 * @parent_class: the parent class
 * @is_persistent: tells whether the policies outlive the enforcer
 * @has_valid_policy: tells whether a host has a policy of its own
 * @changed: the class handler of [signal@HSTSEnforcer::changed]
 *
 * What a subclass overrides to store policies, or to know more of them.
 */
struct _SoupHSTSEnforcerClass {
  GObjectClass parent_class;

  gboolean (*is_persistent) (SoupHSTSEnforcer *hsts_enforcer);
  gboolean (*has_valid_policy) (SoupHSTSEnforcer *hsts_enforcer, const char *domain);
  void (*changed) (SoupHSTSEnforcer *enforcer, SoupHSTSPolicy *old_policy, SoupHSTSPolicy *new_policy);

  /*< private >*/
  gpointer padding[4];
};

/**
 * SoupHSTSEnforcer::changed:
 * @hsts_enforcer: the enforcer
 * @old_policy: the policy that went, or %NULL if one was added
 * @new_policy: the policy that came, or %NULL if one was removed
 *
 * Emitted after each change, on the thread that made it.
 */

/**
 * soup_hsts_enforcer_new:
 *
 * Makes an enforcer without policies.
 *
 * Returns: (transfer full): the enforcer
 */
SOUP_AVAILABLE_IN_ALL
SoupHSTSEnforcer *soup_hsts_enforcer_new (void);

/**
 * soup_hsts_enforcer_set_policy:
 * @hsts_enforcer: an enforcer
 * @policy: a policy
 *
 * Replaces the policy of a host. One that has expired only removes it.
 *
 * A host has a session policy apart from its ordinary one, which no server can remove.
 */
SOUP_AVAILABLE_IN_ALL
void soup_hsts_enforcer_set_policy (SoupHSTSEnforcer *hsts_enforcer, SoupHSTSPolicy *policy);

/**
 * soup_hsts_enforcer_set_session_policy:
 * @hsts_enforcer: an enforcer
 * @domain: a host name
 * @include_subdomains: whether it also holds for every name under @domain
 *
 * Demands HTTPS of @domain as long as the enforcer lives.
 */
SOUP_AVAILABLE_IN_ALL
void soup_hsts_enforcer_set_session_policy (SoupHSTSEnforcer *hsts_enforcer,
                                            const char *domain,
                                            gboolean include_subdomains);

/**
 * soup_hsts_enforcer_has_valid_policy:
 * @hsts_enforcer: an enforcer
 * @domain: a host name
 *
 * Looks for a policy of @domain itself, not of the domains above it.
 *
 * Returns: whether there is one
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_hsts_enforcer_has_valid_policy (SoupHSTSEnforcer *hsts_enforcer, const char *domain);

/**
 * soup_hsts_enforcer_is_persistent:
 * @hsts_enforcer: an enforcer
 *
 * Tells an enforcer with a file from one without.
 *
 * Returns: whether the policies outlive the enforcer
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_hsts_enforcer_is_persistent (SoupHSTSEnforcer *hsts_enforcer);

/**
 * soup_hsts_enforcer_get_domains:
 * @hsts_enforcer: an enforcer
 * @session_policies: whether to include the session policies
 *
 * Lists the hosts that have a policy.
 *
 * Returns: (transfer full) (element-type utf8): their names
 */
SOUP_AVAILABLE_IN_ALL
GList *soup_hsts_enforcer_get_domains (SoupHSTSEnforcer *hsts_enforcer, gboolean session_policies);

/**
 * soup_hsts_enforcer_get_policies:
 * @hsts_enforcer: an enforcer
 * @session_policies: whether to include the session policies
 *
 * Lists the policies in force.
 *
 * Returns: (transfer full) (element-type SoupHSTSPolicy): copies of them
 */
SOUP_AVAILABLE_IN_ALL
GList *soup_hsts_enforcer_get_policies (SoupHSTSEnforcer *hsts_enforcer, gboolean session_policies);

G_END_DECLS
