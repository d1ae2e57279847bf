/* A server that greets, and echoes what is posted to /echo.
 *
 *     cc server.c -o server $(bisque-run pkg-config --cflags --libs libsoup-3.0)
 *     bisque-run ./server [PORT]
 */
#include <libsoup/soup.h>
#include <stdlib.h>

static void
greet (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer user_data)
{
  const char *name = query ? g_hash_table_lookup (query, "name") : NULL;
  char *text = g_strdup_printf ("Hello, %s!\n", name ? name : "world");

  soup_server_message_set_response (msg, "text/plain; charset=utf-8", SOUP_MEMORY_TAKE, text, strlen (text));
  soup_server_message_set_status (msg, SOUP_STATUS_OK, NULL);
}

static void
echo (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer user_data)
{
  SoupMessageBody *body = soup_server_message_get_request_body (msg);

  if (soup_server_message_get_method (msg) != SOUP_METHOD_POST)
    {
      soup_message_headers_replace (soup_server_message_get_response_headers (msg), "Allow", "POST");
      soup_server_message_set_status (msg, SOUP_STATUS_METHOD_NOT_ALLOWED, NULL);
      return;
    }
  soup_server_message_set_response (msg, "application/octet-stream", SOUP_MEMORY_COPY, body->data, body->length);
  soup_server_message_set_status (msg, SOUP_STATUS_OK, NULL);
}

int
main (int argc, char **argv)
{
  g_autoptr (SoupServer) server = soup_server_new (NULL, NULL);
  g_autoptr (GMainLoop) loop = g_main_loop_new (NULL, FALSE);
  g_autoptr (GError) error = NULL;

  soup_server_add_handler (server, "/", greet, NULL, NULL);
  soup_server_add_handler (server, "/echo", echo, NULL, NULL);
  if (!soup_server_listen_local (server, argc > 1 ? atoi (argv[1]) : 0, SOUP_SERVER_LISTEN_IPV4_ONLY, &error))
    {
      g_printerr ("%s\n", error->message);
      return EXIT_FAILURE;
    }

  g_autoslist (GUri) uris = soup_server_get_uris (server);
  g_autofree char *url = g_uri_to_string (uris->data);
  g_print ("Listening on %s\n", url);
  g_main_loop_run (loop);
  return EXIT_SUCCESS;
}
