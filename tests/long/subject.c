/* The program whose costs test_growth.py measures: a server, a client and the parsers, under callgrind.
 *
 *   subject AUTHORITY
 *
 * Prints the server's port, and then answers each line of its input with one line:
 *
 *   begin whole|bytes    starts a measurement, in which sockets are read freely or a byte at a time
 *   end                  has callgrind write its count; answers with the peak of the heap, and the reads
 *   get URL              the size of the body
 *   parts URL            the number of parts in the body, which is read as a stream
 *   PARSER FILE          the number of items that the parser finds
 */
#include <libsoup/soup.h>
#include <stdio.h>

#include "probes.h"

static SoupSession *session;

static void
answer (gssize number)
{
  printf ("%zd\n", number);
  fflush (stdout);
}

static void
handle (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer data)
{
  static const char text[1000];

  g_bytes_unref (soup_message_body_flatten (soup_server_message_get_request_body (msg)));
  soup_server_message_get_uri (msg);
  soup_server_message_set_status (msg, SOUP_STATUS_OK, NULL);
  soup_server_message_set_response (msg, "text/plain", SOUP_MEMORY_STATIC, text, sizeof text);
}

/* Somebody has to listen, or a message would cost less than in a real program. */
static void
on_message (SoupWebsocketConnection *connection, int type, GBytes *message)
{
}

static void
on_websocket (SoupServer *server, SoupServerMessage *msg, const char *path, SoupWebsocketConnection *connection, gpointer data)
{
  g_signal_connect (connection, "message", G_CALLBACK (on_message), NULL);
  g_signal_connect (g_object_ref (connection), "closed", G_CALLBACK (g_object_unref), NULL);
}

static gssize
get (const char *url)
{
  g_autoptr (SoupMessage) msg = soup_message_new ("GET", url);
  g_autoptr (GError) error = NULL;
  g_autoptr (GBytes) body = soup_session_send_and_read (session, msg, NULL, &error);

  if (!body)
    g_error ("%s", error->message);
  return g_bytes_get_size (body);
}

static gssize
parts (const char *url)
{
  g_autoptr (SoupMessage) msg = soup_message_new ("GET", url);
  g_autoptr (GInputStream) body = soup_session_send (session, msg, NULL, NULL);
  g_autoptr (SoupMultipartInputStream) stream = soup_multipart_input_stream_new (msg, body);
  gssize count = 0;

  for (GInputStream *part; (part = soup_multipart_input_stream_next_part (stream, NULL, NULL)); count++)
    g_object_unref (part);
  return count;
}

static gssize
size_of_table (GHashTable *taken)
{
  g_autoptr (GHashTable) table = taken;

  return g_hash_table_size (table);
}

static gssize
length_of_list (GSList *taken, GDestroyNotify free_item)
{
  gssize length = g_slist_length (taken);

  g_slist_free_full (taken, free_item);
  return length;
}

static gssize
form (const char *text)
{
  return size_of_table (soup_form_decode (text));
}

static gssize
parameters (const char *text)
{
  return size_of_table (soup_header_parse_semi_param_list (text));
}

static gssize
qualities (const char *text)
{
  return length_of_list (soup_header_parse_quality_list (text, NULL), g_free);
}

static gssize
multipart (const char *text)
{
  g_autoptr (SoupMessageHeaders) headers = soup_message_headers_new (SOUP_MESSAGE_HEADERS_REQUEST);
  g_autoptr (GBytes) body = g_bytes_new_static (text, strlen (text));

  soup_message_headers_append (headers, "Content-Type", "multipart/form-data; boundary=b");
  return size_of_table (soup_form_decode_multipart (soup_multipart_new_from_message (headers, body), NULL, NULL, NULL, NULL));
}

static gssize
cookie (const char *text)
{
  g_autoptr (SoupCookie) parsed = soup_cookie_parse (text, NULL);

  return strlen (soup_cookie_get_name (parsed)) + strlen (soup_cookie_get_value (parsed));
}

static gssize
cookies (const char *text)
{
  g_autoptr (SoupMessage) msg = soup_message_new ("GET", "http://localhost/");

  soup_message_headers_append (soup_message_get_request_headers (msg), "Cookie", text);
  return length_of_list (soup_cookies_from_request (msg), (GDestroyNotify) soup_cookie_free);
}

/* Takes a Set-Cookie value from each line, and gives them all back in one Cookie value. */
static gssize
jar (const char *text)
{
  g_autoptr (SoupCookieJar) cookie_jar = soup_cookie_jar_new ();
  g_autoptr (GUri) uri = g_uri_parse ("https://www.example.org/", SOUP_HTTP_URI_FLAGS, NULL);
  g_autofree char *lines = g_strdup (text);

  for (char *line = strtok (lines, "\n"); line; line = strtok (NULL, "\n"))
    soup_cookie_jar_set_cookie (cookie_jar, uri, line);
  g_free (soup_cookie_jar_get_cookies (cookie_jar, uri, TRUE));
  return length_of_list (soup_cookie_jar_all_cookies (cookie_jar), (GDestroyNotify) soup_cookie_free);
}

/* Quadratic in time and in memory, to show that the check can fail. */
static gssize
endings (const char *text)
{
  GSList *list = NULL;

  for (; *text; text++)
    list = g_slist_prepend (list, g_strdup (text));
  return length_of_list (list, g_free);
}

static gssize
parse (const char *name, const char *path)
{
  static const struct
  {
    const char *name;
    gssize (*count) (const char *text);
  } parsers[] = {
    { "form", form },     { "parameters", parameters }, { "qualities", qualities }, { "multipart", multipart },
    { "cookie", cookie }, { "cookies", cookies },       { "jar", jar },             { "endings", endings },
  };
  g_autofree char *text = NULL;

  for (gsize i = 0; i < G_N_ELEMENTS (parsers); i++)
    if (g_str_equal (name, parsers[i].name) && g_file_get_contents (path, &text, NULL, NULL))
      return parsers[i].count (text);
  g_error ("cannot run %s on %s", name, path);
}

static gboolean
obey (GIOChannel *input, GIOCondition condition, gpointer data)
{
  g_autofree char *line = NULL;

  if (g_io_channel_read_line (input, &line, NULL, NULL, NULL) != G_IO_STATUS_NORMAL)
    exit (0);
  g_auto (GStrv) words = g_strsplit (g_strchomp (line), " ", 2);

  /* What is left of an exchange belongs to the measurement that it began in. */
  while (g_main_context_iteration (NULL, FALSE))
    ;
  if (g_str_equal (words[0], "begin"))
    {
      probes_begin (g_str_equal (words[1], "bytes"));
      answer (0);
    }
  else if (g_str_equal (words[0], "end"))
    probes_end ();
  else if (g_str_equal (words[0], "get"))
    answer (get (words[1]));
  else if (g_str_equal (words[0], "parts"))
    answer (parts (words[1]));
  else
    answer (parse (words[0], words[1]));
  return G_SOURCE_CONTINUE;
}

int
main (int argc, char **argv)
{
  SoupServer *server = soup_server_new ("http2-enabled", TRUE, "header-timeout", 0, NULL);

  session = soup_session_new_with_options ("tls-database", g_tls_file_database_new (argv[1], NULL), NULL);
  soup_server_add_handler (server, NULL, handle, NULL, NULL);
  soup_server_add_websocket_handler (server, "/ws", NULL, NULL, on_websocket, NULL, NULL);
  if (!soup_server_listen_local (server, 0, SOUP_SERVER_LISTEN_IPV4_ONLY, NULL))
    g_error ("cannot listen");
  answer (g_uri_get_port (soup_server_get_uris (server)->data));
  g_io_add_watch (g_io_channel_unix_new (0), G_IO_IN | G_IO_HUP, obey, NULL);
  g_main_loop_run (g_main_loop_new (NULL, FALSE));
}
