/* The server under test. One binary runs on both libraries.
 *
 *   server hello|site|logged [CERTIFICATE KEY]
 *
 * Prints its port. "site" adds 100 handlers, all behind Basic authentication.
 * "logged" writes an access log to /dev/null. /file is the file "large" of the working directory.
 * In the environment, ADDRESS replaces 127.0.0.1, and HTTP3 turns that on.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <libsoup/soup.h>
#include <stdio.h>

enum { IMAGE_SIZE = 20 << 10, MEBIBYTE = 1 << 20, LARGE_MEBIBYTES = 100, SITE_HANDLERS = 100, BACKLOG = 4096 };

static void
hello (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer data)
{
  static const char text[] = "Hello, world!";

  soup_server_message_set_status (msg, SOUP_STATUS_OK, NULL);
  soup_server_message_set_response (msg, "text/plain", SOUP_MEMORY_STATIC, text, sizeof text - 1);
}

/* The response announces the close, which libsoup does not do unasked. */
static void
hello_and_close (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer data)
{
  soup_message_headers_replace (soup_server_message_get_response_headers (msg), "Connection", "close");
  hello (server, msg, path, query, data);
}

static void
large (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer block)
{
  soup_server_message_set_status (msg, SOUP_STATUS_OK, NULL);
  for (int i = 0; i < LARGE_MEBIBYTES; i++)
    soup_message_body_append_bytes (soup_server_message_get_response_body (msg), block);
}

static void
image (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer block)
{
  soup_server_message_set_status (msg, SOUP_STATUS_OK, NULL);
  soup_server_message_set_response (msg, "image/png", SOUP_MEMORY_STATIC, g_bytes_get_data (block, NULL), IMAGE_SIZE);
}

/* libsoup has no response streams. A mapped file is its fastest way. */
static void
file (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer data)
{
  void (*set_response_stream) (SoupServerMessage *, const char *, GInputStream *, goffset) = data;

  soup_server_message_set_status (msg, SOUP_STATUS_OK, NULL);
  if (set_response_stream)
    {
      g_autoptr (GFile) location = g_file_new_for_path ("large");
      g_autoptr (GFileInputStream) stream = g_file_read (location, NULL, NULL);
      g_autoptr (GFileInfo) info = g_file_input_stream_query_info (stream, "standard::size", NULL, NULL);
      set_response_stream (msg, "text/plain", G_INPUT_STREAM (stream), g_file_info_get_size (info));
    }
  else
    {
      g_autoptr (GMappedFile) mapped = g_mapped_file_new ("large", FALSE, NULL);
      g_autoptr (GBytes) bytes = g_mapped_file_get_bytes (mapped);
      soup_message_body_append_bytes (soup_server_message_get_response_body (msg), bytes);
    }
}

static void
log_request (SoupServer *server, SoupServerMessage *msg, FILE *log)
{
  const char *agent = soup_message_headers_get_one (soup_server_message_get_request_headers (msg), "User-Agent");

  fprintf (log, "%s %s %s %u %s\n", soup_server_message_get_remote_host (msg), soup_server_message_get_method (msg),
           g_uri_get_path (soup_server_message_get_uri (msg)), soup_server_message_get_status (msg), agent ? agent : "-");
}

static void
discard_upload (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer data)
{
  soup_message_body_set_accumulate (soup_server_message_get_request_body (msg), FALSE);
}

static void
echo (SoupWebsocketConnection *connection, int type, GBytes *message)
{
  soup_websocket_connection_send_message (connection, type, message);
}

static void
websocket (SoupServer *server, SoupServerMessage *msg, const char *path, SoupWebsocketConnection *connection, gpointer data)
{
  soup_websocket_connection_set_max_incoming_payload_size (connection, 2 * MEBIBYTE);
  g_signal_connect (connection, "message", G_CALLBACK (echo), NULL);
  g_signal_connect (g_object_ref (connection), "closed", G_CALLBACK (g_object_unref), NULL);
}

static gboolean
check_password (SoupAuthDomain *domain, SoupServerMessage *msg, const char *user, const char *password, gpointer data)
{
  return g_str_equal (user, "user") && g_str_equal (password, "password");
}

static void
add_site (SoupServer *server)
{
  g_autoptr (SoupAuthDomain) domain = soup_auth_domain_basic_new ("realm", "site", NULL);

  soup_auth_domain_basic_set_auth_callback (domain, check_password, NULL, NULL);
  soup_auth_domain_add_path (domain, "/site");
  soup_server_add_auth_domain (server, domain);
  for (int i = 0; i < SITE_HANDLERS; i++)
    {
      g_autofree char *path = g_strdup_printf ("/site/section-%d", i);
      soup_server_add_handler (server, path, hello, NULL, NULL);
    }
}

/* On a socket of our own, so that every server has the same backlog. Returns the port, or 0. */
static guint
listen_on_any_port (SoupServer *server, GError **error)
{
  g_autoptr (GSocketAddress) any_port = g_inet_socket_address_new_from_string (g_getenv ("ADDRESS") ?: "127.0.0.1", 0);
  g_autoptr (GSocket) socket = g_socket_new (G_SOCKET_FAMILY_IPV4, G_SOCKET_TYPE_STREAM, 0, error);
  SoupServerListenOptions options = soup_server_is_https (server) ? SOUP_SERVER_LISTEN_HTTPS : 0;

  if (!socket)
    return 0;
  g_socket_set_listen_backlog (socket, BACKLOG);
  if (!g_socket_bind (socket, any_port, TRUE, error) || !g_socket_listen (socket, error) ||
      !soup_server_listen_socket (server, socket, options, error))
    return 0;

  g_autoptr (GSocketAddress) address = g_socket_get_local_address (socket, error);
  return address ? g_inet_socket_address_get_port (G_INET_SOCKET_ADDRESS (address)) : 0;
}

int
main (int argc, char **argv)
{
  g_autoptr (GError) error = NULL;
  g_autoptr (GTlsCertificate) certificate = NULL;

  if (argc != 2 && argc != 4)
    g_error ("Usage: server hello|site|logged [CERTIFICATE KEY]");
  if (argc == 4 && !(certificate = g_tls_certificate_new_from_files (argv[2], argv[3], &error)))
    g_error ("%s", error->message);

  SoupServer *server = soup_server_new ("tls-certificate", certificate, NULL);
  GBytes *block = g_bytes_new_take (g_strnfill (MEBIBYTE, 'x'), MEBIBYTE);

  /* Idle and stalled connections have to outlast a run of any length. */
  if (g_object_class_find_property (G_OBJECT_GET_CLASS (server), "idle-timeout"))
    g_object_set (server, "idle-timeout", 0, "header-timeout", 0, NULL);
  if (g_getenv ("HTTP3"))
    g_object_set (server, "http3-enabled", TRUE, NULL);

  soup_server_add_handler (server, "/image", image, block, NULL);
  soup_server_add_handler (server, "/hello", hello, NULL, NULL);
  soup_server_add_handler (server, "/close", hello_and_close, NULL, NULL);
  soup_server_add_handler (server, "/large", large, block, NULL);
  soup_server_add_handler (server, "/file", file, dlsym (RTLD_DEFAULT, "soup_server_message_set_response_stream"), NULL);
  soup_server_add_early_handler (server, "/upload", discard_upload, NULL, NULL);
  soup_server_add_handler (server, "/upload", hello, NULL, NULL);
  soup_server_add_websocket_handler (server, "/echo", NULL, NULL, websocket, NULL, NULL);
  if (g_str_equal (argv[1], "site"))
    add_site (server);
  if (g_str_equal (argv[1], "logged"))
    g_signal_connect (server, "request-finished", G_CALLBACK (log_request), fopen ("/dev/null", "w"));

  guint port = listen_on_any_port (server, &error);
  if (!port)
    g_error ("%s", error->message);
  printf ("%u\n", port);
  fflush (stdout);
  g_main_loop_run (g_main_loop_new (NULL, FALSE));
}
