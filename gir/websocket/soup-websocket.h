/* The enumerations of WebSockets, and their handshake for programs that do it themselves. */

#pragma once

#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupWebsocketError:
 * @SOUP_WEBSOCKET_ERROR_FAILED: None of the others.
 * @SOUP_WEBSOCKET_ERROR_NOT_WEBSOCKET: The peer did not try to speak WebSocket.
 * @SOUP_WEBSOCKET_ERROR_BAD_HANDSHAKE: The handshake was malformed, or the two ends agree on no protocol.
 * @SOUP_WEBSOCKET_ERROR_BAD_ORIGIN: The request came from an origin that the server does not accept.
 *
 * Why a handshake or a send failed.
 */
typedef enum {
  SOUP_WEBSOCKET_ERROR_FAILED = 0,
  SOUP_WEBSOCKET_ERROR_NOT_WEBSOCKET = 1,
  SOUP_WEBSOCKET_ERROR_BAD_HANDSHAKE = 2,
  SOUP_WEBSOCKET_ERROR_BAD_ORIGIN = 3
} SoupWebsocketError;

#define SOUP_TYPE_WEBSOCKET_ERROR (soup_websocket_error_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_websocket_error_get_type (void);

#define SOUP_WEBSOCKET_ERROR (soup_websocket_error_quark ())

/**
 * soup_websocket_error_quark:
 *
 * Gets the domain of WebSocket errors.
 *
 * Returns: the domain
 */
SOUP_AVAILABLE_IN_ALL
GQuark soup_websocket_error_quark (void);

/**
 * SoupWebsocketConnectionType:
 * @SOUP_WEBSOCKET_CONNECTION_UNKNOWN: Neither. No working connection has this type.
 * @SOUP_WEBSOCKET_CONNECTION_CLIENT: The end that asked for the connection.
 * @SOUP_WEBSOCKET_CONNECTION_SERVER: The end that accepted it.
 *
 * Which end of a WebSocket this is.
 */
typedef enum {
  SOUP_WEBSOCKET_CONNECTION_UNKNOWN = 0,
  SOUP_WEBSOCKET_CONNECTION_CLIENT = 1,
  SOUP_WEBSOCKET_CONNECTION_SERVER = 2
} SoupWebsocketConnectionType;

#define SOUP_TYPE_WEBSOCKET_CONNECTION_TYPE (soup_websocket_connection_type_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_websocket_connection_type_get_type (void);

/**
 * SoupWebsocketDataType:
 * @SOUP_WEBSOCKET_DATA_TEXT: UTF-8.
 * @SOUP_WEBSOCKET_DATA_BINARY: Any bytes.
 *
 * What a message holds.
 */
typedef enum {
  SOUP_WEBSOCKET_DATA_TEXT = 1,
  SOUP_WEBSOCKET_DATA_BINARY = 2
} SoupWebsocketDataType;

#define SOUP_TYPE_WEBSOCKET_DATA_TYPE (soup_websocket_data_type_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_websocket_data_type_get_type (void);

/**
 * SoupWebsocketCloseCode:
 * @SOUP_WEBSOCKET_CLOSE_NORMAL: The work is done.
 * @SOUP_WEBSOCKET_CLOSE_GOING_AWAY: The server is stopping, or the user has left the page.
 * @SOUP_WEBSOCKET_CLOSE_PROTOCOL_ERROR: A frame broke the protocol.
 * @SOUP_WEBSOCKET_CLOSE_UNSUPPORTED_DATA: A message was of a type that this end does not take.
 * @SOUP_WEBSOCKET_CLOSE_NO_STATUS: Stands for a close frame without a code.
 * @SOUP_WEBSOCKET_CLOSE_ABNORMAL: Stands for an end without a close frame. It cannot be sent.
 * @SOUP_WEBSOCKET_CLOSE_BAD_DATA: A message was malformed, such as text that is not UTF-8.
 * @SOUP_WEBSOCKET_CLOSE_POLICY_VIOLATION: The peer broke a rule of the program.
 * @SOUP_WEBSOCKET_CLOSE_TOO_BIG: A frame or a message was past a limit.
 * @SOUP_WEBSOCKET_CLOSE_NO_EXTENSION: The server lacks an extension that the client needs.
 * @SOUP_WEBSOCKET_CLOSE_SERVER_ERROR: This end met a fault of its own.
 * @SOUP_WEBSOCKET_CLOSE_TLS_HANDSHAKE: Stands for a failed TLS handshake. It cannot be sent.
 *
 * The close codes of RFC 6455. Programs may also use 3000 to 4999.
 *
 * An error that ends a connection has the code that was sent, in [error@WebsocketError]'s
 * domain.
 */
typedef enum {
  SOUP_WEBSOCKET_CLOSE_NORMAL = 1000,
  SOUP_WEBSOCKET_CLOSE_GOING_AWAY = 1001,
  SOUP_WEBSOCKET_CLOSE_PROTOCOL_ERROR = 1002,
  SOUP_WEBSOCKET_CLOSE_UNSUPPORTED_DATA = 1003,
  SOUP_WEBSOCKET_CLOSE_NO_STATUS = 1005,
  SOUP_WEBSOCKET_CLOSE_ABNORMAL = 1006,
  SOUP_WEBSOCKET_CLOSE_BAD_DATA = 1007,
  SOUP_WEBSOCKET_CLOSE_POLICY_VIOLATION = 1008,
  SOUP_WEBSOCKET_CLOSE_TOO_BIG = 1009,
  SOUP_WEBSOCKET_CLOSE_NO_EXTENSION = 1010,
  SOUP_WEBSOCKET_CLOSE_SERVER_ERROR = 1011,
  SOUP_WEBSOCKET_CLOSE_TLS_HANDSHAKE = 1015
} SoupWebsocketCloseCode;

#define SOUP_TYPE_WEBSOCKET_CLOSE_CODE (soup_websocket_close_code_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_websocket_close_code_get_type (void);

/**
 * SoupWebsocketState:
 * @SOUP_WEBSOCKET_STATE_OPEN: Messages go both ways.
 * @SOUP_WEBSOCKET_STATE_CLOSING: This end has sent its close frame. Messages may still arrive.
 * @SOUP_WEBSOCKET_STATE_CLOSED: The connection is over.
 *
 * How far a WebSocket is from its end.
 */
typedef enum {
  SOUP_WEBSOCKET_STATE_OPEN = 1,
  SOUP_WEBSOCKET_STATE_CLOSING = 2,
  SOUP_WEBSOCKET_STATE_CLOSED = 3
} SoupWebsocketState;

#define SOUP_TYPE_WEBSOCKET_STATE (soup_websocket_state_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_websocket_state_get_type (void);

/**
 * soup_websocket_client_prepare_handshake:
 * @msg: the request
 * @origin: (nullable): the value of `Origin`
 * @protocols: (nullable) (array zero-terminated=1): the protocols to offer
 * @supported_extensions: (nullable) (element-type GObject.TypeClass): the classes of the extensions to use
 *
 * Adds the header fields of a WebSocket handshake to @msg.
 *
 * [method@Session.websocket_connect_async] does this for you.
 */
SOUP_AVAILABLE_IN_ALL
void soup_websocket_client_prepare_handshake (SoupMessage *msg,
                                              const char *origin,
                                              char **protocols,
                                              GPtrArray *supported_extensions);

/**
 * soup_websocket_client_verify_handshake:
 * @msg: a prepared request, with its response
 * @supported_extensions: (nullable) (element-type GObject.TypeClass): the classes of the extensions to use
 * @accepted_extensions: (out) (optional) (element-type SoupWebsocketExtension): the extensions that were agreed on
 * @error: return location for an error
 *
 * Checks that the response to @msg completes the handshake.
 *
 * Returns: whether it does
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_websocket_client_verify_handshake (SoupMessage *msg,
                                                 GPtrArray *supported_extensions,
                                                 GList **accepted_extensions,
                                                 GError **error);

/**
 * soup_websocket_server_check_handshake:
 * @msg: the request
 * @origin: (nullable): the only origin to accept
 * @protocols: (nullable) (array zero-terminated=1): the protocols to accept
 * @supported_extensions: (nullable) (element-type GObject.TypeClass): the classes of the extensions to use
 * @error: return location for an error
 *
 * Checks that @msg is a handshake which [func@websocket_server_process_handshake] would
 * accept, and leaves its response alone.
 *
 * Returns: whether it is
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_websocket_server_check_handshake (SoupServerMessage *msg,
                                                const char *origin,
                                                char **protocols,
                                                GPtrArray *supported_extensions,
                                                GError **error);

/**
 * soup_websocket_server_process_handshake:
 * @msg: the request
 * @expected_origin: (nullable): the only origin to accept
 * @protocols: (nullable) (array zero-terminated=1): the protocols to accept, best first
 * @supported_extensions: (nullable) (element-type GObject.TypeClass): the classes of the extensions to use
 * @accepted_extensions: (out) (optional) (element-type SoupWebsocketExtension): the extensions that were agreed on
 *
 * Answers a handshake: with 101, or else with 400 or 403 and the reason.
 *
 * Once the 101 is written, steal the connection and pass it to [ctor@WebsocketConnection.new].
 * [method@Server.add_websocket_handler] does all of this for you.
 *
 * Returns: whether the answer is 101
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_websocket_server_process_handshake (SoupServerMessage *msg,
                                                  const char *expected_origin,
                                                  char **protocols,
                                                  GPtrArray *supported_extensions,
                                                  GList **accepted_extensions);

G_END_DECLS
