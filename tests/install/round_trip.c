/* A server and a client in one process. It reads a body's public fields, whose layout varies with the processor. */

#include <libsoup/soup.h>

static void
echo (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer data)
{
  SoupMessageBody *body = soup_server_message_get_request_body (msg);

  soup_server_message_set_response (msg, "text/plain", SOUP_MEMORY_COPY, body->data, body->length);
  soup_server_message_set_status (msg, SOUP_STATUS_OK, NULL);
}

static void
done (GObject *session, GAsyncResult *result, gpointer place)
{
  g_autoptr (GError) error = NULL;

  *(GBytes **) place = soup_session_send_and_read_finish (SOUP_SESSION (session), result, &error);
  g_assert_no_error (error);
}

int
main (void)
{
  /* libsoup has no such property, so this also shows which library is loaded. */
  SoupServer *server = soup_server_new (NULL, NULL);
  g_assert_nonnull (g_object_class_find_property (G_OBJECT_GET_CLASS (server), "http3-enabled"));

  soup_server_add_handler (server, NULL, echo, NULL, NULL);
  g_assert_true (soup_server_listen_local (server, 0, SOUP_SERVER_LISTEN_IPV4_ONLY, NULL));

  SoupMessage *msg = soup_message_new_from_uri ("POST", soup_server_get_uris (server)->data);
  GBytes *sent = g_bytes_new_take (g_strnfill (100000, 'x'), 100000), *received = NULL;

  soup_message_set_request_body_from_bytes (msg, "text/plain", sent);
  soup_session_send_and_read_async (soup_session_new (), msg, G_PRIORITY_DEFAULT, NULL, done, &received);
  while (!received)
    g_main_context_iteration (NULL, TRUE);
  g_assert_true (g_bytes_equal (sent, received));
  g_print ("The server echoed %" G_GSIZE_FORMAT " bytes\n", g_bytes_get_size (received));
}
