/* The permessage-deflate extension. */

#pragma once

#include "soup-websocket-extension.h"

G_BEGIN_DECLS

/**
 * SoupWebsocketExtensionDeflate:
 *
 * Compression of messages, by RFC 7692.
 *
 * A [class@Server] accepts it by default. A [class@Session] offers it once it has a
 * [class@WebsocketExtensionManager].
 */
#define SOUP_TYPE_WEBSOCKET_EXTENSION_DEFLATE (soup_websocket_extension_deflate_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_FINAL_TYPE (SoupWebsocketExtensionDeflate, soup_websocket_extension_deflate, SOUP,
                      WEBSOCKET_EXTENSION_DEFLATE, SoupWebsocketExtension)

G_END_DECLS
