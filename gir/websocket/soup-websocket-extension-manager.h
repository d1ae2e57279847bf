/* A session's WebSocket extensions. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupWebsocketExtensionManager:
 *
 * The feature that lets a [class@Session] offer WebSocket extensions.
 *
 * It starts with [class@WebsocketExtensionDeflate]. [method@Session.add_feature_by_type] and
 * [method@Session.remove_feature_by_type] change the list, and
 * [method@Message.disable_feature] leaves one out for a message.
 */
#define SOUP_TYPE_WEBSOCKET_EXTENSION_MANAGER (soup_websocket_extension_manager_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_FINAL_TYPE (SoupWebsocketExtensionManager, soup_websocket_extension_manager, SOUP,
                      WEBSOCKET_EXTENSION_MANAGER, GObject)

G_END_DECLS
