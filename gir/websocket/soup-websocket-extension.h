/* The base of WebSocket extensions. */

#pragma once

#include "soup-websocket.h"

G_BEGIN_DECLS

/**
 * SoupWebsocketExtension:
 *
 * The base of WebSocket extensions. Each connection has instances of its own.
 *
 * A subclass cannot implement `GInitable`.
 *
 * Pass a subclass to [method@Server.add_websocket_extension], or to
 * [method@Session.add_feature_by_type] on a session that has a
 * [class@WebsocketExtensionManager].
 */
#define SOUP_TYPE_WEBSOCKET_EXTENSION (soup_websocket_extension_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_DERIVABLE_TYPE (SoupWebsocketExtension, soup_websocket_extension, SOUP,
                          WEBSOCKET_EXTENSION, GObject)

/**
 * SoupWebsocketExtensionClass:
 * @parent_class: the parent class
 * @name: the name in `Sec-WebSocket-Extensions`
 * @configure: takes or refuses the peer's parameters
 * @get_request_params: gives the parameters of a client's offer
 * @get_response_params: gives the parameters of a server's answer
 * @process_outgoing_message: rewrites each frame that is sent
 * @process_incoming_message: rewrites each frame that arrives
 * @process_incoming_message_with_limit: takes the place of @process_incoming_message in an
 *   extension that expands frames. Since: 3.8
 *
 * The class of an extension. Only @name is required.
 */
struct _SoupWebsocketExtensionClass {
  GObjectClass parent_class;

  const char *name;

  gboolean (*configure) (SoupWebsocketExtension *extension,
                         SoupWebsocketConnectionType connection_type,
                         GHashTable *params,
                         GError **error);
  char *(*get_request_params) (SoupWebsocketExtension *extension);
  char *(*get_response_params) (SoupWebsocketExtension *extension);
  GBytes *(*process_outgoing_message) (SoupWebsocketExtension *extension,
                                       guint8 *header,
                                       GBytes *payload,
                                       GError **error);
  GBytes *(*process_incoming_message) (SoupWebsocketExtension *extension,
                                       guint8 *header,
                                       GBytes *payload,
                                       GError **error);
  GBytes *(*process_incoming_message_with_limit) (SoupWebsocketExtension *extension,
                                                  guint8 *header,
                                                  GBytes *payload,
                                                  guint64 max_output_size,
                                                  GError **error);

  /*< private >*/
  gpointer padding[5];
};

/**
 * soup_websocket_extension_class_set_name:
 * @klass: the class of a subclass
 * @name: the name in `Sec-WebSocket-Extensions`
 *
 * Names an extension, for languages that cannot write the field of the class.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_websocket_extension_class_set_name (SoupWebsocketExtensionClass *klass,
                                              const char *name);

/**
 * soup_websocket_extension_configure:
 * @extension: an extension
 * @connection_type: which end this is
 * @params: (nullable) (element-type utf8 utf8): the names and values of the parameters
 * @error: return location for an error
 *
 * Hands over the parameters that the peer named.
 *
 * Returns: whether @extension takes them
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_websocket_extension_configure (SoupWebsocketExtension *extension,
                                             SoupWebsocketConnectionType connection_type,
                                             GHashTable *params,
                                             GError **error);

/**
 * soup_websocket_extension_get_params:
 * @extension: an extension
 *
 * Gets the parameters of the last [method@WebsocketExtension.configure].
 * One without a value has %NULL.
 *
 * Returns: (transfer full) (element-type utf8 utf8): the parameters
 */
SOUP_AVAILABLE_IN_BISQUE
GHashTable *soup_websocket_extension_get_params (SoupWebsocketExtension *extension);

/**
 * soup_websocket_extension_get_request_params:
 * @extension: an extension
 *
 * Gets what follows the name in a client's offer, such as `; level=3`.
 *
 * Returns: (nullable) (transfer full): the parameters
 */
SOUP_AVAILABLE_IN_ALL
char *soup_websocket_extension_get_request_params (SoupWebsocketExtension *extension);

/**
 * soup_websocket_extension_get_response_params:
 * @extension: an extension
 *
 * Gets what follows the name in a server's answer.
 *
 * Returns: (nullable) (transfer full): the parameters
 */
SOUP_AVAILABLE_IN_ALL
char *soup_websocket_extension_get_response_params (SoupWebsocketExtension *extension);

/**
 * soup_websocket_extension_process_outgoing_message:
 * @extension: an extension
 * @header: (inout): the first byte of the frame
 * @payload: (transfer full): its payload
 * @error: return location for an error
 *
 * Rewrites a frame that is about to be sent.
 *
 * Returns: (transfer full): the new payload, or %NULL on error
 */
SOUP_AVAILABLE_IN_ALL
GBytes *soup_websocket_extension_process_outgoing_message (SoupWebsocketExtension *extension,
                                                           guint8 *header,
                                                           GBytes *payload,
                                                           GError **error);

/**
 * soup_websocket_extension_process_incoming_message:
 * @extension: an extension
 * @header: (inout): the first byte of the frame
 * @payload: (transfer full): its payload
 * @error: return location for an error
 *
 * Rewrites a frame that has arrived, and clears the reserved bits that @extension uses.
 *
 * Returns: (transfer full): the new payload, or %NULL on error
 */
SOUP_AVAILABLE_IN_ALL
GBytes *soup_websocket_extension_process_incoming_message (SoupWebsocketExtension *extension,
                                                           guint8 *header,
                                                           GBytes *payload,
                                                           GError **error);

/**
 * soup_websocket_extension_process_incoming_message_with_limit:
 * @extension: an extension
 * @header: (inout): the first byte of the frame
 * @payload: (transfer full): its payload
 * @max_output_size: the most bytes that the new payload may have
 * @error: return location for an error
 *
 * Like [method@WebsocketExtension.process_incoming_message], but an extension that expands frames
 * fails with %SOUP_WEBSOCKET_CLOSE_TOO_BIG rather than make more than @max_output_size bytes.
 *
 * For a class without this method, it calls the other and ignores the limit.
 *
 * Returns: (transfer full): the new payload, or %NULL on error
 *
 * Since: 3.8
 */
SOUP_AVAILABLE_IN_3_8
GBytes *soup_websocket_extension_process_incoming_message_with_limit (SoupWebsocketExtension *extension,
                                                                      guint8 *header,
                                                                      GBytes *payload,
                                                                      guint64 max_output_size,
                                                                      GError **error);

G_END_DECLS
