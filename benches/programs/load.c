/* Load for an HTTP/1 or WebSocket echo server on loopback. --help lists the options.
 *
 * Each line of the standard input starts a turn, as in meter.h, and the meter's report ends it.
 * Connections stay open between turns, so a short turn measures no handshakes.
 * Requests are prepared in advance, so that the load costs less than the server.
 */
#define _GNU_SOURCE
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <openssl/ssl.h>
#include <signal.h>
#include <sys/epoll.h>

#include "meter.h"

typedef struct
{
  int socket;
  SSL *tls;
  gboolean is_busy, is_upgraded;
  gint64 start;
  gint64 due;      /* When the last event reaches a distant client, or 0. */
  gsize sent;      /* Bytes of the request that have left. */
  int unanswered;  /* Replies that are not yet complete. */
  gsize body_left; /* Bytes that the current reply's body, or the echo, still lacks. */
  GString *head;   /* The part of a reply's head that has come. */
} Connection;

enum { FINAL_TEXT = 0x81, FINAL_BINARY = 0x82, MASKED = 0x80 };
enum { BLOCK_SIZE = 256 << 10, MAX_EVENTS = 64, TIMEOUT_MS = 15000 };

static int port, connection_count = 64, pipeline = 1, upload_size, echo_size, distance_ms;
static gboolean use_tls, reconnect;
static char *path = "/hello", **headers;

static const GOptionEntry options[] = {
  { "port", 0, 0, G_OPTION_ARG_INT, &port, "The server's port", "N" },
  { "path", 0, 0, G_OPTION_ARG_STRING, &path, "The path to request", "PATH" },
  { "header", 0, 0, G_OPTION_ARG_STRING_ARRAY, &headers, "A line to add to each request", "LINE" },
  { "connections", 0, 0, G_OPTION_ARG_INT, &connection_count, "Connections to use at once", "N" },
  { "pipeline", 0, 0, G_OPTION_ARG_INT, &pipeline, "Requests to send in one write", "N" },
  { "upload", 0, 0, G_OPTION_ARG_INT, &upload_size, "Send a body of this size", "BYTES" },
  { "echo", 0, 0, G_OPTION_ARG_INT, &echo_size, "Send WebSocket messages of this size", "BYTES" },
  { "tls", 0, 0, G_OPTION_ARG_NONE, &use_tls, "Use TLS, without checking the certificate" },
  { "reconnect", 0, 0, G_OPTION_ARG_NONE, &reconnect, "Make a new connection for each request" },
  { "distance", 0, 0, G_OPTION_ARG_INT, &distance_ms, "React to the server only after this round trip", "MS" },
  { NULL }
};

static int epoll;
static SSL_CTX *tls_context;
static GString *request, *frame, *echo;

/* A frame of letters: text if it is under 126 bytes, else binary and over 65,535 bytes. */
static GString *
new_frame (guint64 size, const char *mask)
{
  GString *frame = g_string_new (NULL);
  guint64 long_size = GUINT64_TO_BE (size);

  g_assert (size < 126 || size > G_MAXUINT16);
  g_string_append_c (frame, size < 126 ? FINAL_TEXT : FINAL_BINARY);
  g_string_append_c (frame, (mask ? MASKED : 0) | MIN (size, 127));
  if (size >= 126)
    g_string_append_len (frame, (char *) &long_size, sizeof long_size);
  if (mask)
    g_string_append (frame, mask);
  for (guint64 i = 0; i < size; i++)
    g_string_append_c (frame, ('a' + i % 26) ^ (mask ? mask[i % 4] : 0));
  return frame;
}

static GString *
new_request (void)
{
  GString *text = g_string_new (NULL);

  for (int i = 0; i < pipeline; i++)
    {
      g_string_append_printf (text, "%s %s HTTP/1.1\r\nHost: 127.0.0.1:%d\r\n", upload_size ? "PUT" : "GET", path, port);
      for (char **line = headers; line && *line; line++)
        g_string_append_printf (text, "%s\r\n", *line);
      if (upload_size)
        g_string_append_printf (text, "Content-Length: %d\r\n", upload_size);
      if (echo_size)
        g_string_append (text, "Upgrade: websocket\r\nConnection: Upgrade\r\n"
                               "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n");
      g_string_append (text, "\r\n");
    }
  return text;
}

static void
open_connection (Connection *connection)
{
  struct sockaddr_in address = { AF_INET, htons (port), { htonl (INADDR_LOOPBACK) } };
  struct epoll_event event = { EPOLLIN | EPOLLOUT | EPOLLET, { connection } };
  int fd = connection->socket = socket (AF_INET, SOCK_STREAM | SOCK_NONBLOCK, 0), on = 1;

  setsockopt (fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  if (connect (fd, (struct sockaddr *) &address, sizeof address) != 0 && errno != EINPROGRESS)
    g_error ("connect: %s", g_strerror (errno));
  epoll_ctl (epoll, EPOLL_CTL_ADD, fd, &event);
  if (use_tls)
    {
      connection->tls = SSL_new (tls_context);
      SSL_set_fd (connection->tls, fd);
      SSL_set_connect_state (connection->tls);
    }
}

static void
close_connection (Connection *connection)
{
  g_clear_pointer (&connection->tls, SSL_free);
  close (connection->socket);
  connection->socket = 0;
}

/* The bytes that a read or a write moved, which is 0 if it would block. */
static gsize
transferred (Connection *connection, gssize result)
{
  if (result > 0)
    return result;
  if (connection->tls ? SSL_want (connection->tls) == SSL_NOTHING || errno != EAGAIN : result == 0 || errno != EAGAIN)
    g_error ("the connection ended: %s", g_strerror (errno));
  return 0;
}

/* Returns whether the whole request has left. */
static gboolean
send_request (Connection *connection)
{
  static char body[BLOCK_SIZE];
  GString *text = connection->is_upgraded ? frame : request;

  while (connection->sent < text->len + upload_size)
    {
      gboolean in_body = connection->sent >= text->len;
      const char *data = in_body ? body : text->str + connection->sent;
      gsize length = in_body ? MIN (sizeof body, text->len + upload_size - connection->sent) : text->len - connection->sent;

      errno = 0;
      length = transferred (connection, connection->tls ? SSL_write (connection->tls, data, length)
                                                        : send (connection->socket, data, length, 0));
      if (length == 0)
        return FALSE;
      connection->sent += length;
    }
  return TRUE;
}

/* Takes bytes of a reply's head, and returns how many. Checks the head once it is whole. */
static gsize
take_head (Connection *connection, const char *data, gsize length)
{
  GString *head = connection->head;
  gsize before = head->len, taken = MIN (length, 256);
  char *end = strstr (g_string_append_len (head, data, taken)->str, "\r\n\r\n"), *field;

  if (!end)
    return taken;
  *end = '\0';
  if (!(field = strstr (head->str, "Content-Length:")))
    field = strstr (head->str, "content-length:");
  if (!g_str_has_prefix (head->str, echo_size ? "HTTP/1.1 101" : "HTTP/1.1 200") || !(field || echo_size))
    g_error ("unexpected reply: %s", head->str);
  connection->body_left = echo_size ? 0 : atol (field + strlen ("Content-Length:"));
  connection->unanswered -= connection->body_left == 0;
  taken = end + 4 - head->str - before;
  g_string_truncate (head, 0);
  return taken;
}

/* Takes bytes of a body or of an echo, and returns how many. */
static gsize
take_body (Connection *connection, const char *data, gsize length)
{
  gsize taken = MIN (length, connection->body_left);

  if (echo && memcmp (data, echo->str + echo->len - connection->body_left, taken) != 0)
    g_error ("the echo differs from the message");
  meter.bytes += taken;
  connection->body_left -= taken;
  connection->unanswered -= connection->body_left == 0;
  return taken;
}

/* Returns whether every reply is complete. */
static gboolean
receive_replies (Connection *connection)
{
  static char block[BLOCK_SIZE];

  while (connection->unanswered > 0)
    {
      errno = 0;
      gsize length = transferred (connection, connection->tls ? SSL_read (connection->tls, block, sizeof block)
                                                              : recv (connection->socket, block, sizeof block, 0));
      if (length == 0)
        return FALSE;
      for (gsize at = 0; at < length;)
        at += (connection->body_left ? take_body : take_head) (connection, block + at, length - at);
    }
  return TRUE;
}

static void
start_request (Connection *connection)
{
  connection->start = g_get_monotonic_time ();
  if (!connection->socket)
    open_connection (connection);
  connection->is_busy = TRUE;
  connection->sent = 0;
  connection->unanswered = pipeline;
  connection->body_left = connection->is_upgraded ? echo->len : 0;
  send_request (connection);
}

/* Sends and receives what it can. Returns whether that ended the connection's part in the turn. */
static gboolean
advance (Connection *connection)
{
  if (!connection->is_busy || !send_request (connection) || !receive_replies (connection))
    return FALSE;
  connection->is_busy = FALSE;
  connection->is_upgraded = echo_size > 0;
  meter.bytes += upload_size;
  if (reconnect)
    close_connection (connection);
  if (!meter_record_batch (connection->start, pipeline))
    return TRUE;
  start_request (connection);
  return FALSE;
}

static void
run_turn (Connection *connections)
{
  GQueue delayed = G_QUEUE_INIT;
  Connection *next;
  int busy = connection_count;

  for (int i = 0; i < connection_count; i++)
    start_request (&connections[i]);
  while (busy > 0)
    {
      struct epoll_event events[MAX_EVENTS];
      int ready = epoll_wait (epoll, events, MAX_EVENTS, delayed.length ? 1 : TIMEOUT_MS);

      if (ready <= 0 && !delayed.length)
        g_error ("the server went silent");
      for (int i = 0; i < ready; i++)
        {
          Connection *connection = events[i].data.ptr;
          if (connection->due)
            continue;
          if (!distance_ms || !(events[i].events & EPOLLIN))
            busy -= advance (connection);
          else
            {
              connection->due = g_get_monotonic_time () + distance_ms * G_TIME_SPAN_MILLISECOND;
              g_queue_push_tail (&delayed, connection);
            }
        }
      while ((next = g_queue_peek_head (&delayed)) && next->due <= g_get_monotonic_time ())
        {
          next->due = 0;
          busy -= advance (g_queue_pop_head (&delayed));
        }
    }
}

int
main (int argc, char **argv)
{
  GOptionContext *context = g_option_context_new (NULL);
  GError *error = NULL;
  char turn[32];

  g_option_context_add_main_entries (context, options, NULL);
  if (!g_option_context_parse (context, &argc, &argv, &error))
    g_error ("%s", error->message);
  signal (SIGPIPE, SIG_IGN);
  epoll = epoll_create1 (0);
  tls_context = SSL_CTX_new (TLS_client_method ());
  SSL_CTX_set1_groups_list (tls_context, "X25519");
  SSL_CTX_set_read_ahead (tls_context, 1);
  request = new_request ();
  if (echo_size)
    {
      frame = new_frame (echo_size, "mask");
      echo = new_frame (echo_size, NULL);
    }

  Connection *connections = g_new0 (Connection, connection_count);
  for (int i = 0; i < connection_count; i++)
    connections[i].head = g_string_new (NULL);
  while (fgets (turn, sizeof turn, stdin))
    {
      meter_start (turn);
      run_turn (connections);
      meter_report ();
    }
}
