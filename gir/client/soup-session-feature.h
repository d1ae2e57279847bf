/* The interface of the objects that extend a session. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupSessionFeature:
 *
 * An object that adds a behaviour, such as cookies or logging, to a [class@Session].
 *
 * Add one with [method@Session.add_feature]. To write your own, derive from a class that
 * implements this interface, or connect to [signal@Session::request-queued].
 */
#define SOUP_TYPE_SESSION_FEATURE (soup_session_feature_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_INTERFACE (SoupSessionFeature, soup_session_feature, SOUP, SESSION_FEATURE, GObject)

G_END_DECLS
