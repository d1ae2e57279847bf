/* One end of a WebSocket. */

#pragma once

#include "soup-websocket.h"

G_BEGIN_DECLS

/**
 * SoupWebsocketConnection:
 *
 * One end of a WebSocket.
 *
 * [method@Server.add_websocket_handler] and [method@Session.websocket_connect_async] make
 * these. Signals are emitted on the main context that was the thread's default then, and any
 * thread may send. Hold a reference for as long as you want the connection: dropping the last
 * one drops it.
 */
#define SOUP_TYPE_WEBSOCKET_CONNECTION (soup_websocket_connection_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_FINAL_TYPE (SoupWebsocketConnection, soup_websocket_connection, SOUP,
                      WEBSOCKET_CONNECTION, GObject)

/**
 * SoupWebsocketConnection:io-stream:
 *
 * The stream that carries the frames.
 */

/**
 * SoupWebsocketConnection:connection-type:
 *
 * Which end this is.
 */

/**
 * SoupWebsocketConnection:uri:
 *
 * The URI that the client asked for.
 */

/**
 * SoupWebsocketConnection:origin:
 *
 * The origin that the client gave.
 */

/**
 * SoupWebsocketConnection:protocol:
 *
 * The protocol that the server chose.
 */

/**
 * SoupWebsocketConnection:state:
 *
 * How far the connection is from its end.
 */

/**
 * SoupWebsocketConnection:extensions:
 *
 * The `GList` of [class@WebsocketExtension] in use. The connection takes it over.
 */

/**
 * SoupWebsocketConnection:max-incoming-payload-size:
 *
 * The largest frame that is accepted, in bytes on the wire. A larger one
 * closes the connection with 1009. The default is 16 MiB, and 0 is no limit.
 */

/**
 * SoupWebsocketConnection:max-total-message-size:
 *
 * The largest message that is accepted, in bytes, counted while inflating. A larger one closes
 * the connection with 1009. The default is 64 MiB, and 0 is no limit short of 2 GiB.
 *
 * Until it is set, it follows a [property@WebsocketConnection:max-incoming-payload-size] that
 * allows more.
 */

/**
 * SoupWebsocketConnection:keepalive-interval:
 *
 * The seconds between pings. 0 sends none.
 */

/**
 * SoupWebsocketConnection:keepalive-pong-timeout:
 *
 * The seconds that a ping may go unanswered before the connection fails. 0 is for ever.
 */

/**
 * SoupWebsocketConnection:buffered-amount:
 *
 * The bytes that were sent and that the system has not taken yet.
 *
 * Changes are not notified: see [signal@WebsocketConnection::drained]. This is an addition of
 * Bisque.
 */

/**
 * SoupWebsocketConnection:reading-paused:
 *
 * Whether reading is paused. This is an addition of Bisque.
 */

/**
 * SoupWebsocketConnection::message:
 * @self: the WebSocket
 * @type: a [enum@WebsocketDataType]
 * @message: the data, with a NUL behind its end
 *
 * A message has arrived.
 */

/**
 * SoupWebsocketConnection::error:
 * @self: the WebSocket
 * @error: what went wrong
 *
 * The connection has failed, and will close. This is emitted at most once.
 *
 * For a fault of the peer, the code of @error is the [enum@WebsocketCloseCode] that it is
 * sent.
 */

/**
 * SoupWebsocketConnection::closing:
 * @self: the WebSocket
 *
 * Either end has begun an orderly close. The handler may send a last message.
 */

/**
 * SoupWebsocketConnection::closed:
 * @self: the WebSocket
 *
 * The connection is over, however it ended.
 */

/**
 * SoupWebsocketConnection::pong:
 * @self: the WebSocket
 * @message: the payload, with a NUL behind its end
 *
 * A pong has arrived.
 */

/**
 * SoupWebsocketConnection::drained:
 * @self: the WebSocket
 *
 * [property@WebsocketConnection:buffered-amount] is back at 0, after a send that left it
 * higher or that a handler of [signal@WebsocketConnection::message] made. This is
 * an addition of Bisque.
 */

/**
 * soup_websocket_connection_new:
 * @stream: a stream whose handshake is done
 * @uri: the URI that the client asked for
 * @type: which end this is
 * @origin: (nullable): the origin that the client gave
 * @protocol: (nullable): the protocol that the server chose
 * @extensions: (element-type SoupWebsocketExtension) (transfer full): the configured extensions
 *
 * Makes a WebSocket on @stream, which it reads on the thread-default main context.
 *
 * Returns: (transfer full): the WebSocket
 */
SOUP_AVAILABLE_IN_ALL
SoupWebsocketConnection *soup_websocket_connection_new (GIOStream *stream,
                                                        GUri *uri,
                                                        SoupWebsocketConnectionType type,
                                                        const char *origin,
                                                        const char *protocol,
                                                        GList *extensions);

/**
 * soup_websocket_connection_get_io_stream:
 * @self: a WebSocket
 *
 * Gets [property@WebsocketConnection:io-stream].
 *
 * Returns: (transfer none): the stream
 */
SOUP_AVAILABLE_IN_ALL
GIOStream *soup_websocket_connection_get_io_stream (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_get_connection_type:
 * @self: a WebSocket
 *
 * Gets [property@WebsocketConnection:connection-type].
 *
 * Returns: the type
 */
SOUP_AVAILABLE_IN_ALL
SoupWebsocketConnectionType soup_websocket_connection_get_connection_type (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_get_uri:
 * @self: a WebSocket
 *
 * Gets [property@WebsocketConnection:uri].
 *
 * Returns: (transfer none): the URI
 */
SOUP_AVAILABLE_IN_ALL
GUri *soup_websocket_connection_get_uri (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_get_origin:
 * @self: a WebSocket
 *
 * Gets [property@WebsocketConnection:origin].
 *
 * Returns: (nullable): the origin
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_websocket_connection_get_origin (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_get_protocol:
 * @self: a WebSocket
 *
 * Gets [property@WebsocketConnection:protocol].
 *
 * Returns: (nullable): the protocol
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_websocket_connection_get_protocol (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_get_extensions:
 * @self: a WebSocket
 *
 * Gets [property@WebsocketConnection:extensions].
 *
 * Returns: (element-type SoupWebsocketExtension) (transfer none): the extensions
 */
SOUP_AVAILABLE_IN_ALL
GList *soup_websocket_connection_get_extensions (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_get_state:
 * @self: a WebSocket
 *
 * Gets [property@WebsocketConnection:state].
 *
 * Returns: the state
 */
SOUP_AVAILABLE_IN_ALL
SoupWebsocketState soup_websocket_connection_get_state (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_get_close_code:
 * @self: a WebSocket
 *
 * Gets the code in the peer's close frame.
 *
 * Returns: the code, or 0 if no close frame has arrived
 */
SOUP_AVAILABLE_IN_ALL
gushort soup_websocket_connection_get_close_code (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_get_close_data:
 * @self: a WebSocket
 *
 * Gets the reason in the peer's close frame.
 *
 * Returns: the reason, or %NULL
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_websocket_connection_get_close_data (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_send_text:
 * @self: a WebSocket
 * @text: UTF-8
 *
 * Sends a text message. The connection must be open.
 */
SOUP_AVAILABLE_IN_ALL
void soup_websocket_connection_send_text (SoupWebsocketConnection *self, const char *text);

/**
 * soup_websocket_connection_send_binary:
 * @self: a WebSocket
 * @data: (array length=length) (element-type guint8) (nullable): the bytes
 * @length: their number
 *
 * Sends a binary message. The connection must be open.
 */
SOUP_AVAILABLE_IN_ALL
void soup_websocket_connection_send_binary (SoupWebsocketConnection *self,
                                            gconstpointer data,
                                            gsize length);

/**
 * soup_websocket_connection_send_message:
 * @self: a WebSocket
 * @type: what @message holds
 * @message: the data
 *
 * Sends a message, which a server need not copy. The connection must be open. Text must be
 * UTF-8, and may hold NULs.
 */
SOUP_AVAILABLE_IN_ALL
void soup_websocket_connection_send_message (SoupWebsocketConnection *self,
                                             SoupWebsocketDataType type,
                                             GBytes *message);

/**
 * soup_websocket_connection_close:
 * @self: a WebSocket
 * @code: a [enum@WebsocketCloseCode], or 3000 to 4999
 * @data: (nullable): the reason, which is cut to 123 bytes
 *
 * Starts the closing handshake, behind the messages already sent. A second call does nothing.
 *
 * [signal@WebsocketConnection::closed] follows when the peer has answered, or after five
 * seconds without progress.
 */
SOUP_AVAILABLE_IN_ALL
void soup_websocket_connection_close (SoupWebsocketConnection *self,
                                      gushort code,
                                      const char *data);

/**
 * soup_websocket_connection_get_max_incoming_payload_size:
 * @self: a WebSocket
 *
 * Gets [property@WebsocketConnection:max-incoming-payload-size].
 *
 * Returns: the bytes, or 0
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_websocket_connection_get_max_incoming_payload_size (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_set_max_incoming_payload_size:
 * @self: a WebSocket
 * @max_incoming_payload_size: the bytes, or 0
 *
 * Sets [property@WebsocketConnection:max-incoming-payload-size].
 */
SOUP_AVAILABLE_IN_ALL
void soup_websocket_connection_set_max_incoming_payload_size (SoupWebsocketConnection *self,
                                                              guint64 max_incoming_payload_size);

/**
 * soup_websocket_connection_get_max_total_message_size:
 * @self: a WebSocket
 *
 * Gets [property@WebsocketConnection:max-total-message-size].
 *
 * Returns: the bytes, or 0
 */
SOUP_AVAILABLE_IN_3_8
guint64 soup_websocket_connection_get_max_total_message_size (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_set_max_total_message_size:
 * @self: a WebSocket
 * @max_total_message_size: the bytes, or 0
 *
 * Sets [property@WebsocketConnection:max-total-message-size].
 */
SOUP_AVAILABLE_IN_3_8
void soup_websocket_connection_set_max_total_message_size (SoupWebsocketConnection *self,
                                                           guint64 max_total_message_size);

/**
 * soup_websocket_connection_get_keepalive_interval:
 * @self: a WebSocket
 *
 * Gets [property@WebsocketConnection:keepalive-interval].
 *
 * Returns: the seconds, or 0
 */
SOUP_AVAILABLE_IN_ALL
guint soup_websocket_connection_get_keepalive_interval (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_set_keepalive_interval:
 * @self: a WebSocket
 * @interval: the seconds, or 0
 *
 * Sets [property@WebsocketConnection:keepalive-interval].
 */
SOUP_AVAILABLE_IN_ALL
void soup_websocket_connection_set_keepalive_interval (SoupWebsocketConnection *self,
                                                       guint interval);

/**
 * soup_websocket_connection_get_keepalive_pong_timeout:
 * @self: a WebSocket
 *
 * Gets [property@WebsocketConnection:keepalive-pong-timeout].
 *
 * Returns: the seconds, or 0
 */
SOUP_AVAILABLE_IN_3_6
guint soup_websocket_connection_get_keepalive_pong_timeout (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_set_keepalive_pong_timeout:
 * @self: a WebSocket
 * @pong_timeout: the seconds, or 0
 *
 * Sets [property@WebsocketConnection:keepalive-pong-timeout].
 */
SOUP_AVAILABLE_IN_3_6
void soup_websocket_connection_set_keepalive_pong_timeout (SoupWebsocketConnection *self,
                                                           guint pong_timeout);

/**
 * soup_websocket_connection_get_buffered_amount:
 * @self: a WebSocket
 *
 * Gets [property@WebsocketConnection:buffered-amount].
 *
 * Returns: the bytes
 */
SOUP_AVAILABLE_IN_BISQUE
guint64 soup_websocket_connection_get_buffered_amount (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_ping:
 * @self: a WebSocket
 * @payload: (nullable): up to 125 bytes
 * @error: a place for an error
 *
 * Sends a ping, behind the messages already sent. The peer's answer is a
 * [signal@WebsocketConnection::pong] with the same payload.
 *
 * Returns: %FALSE if the payload is too large, or the connection is no longer open
 */
SOUP_AVAILABLE_IN_BISQUE
gboolean soup_websocket_connection_ping (SoupWebsocketConnection *self,
                                         GBytes *payload,
                                         GError **error);

/**
 * soup_websocket_connection_pause_reading:
 * @self: a WebSocket
 *
 * Delivers nothing until [method@WebsocketConnection.resume_reading], which in time holds the
 * peer up.
 *
 * If the connection is closed meanwhile, the messages that wait are discarded.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_websocket_connection_pause_reading (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_resume_reading:
 * @self: a WebSocket
 *
 * Ends a pause.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_websocket_connection_resume_reading (SoupWebsocketConnection *self);

/**
 * soup_websocket_connection_get_reading_paused:
 * @self: a WebSocket
 *
 * Gets [property@WebsocketConnection:reading-paused].
 *
 * Returns: whether reading is paused
 */
SOUP_AVAILABLE_IN_BISQUE
gboolean soup_websocket_connection_get_reading_paused (SoupWebsocketConnection *self);

G_END_DECLS
