/* A server that does the handshake itself, with an extension that adds to each byte of a text. */

#include <libsoup/soup.h>

G_DECLARE_FINAL_TYPE (Add, add, TEST, ADD, SoupWebsocketExtension)

struct _Add {
  SoupWebsocketExtension parent;
  int step;
};

G_DEFINE_TYPE (Add, add, SOUP_TYPE_WEBSOCKET_EXTENSION)

static gboolean
configure (SoupWebsocketExtension *self, SoupWebsocketConnectionType type, GHashTable *params, GError **error)
{
  TEST_ADD (self)->step = atoi (g_hash_table_lookup (params, "step"));
  return TRUE;
}

static char *
describe (SoupWebsocketExtension *self)
{
  return g_strdup ("; step=1");
}

static GBytes *
process (SoupWebsocketExtension *self, guint8 *header, GBytes *payload, GError **error)
{
  gsize size;
  guint8 *data = g_bytes_unref_to_data (payload, &size);

  for (gsize i = 0; header[0] == 0x81 && i < size; i++)
    data[i] += TEST_ADD (self)->step;
  return g_bytes_new_take (data, size);
}

static void
add_class_init (AddClass *klass)
{
  SoupWebsocketExtensionClass *extension = SOUP_WEBSOCKET_EXTENSION_CLASS (klass);

  extension->name = "x-add";
  extension->configure = configure;
  extension->get_request_params = extension->get_response_params = describe;
  extension->process_outgoing_message = process;
}

static void
add_init (Add *self)
{
}

static GPtrArray *supported;
static SoupWebsocketConnection *ends[2];
static gboolean done;

static void
on_switched (SoupServerMessage *msg, GList *accepted)
{
  g_autoptr (GUri) uri = g_uri_ref (soup_server_message_get_uri (msg));
  g_autoptr (GIOStream) stream = soup_server_message_steal_connection (msg);

  ends[0] = soup_websocket_connection_new (stream, uri, SOUP_WEBSOCKET_CONNECTION_SERVER, NULL, NULL, accepted);
  soup_websocket_connection_send_text (ends[0], "HAL");
}

static void
on_request (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer data)
{
  g_autoptr (GError) error = NULL;
  GList *accepted;

  g_assert_false (soup_websocket_server_check_handshake (msg, "http://other", NULL, supported, &error));
  g_assert_error (error, SOUP_WEBSOCKET_ERROR, SOUP_WEBSOCKET_ERROR_BAD_ORIGIN);
  g_assert_true (soup_websocket_server_process_handshake (msg, NULL, NULL, supported, &accepted));
  g_signal_connect (msg, "wrote-informational", G_CALLBACK (on_switched), accepted);
}

static void
on_message (SoupWebsocketConnection *socket, int type, GBytes *text, gpointer data)
{
  g_print ("%s\n", (const char *) g_bytes_get_data (text, NULL));
  done = TRUE;
}

static void
on_connected (GObject *session, GAsyncResult *result, gpointer msg)
{
  g_autolist (SoupWebsocketExtension) accepted = NULL;

  g_assert_true (soup_websocket_client_verify_handshake (msg, supported, &accepted, NULL));
  g_assert_true (TEST_IS_ADD (accepted->data));
  g_print ("%s\n", soup_message_headers_get_one (soup_message_get_response_headers (msg), "Sec-WebSocket-Extensions"));
  ends[1] = soup_session_websocket_connect_finish (SOUP_SESSION (session), result, NULL);
  g_signal_connect (ends[1], "message", G_CALLBACK (on_message), NULL);
}

int
main (void)
{
  g_autoptr (SoupServer) server = soup_server_new (NULL, NULL);
  g_autoptr (SoupSession) session = soup_session_new ();
  g_autoslist (GUri) uris = NULL;
  g_autoptr (SoupMessage) msg = NULL;

  supported = g_ptr_array_new ();
  g_ptr_array_add (supported, g_type_class_ref (add_get_type ()));
  soup_server_add_handler (server, NULL, on_request, NULL, NULL);
  g_assert_true (soup_server_listen_local (server, 0, SOUP_SERVER_LISTEN_IPV4_ONLY, NULL));

  uris = soup_server_get_uris (server);
  msg = soup_message_new_from_uri ("GET", uris->data);
  soup_websocket_client_prepare_handshake (msg, NULL, NULL, supported);
  g_assert_true (soup_message_headers_header_equals (soup_message_get_request_headers (msg),
                                                     "Sec-WebSocket-Extensions", "x-add; step=1"));
  soup_session_add_feature_by_type (session, SOUP_TYPE_WEBSOCKET_EXTENSION_MANAGER);
  soup_session_add_feature_by_type (session, add_get_type ());
  soup_session_websocket_connect_async (session, msg, NULL, NULL, G_PRIORITY_DEFAULT, NULL, on_connected, msg);
  while (!done)
    g_main_context_iteration (NULL, TRUE);
  return 0;
}
