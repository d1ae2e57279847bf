/* Serves the file argv[1] as a request, to an output stream that only borrows what it is given.
 *
 * Each write blocks once. Its repetition, or the stream's closing, must find the same bytes
 * at the same address. What is written goes to stdout. The server disconnects during the
 * write that passes argv[2] bytes. */

#include <libsoup/soup.h>
#include <stdio.h>

#define BODY_SIZE 30000

typedef struct {
  GOutputStream parent;
  const guint8 *lent;
  GBytes *copy;
  gsize total;
} Borrower;
typedef GOutputStreamClass BorrowerClass;

static SoupServer *server;
static SoupWebsocketConnection *websocket;
static gsize limit;

static void
check_loan (Borrower *self)
{
  gsize size = g_bytes_get_size (self->copy);
  g_assert_cmpmem (self->lent, size, g_bytes_get_data (self->copy, NULL), size);
}

static void
disconnect (gpointer data)
{
  soup_server_disconnect (server);
  g_clear_object (&websocket);
}

static gssize
borrower_write (GOutputStream *stream, const void *data, gsize size, GCancellable *cancellable, GError **error)
{
  Borrower *self = (Borrower *) stream;

  if (self->copy) {
    g_assert_true (data == self->lent);
    g_assert_cmpuint (size, ==, g_bytes_get_size (self->copy));
    check_loan (self);
    if (self->total < limit) {
      size = fwrite (data, 1, MIN (size, 700), stdout);
      self->total += size;
      g_clear_pointer (&self->copy, g_bytes_unref);
      return size;
    }
  } else {
    self->lent = data;
    self->copy = g_bytes_new (data, size);
    if (self->total >= limit)
      g_idle_add_once (disconnect, NULL);
  }
  g_set_error_literal (error, G_IO_ERROR, G_IO_ERROR_WOULD_BLOCK, "borrowed");
  return -1;
}

static gboolean
borrower_close (GOutputStream *stream, GCancellable *cancellable, GError **error)
{
  Borrower *self = (Borrower *) stream;

  g_assert_nonnull (self->copy);
  check_loan (self);
  exit (0);
}

static gboolean
borrower_is_writable (GPollableOutputStream *stream)
{
  return TRUE;
}

static GSource *
borrower_create_source (GPollableOutputStream *stream, GCancellable *cancellable)
{
  g_autoptr (GSource) soon = g_timeout_source_new (1);
  return g_pollable_source_new_full (stream, soon, cancellable);
}

static void
borrower_pollable_init (GPollableOutputStreamInterface *iface)
{
  iface->is_writable = borrower_is_writable;
  iface->create_source = borrower_create_source;
}

G_DEFINE_TYPE_WITH_CODE (Borrower, borrower, G_TYPE_OUTPUT_STREAM,
                         G_IMPLEMENT_INTERFACE (G_TYPE_POLLABLE_OUTPUT_STREAM, borrower_pollable_init))

static void
borrower_init (Borrower *self)
{
}

static void
borrower_class_init (BorrowerClass *class)
{
  class->write_fn = borrower_write;
  class->close_fn = borrower_close;
}

static void
answer (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer data)
{
  soup_server_message_set_status (msg, SOUP_STATUS_OK, NULL);
  soup_server_message_set_response (msg, "text/plain", SOUP_MEMORY_TAKE, g_strnfill (BODY_SIZE, '~'), BODY_SIZE);
}

static void
talk (SoupServer *server, SoupServerMessage *msg, const char *path, SoupWebsocketConnection *connection, gpointer data)
{
  g_autofree char *text = g_strnfill (100, '~');

  websocket = g_object_ref (connection);
  for (int count = 0; count < BODY_SIZE / 100; count++)
    soup_websocket_connection_send_text (connection, text);
}

int
main (int argc, char **argv)
{
  g_autoptr (GSubprocess) client = g_subprocess_new (G_SUBPROCESS_FLAGS_STDIN_PIPE | G_SUBPROCESS_FLAGS_STDOUT_PIPE,
                                                     NULL, "cat", argv[1], "-", NULL);
  GIOStream *stream = g_simple_io_stream_new (g_subprocess_get_stdout_pipe (client),
                                              g_object_new (borrower_get_type (), NULL));

  limit = atoi (argv[2]);
  server = soup_server_new ("http2-enabled", TRUE, NULL);
  soup_server_remove_websocket_extension (server, SOUP_TYPE_WEBSOCKET_EXTENSION_DEFLATE);
  soup_server_add_handler (server, NULL, answer, NULL, NULL);
  soup_server_add_websocket_handler (server, "/ws", NULL, NULL, talk, NULL, NULL);
  soup_server_accept_iostream (server, stream, NULL, NULL, NULL);
  g_main_loop_run (g_main_loop_new (NULL, FALSE));
}
