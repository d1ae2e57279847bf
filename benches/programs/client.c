/* The client under test. One binary runs on both libraries.
 *
 *   client sequential|parallel|download|first URL TURN
 *   client upload URL TURN FILE
 *   client queue URL REQUESTS
 *
 * TURN is as in meter.h. "first" starts a process for each request. An https URL is checked
 * against ca.pem, and must be served over HTTP/2 if EXPECT_HTTP2 is set, else over HTTP/1.1.
 *
 * Prints the path of its library, then the meter's report.
 */
#define _GNU_SOURCE
#include <dlfcn.h>
#include <libsoup/soup.h>

#include "meter.h"

enum { PARALLEL = 64, BLOCK_SIZE = 256 << 10 };

static SoupSession *session;
static GUri *uri;
static SoupHTTPVersion version;
static int in_flight;

static void
check (SoupMessage *msg, GError *error)
{
  if (error)
    g_error ("%s", error->message);
  if (soup_message_get_status (msg) != SOUP_STATUS_OK)
    g_error ("status %d", soup_message_get_status (msg));
  if (soup_message_get_http_version (msg) != version)
    g_error ("the wrong version of HTTP was used");
}

static gboolean
fetch (SoupMessage *msg)
{
  gint64 start = g_get_monotonic_time ();
  GError *error = NULL;
  g_autoptr (GBytes) body = soup_session_send_and_read (session, msg, NULL, &error);

  check (msg, error);
  g_object_unref (msg);
  meter.bytes += g_bytes_get_size (body);
  return meter_record (start);
}

static void start_fetch (void);

static void
on_fetched (GObject *source, GAsyncResult *result, gpointer data)
{
  g_autofree gint64 *start = data;
  GError *error = NULL;
  g_autoptr (GBytes) body = soup_session_send_and_read_finish (session, result, &error);

  check (soup_session_get_async_result_message (session, result), error);
  meter.bytes += g_bytes_get_size (body);
  in_flight--;
  if (meter_record (*start))
    start_fetch ();
}

static void
start_fetch (void)
{
  gint64 start = g_get_monotonic_time ();
  g_autoptr (SoupMessage) msg = soup_message_new_from_uri (SOUP_METHOD_GET, uri);

  in_flight++;
  soup_session_send_and_read_async (session, msg, G_PRIORITY_DEFAULT, NULL, on_fetched, g_memdup2 (&start, sizeof start));
}

static void
fetch_at_once (int requests)
{
  for (int i = 0; i < requests; i++)
    start_fetch ();
  while (in_flight > 0)
    g_main_context_iteration (NULL, TRUE);
}

static gboolean
download (void)
{
  static char block[BLOCK_SIZE];
  gint64 start = g_get_monotonic_time ();
  GError *error = NULL;
  g_autoptr (SoupMessage) msg = soup_message_new_from_uri (SOUP_METHOD_GET, uri);
  g_autoptr (GInputStream) body = soup_session_send (session, msg, NULL, &error);
  gssize length;

  check (msg, error);
  while ((length = g_input_stream_read (body, block, sizeof block, NULL, &error)) > 0)
    meter.bytes += length;
  check (msg, error);
  return meter_record (start);
}

static gboolean
upload (const char *path)
{
  GError *error = NULL;
  g_autoptr (GFile) file = g_file_new_for_path (path);
  g_autoptr (GFileInputStream) body = g_file_read (file, NULL, &error);
  g_autoptr (GFileInfo) info = body ? g_file_input_stream_query_info (body, "standard::size", NULL, &error) : NULL;
  SoupMessage *msg = soup_message_new_from_uri (SOUP_METHOD_PUT, uri);

  if (error)
    g_error ("%s", error->message);
  soup_message_set_request_body (msg, NULL, G_INPUT_STREAM (body), g_file_info_get_size (info));
  meter.bytes += g_file_info_get_size (info);
  return fetch (msg);
}

static void
run_turn (char **argv, const char *turn)
{
  const char *mode = argv[1];

  meter_start (g_str_equal (mode, "queue") ? "0s" : turn);
  if (g_str_equal (mode, "sequential") || g_str_equal (mode, "once"))
    while (fetch (soup_message_new_from_uri (SOUP_METHOD_GET, uri)))
      continue;
  else if (g_str_equal (mode, "parallel"))
    fetch_at_once (PARALLEL);
  else if (g_str_equal (mode, "queue"))
    fetch_at_once (atoi (turn));
  else if (g_str_equal (mode, "download"))
    while (download ())
      continue;
  else if (g_str_equal (mode, "upload") && argv[4])
    while (upload (argv[4]))
      continue;
  else if (g_str_equal (mode, "first"))
    meter_processes (argv);
  else
    g_error ("no such mode: %s", mode);
}

int
main (int argc, char **argv)
{
  Dl_info library;

  if (argc < 4 || !(uri = g_uri_parse (argv[2], SOUP_HTTP_URI_FLAGS, NULL)))
    g_error ("Usage: client MODE URL TURN [FILE]");
  version = g_getenv ("EXPECT_HTTP2") ? SOUP_HTTP_2_0 : SOUP_HTTP_1_1;
  session = soup_session_new_with_options ("max-conns", PARALLEL, "max-conns-per-host", PARALLEL, NULL);
  if (g_str_has_prefix (argv[2], "https:"))
    soup_session_set_tls_database (session, g_tls_file_database_new (g_canonicalize_filename ("ca.pem", NULL), NULL));

  /* A turn of one request, which is not reported, opens the connections. */
  if (!g_str_equal (argv[1], "first"))
    run_turn (argv, "1");
  if (g_str_equal (argv[1], "once"))
    return 0;
  dladdr (soup_session_new, &library);
  puts (library.dli_fname);
  run_turn (argv, argv[3]);
  meter_report ();
}
