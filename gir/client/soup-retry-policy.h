/* The feature that sends a request again after a passing failure. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupRetryPolicy:
 *
 * A session feature that sends an idempotent request again after a failure that may pass.
 *
 * Those are the statuses 408, 429, 502, 503 and 504, and a connection that cannot be made, breaks
 * or falls silent before the response's head. The waits double, with jitter, and last at least as
 * long as `Retry-After` says. If a wait would be longer than [property@RetryPolicy:max-delay] or
 * pass [property@Message:total-timeout], the program gets the last response or error at once.
 */
#define SOUP_TYPE_RETRY_POLICY (soup_retry_policy_get_type ())
SOUP_AVAILABLE_IN_BISQUE
G_DECLARE_FINAL_TYPE (SoupRetryPolicy, soup_retry_policy, SOUP, RETRY_POLICY, GObject)

/**
 * SoupRetryPolicy:max-retries:
 *
 * How often one message is sent again at most.
 */

/**
 * SoupRetryPolicy:initial-delay:
 *
 * The seconds that the first wait lasts at most, unless the server asks for more.
 */

/**
 * SoupRetryPolicy:max-delay:
 *
 * The seconds that any wait lasts at most.
 */

/**
 * soup_retry_policy_new:
 *
 * Creates a policy, for [method@Session.add_feature].
 *
 * Returns: (transfer full): the policy
 */
SOUP_AVAILABLE_IN_BISQUE
SoupRetryPolicy *soup_retry_policy_new (void);

/**
 * soup_retry_policy_get_max_retries:
 * @policy: a policy
 *
 * Gets [property@RetryPolicy:max-retries].
 *
 * Returns: the number
 */
SOUP_AVAILABLE_IN_BISQUE
guint soup_retry_policy_get_max_retries (SoupRetryPolicy *policy);

/**
 * soup_retry_policy_set_max_retries:
 * @policy: a policy
 * @count: the number
 *
 * Sets [property@RetryPolicy:max-retries].
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_retry_policy_set_max_retries (SoupRetryPolicy *policy, guint count);

/**
 * soup_retry_policy_get_initial_delay:
 * @policy: a policy
 *
 * Gets [property@RetryPolicy:initial-delay].
 *
 * Returns: the seconds
 */
SOUP_AVAILABLE_IN_BISQUE
double soup_retry_policy_get_initial_delay (SoupRetryPolicy *policy);

/**
 * soup_retry_policy_set_initial_delay:
 * @policy: a policy
 * @seconds: the seconds
 *
 * Sets [property@RetryPolicy:initial-delay].
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_retry_policy_set_initial_delay (SoupRetryPolicy *policy, double seconds);

/**
 * soup_retry_policy_get_max_delay:
 * @policy: a policy
 *
 * Gets [property@RetryPolicy:max-delay].
 *
 * Returns: the seconds
 */
SOUP_AVAILABLE_IN_BISQUE
double soup_retry_policy_get_max_delay (SoupRetryPolicy *policy);

/**
 * soup_retry_policy_set_max_delay:
 * @policy: a policy
 * @seconds: the seconds
 *
 * Sets [property@RetryPolicy:max-delay].
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_retry_policy_set_max_delay (SoupRetryPolicy *policy, double seconds);

G_END_DECLS
