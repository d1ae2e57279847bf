/* Accepting WebSockets on a server, and opening them with a session. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupServerWebsocketCallback:
 * @server: the server
 * @msg: the handshake
 * @path: its path
 * @connection: the new WebSocket
 * @user_data: (closure): the data given with the callback
 *
 * Receives a WebSocket. Take a reference to @connection to keep it open.
 */
typedef void (*SoupServerWebsocketCallback) (SoupServer *server,
                                             SoupServerMessage *msg,
                                             const char *path,
                                             SoupWebsocketConnection *connection,
                                             gpointer user_data);

/**
 * soup_server_add_websocket_handler:
 * @server: a server
 * @path: (nullable): the prefix to serve, or %NULL for every path
 * @origin: (nullable): the only origin to accept
 * @protocols: (nullable) (array zero-terminated=1): the protocols to accept, best first
 * @callback: (scope notified) (destroy destroy): receives each WebSocket
 * @user_data: data for @callback
 * @destroy: frees @user_data
 *
 * Accepts WebSockets under @path, unless auth or another handler has set a status.
 *
 * For checks of your own, add an ordinary handler to @path that sets an error status.
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_add_websocket_handler (SoupServer *server,
                                        const char *path,
                                        const char *origin,
                                        char **protocols,
                                        SoupServerWebsocketCallback callback,
                                        gpointer user_data,
                                        GDestroyNotify destroy);

/**
 * soup_server_add_websocket_extension:
 * @server: a server
 * @extension_type: a subclass of [class@WebsocketExtension]
 *
 * Supports an extension, beside [class@WebsocketExtensionDeflate].
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_add_websocket_extension (SoupServer *server, GType extension_type);

/**
 * soup_server_remove_websocket_extension:
 * @server: a server
 * @extension_type: a subclass of [class@WebsocketExtension]
 *
 * Stops supporting an extension, on connections that are accepted from now on.
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_remove_websocket_extension (SoupServer *server, GType extension_type);

/**
 * soup_session_websocket_connect_async:
 * @session: a session
 * @msg: a GET request for a `ws`, `wss`, `http` or `https` URI
 * @origin: (nullable): the value of `Origin`
 * @protocols: (nullable) (array zero-terminated=1): the protocols to offer
 * @io_priority: the priority of the task
 * @cancellable: (nullable): cancels the handshake
 * @callback: (scope async): called when the handshake has ended
 * @user_data: data for @callback
 *
 * Sends @msg as a WebSocket handshake, through redirects and authentication.
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_websocket_connect_async (SoupSession *session,
                                           SoupMessage *msg,
                                           const char *origin,
                                           char **protocols,
                                           int io_priority,
                                           GCancellable *cancellable,
                                           GAsyncReadyCallback callback,
                                           gpointer user_data);

/**
 * soup_session_websocket_connect_finish:
 * @session: a session
 * @result: the result that the callback got
 * @error: return location for an error
 *
 * Gets the WebSocket. A final status other than 101 is %SOUP_WEBSOCKET_ERROR_NOT_WEBSOCKET,
 * and is left on the message.
 *
 * Returns: (transfer full): the WebSocket, or %NULL on error
 */
SOUP_AVAILABLE_IN_ALL
SoupWebsocketConnection *soup_session_websocket_connect_finish (SoupSession *session,
                                                                GAsyncResult *result,
                                                                GError **error);

G_END_DECLS
