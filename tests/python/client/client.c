/* What only C can do with the client. Its argument is a URL that answers a GET with "ok", and a PUT never. */

#include <libsoup/soup.h>
#include <string.h>

/* The buffer of the last call that would block. Some streams use it later, for their other end. */
static guint8 *remembered;
static guint blocked_calls;
static GCancellable *cancellable;

static gssize
would_block (void *buffer, GError **error)
{
  g_assert_true (remembered == NULL || remembered == buffer);
  remembered = buffer;
  if (++blocked_calls == 3)
    g_cancellable_cancel (cancellable);
  g_set_error_literal (error, G_IO_ERROR, G_IO_ERROR_WOULD_BLOCK, "Not now");
  return -1;
}

static GSource *
ready_source (gpointer stream)
{
  g_autoptr (GSource) idle = g_idle_source_new ();
  return g_pollable_source_new_full (stream, idle, NULL);
}

typedef GOutputStream Sink;
typedef GOutputStreamClass SinkClass;

static gssize
sink_write (GPollableOutputStream *stream, const void *buffer, gsize count, GError **error)
{
  return would_block ((void *) buffer, error);
}

static GSource *
sink_source (GPollableOutputStream *stream, GCancellable *unused)
{
  return ready_source (stream);
}

static void
sink_pollable_init (GPollableOutputStreamInterface *iface)
{
  iface->write_nonblocking = sink_write;
  iface->create_source = sink_source;
}

G_DEFINE_TYPE_WITH_CODE (Sink, sink, G_TYPE_OUTPUT_STREAM,
                         G_IMPLEMENT_INTERFACE (G_TYPE_POLLABLE_OUTPUT_STREAM, sink_pollable_init))
static void sink_class_init (SinkClass *class) {}
static void sink_init (Sink *sink) {}

typedef GInputStream Tap;
typedef GInputStreamClass TapClass;

static gssize
tap_read (GPollableInputStream *stream, void *buffer, gsize count, GError **error)
{
  memcpy (buffer, "ok", 2);
  return would_block (buffer, error);
}

static GSource *
tap_source (GPollableInputStream *stream, GCancellable *unused)
{
  return ready_source (stream);
}

static void
tap_pollable_init (GPollableInputStreamInterface *iface)
{
  iface->read_nonblocking = tap_read;
  iface->create_source = tap_source;
}

G_DEFINE_TYPE_WITH_CODE (Tap, tap, G_TYPE_INPUT_STREAM,
                         G_IMPLEMENT_INTERFACE (G_TYPE_POLLABLE_INPUT_STREAM, tap_pollable_init))
static void tap_class_init (TapClass *class) {}
static void tap_init (Tap *tap) {}

static void
set_flag (gboolean *flag)
{
  *flag = TRUE;
}

static void
on_result (GObject *session, GAsyncResult *result, gpointer flag)
{
  set_flag (flag);
}

/* Freed memory is unmapped, or holds the allocator's pointers. */
static void
test_a_blocked_buffer_outlives_its_cancelled_call (SoupSession *session, const char *url, gboolean uploads)
{
  g_autoptr (SoupMessage) message = soup_message_new (uploads ? "PUT" : "GET", url);
  g_autoptr (GOutputStream) sink = g_object_new (sink_get_type (), NULL);
  g_autoptr (GInputStream) tap = g_object_new (tap_get_type (), NULL);
  gboolean done = FALSE;

  remembered = NULL;
  blocked_calls = 0;
  cancellable = g_cancellable_new ();
  if (uploads)
    soup_message_set_request_body (message, NULL, tap, -1);
  soup_session_send_and_splice_async (session, message, sink, 0, 0, cancellable, on_result, &done);
  while (!done)
    g_main_context_iteration (NULL, TRUE);
  g_assert_cmpuint (blocked_calls, >=, 3);
  g_assert_cmpmem (remembered, 2, "ok", 2);
  g_clear_object (&cancellable);
}

static void
test_the_last_unref_finishes_the_message (SoupSession *session, const char *url)
{
  g_autoptr (SoupMessage) message = soup_message_new ("GET", url);
  gboolean finished = FALSE;

  g_signal_connect_swapped (message, "finished", G_CALLBACK (set_flag), &finished);
  g_object_unref (soup_session_send (session, message, NULL, NULL));
  g_assert_true (finished);
}

static void
test_text_need_not_be_utf8 (SoupSession *session)
{
  g_autoptr (SoupMessage) link = soup_message_new ("GET", "http://h/caf\xe9");
  g_autoptr (SoupMessage) query = soup_message_new_from_encoded_form ("GET", "http://h/", g_strdup ("a=\xe9"));
  g_autoptr (SoupMessage) post = soup_message_new_from_encoded_form ("POST", "http://h/", g_strdup ("a=\xe9"));

  g_assert_cmpstr (g_uri_get_path (soup_message_get_uri (link)), ==, "/caf%E9");
  g_assert_cmpstr (g_uri_get_query (soup_message_get_uri (query)), ==, "a=%E9");
  g_assert_cmpint (soup_message_headers_get_content_length (soup_message_get_request_headers (post)), ==, 3);
  soup_session_set_user_agent (session, "caf\xe9");
  g_assert_cmpstr (soup_session_get_user_agent (session), ==, "caf\xc3\xa9");
}

int
main (int argc, char **argv)
{
  g_autoptr (SoupSession) session = soup_session_new_with_options ("proxy-resolver", NULL, NULL);
  g_autofree char *maps = NULL;
  g_autofree char *ours = g_build_filename (g_getenv ("BISQUE_PREFIX"), "lib/bisque/libsoup-3.0.so.0", NULL);

  g_file_get_contents ("/proc/self/maps", &maps, NULL, NULL);
  g_assert_nonnull (strstr (maps, ours));
  test_a_blocked_buffer_outlives_its_cancelled_call (session, argv[1], FALSE);
  test_a_blocked_buffer_outlives_its_cancelled_call (session, argv[1], TRUE);
  test_the_last_unref_finishes_the_message (session, argv[1]);
  test_text_need_not_be_utf8 (session);
  return 0;
}
