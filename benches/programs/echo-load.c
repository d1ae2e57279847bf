/* Load for a WebSocket echo server on loopback.
 *
 *   echo-load PORT CONNECTIONS text|binary SIZE SECONDS
 *
 * Each connection keeps one message in flight. The frame is masked once, in
 * advance, so that the load costs less than the server. Every echo is compared.
 */
#include <arpa/inet.h>
#include <errno.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>

#include "meter.h"

typedef struct
{
  int socket;
  gsize received;
  gint64 start;
} Connection;

enum { FINAL_TEXT = 0x81, FINAL_BINARY = 0x82, MASKED = 0x80, MAX_EVENTS = 64, TIMEOUT_MS = 30000 };

static GString *request, *reply;

/* A frame of letters. Its size is under 126 or over 65,535, which needs no third length form. */
static GString *
new_frame (char first_byte, guint64 size, const char *mask)
{
  GString *frame = g_string_new_len (&first_byte, 1);
  guint64 long_size = GUINT64_TO_BE (size);

  g_assert (size < 126 || size > G_MAXUINT16);
  g_string_append_c (frame, (mask ? MASKED : 0) | MIN (size, 127));
  if (size >= 126)
    g_string_append_len (frame, (char *) &long_size, sizeof long_size);
  if (mask)
    g_string_append (frame, mask);
  for (guint64 i = 0; i < size; i++)
    g_string_append_c (frame, ('a' + i % 26) ^ (mask ? mask[i % 4] : 0));
  return frame;
}

static void
send_all (int socket, const char *data, gsize length)
{
  if (send (socket, data, length, MSG_NOSIGNAL) != (gssize) length)
    g_error ("send: %s", g_strerror (errno));
}

static int
open_websocket (int port)
{
  static const char handshake[] = "GET /echo HTTP/1.1\r\nHost: 127.0.0.1\r\n"
                                  "Upgrade: websocket\r\nConnection: Upgrade\r\n"
                                  "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n";
  struct sockaddr_in address = { AF_INET, htons (port), { htonl (INADDR_LOOPBACK) } };
  int fd = socket (AF_INET, SOCK_STREAM, 0), on = 1;
  char head[1024] = "";

  if (connect (fd, (struct sockaddr *) &address, sizeof address) != 0)
    g_error ("connect: %s", g_strerror (errno));
  setsockopt (fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  send_all (fd, handshake, sizeof handshake - 1);
  while (!g_str_has_suffix (head, "\r\n\r\n"))
    if (recv (fd, head + strlen (head), sizeof head - strlen (head) - 1, 0) <= 0)
      g_error ("no answer to the handshake");
  if (!g_str_has_prefix (head, "HTTP/1.1 101"))
    g_error ("handshake refused: %s", head);
  return fd;
}

static void
send_message (Connection *connection)
{
  connection->received = 0;
  connection->start = g_get_monotonic_time ();
  send_all (connection->socket, request->str, request->len);
}

/* Returns whether the echo is now complete. */
static gboolean
receive (Connection *connection)
{
  static char block[256 << 10];
  gssize length = recv (connection->socket, block, MIN (sizeof block, reply->len - connection->received), 0);

  if (length <= 0 || memcmp (block, reply->str + connection->received, length) != 0)
    g_error ("the server closed, or sent something other than the echo");
  connection->received += length;
  return connection->received == reply->len;
}

int
main (int argc, char **argv)
{
  if (argc != 6)
    g_error ("Usage: echo-load PORT CONNECTIONS text|binary SIZE SECONDS");
  int active = atoi (argv[2]), size = atoi (argv[4]), epoll = epoll_create1 (0);
  char first_byte = g_str_equal (argv[3], "text") ? FINAL_TEXT : FINAL_BINARY;
  Connection *connections = g_new0 (Connection, active);

  request = new_frame (first_byte, size, "mask");
  reply = new_frame (first_byte, size, NULL);
  for (int i = 0; i < active; i++)
    {
      connections[i].socket = open_websocket (atoi (argv[1]));
      epoll_ctl (epoll, EPOLL_CTL_ADD, connections[i].socket, &(struct epoll_event) { EPOLLIN, { &connections[i] } });
    }

  meter_start (atoi (argv[5]));
  for (int i = 0; i < active; i++)
    send_message (&connections[i]);
  while (active > 0)
    {
      struct epoll_event events[MAX_EVENTS];
      int ready = epoll_wait (epoll, events, MAX_EVENTS, TIMEOUT_MS);

      if (ready <= 0)
        g_error ("the server went silent");
      for (int i = 0; i < ready; i++)
        {
          Connection *connection = events[i].data.ptr;
          if (!receive (connection))
            continue;
          meter.bytes += size;
          if (meter_record (connection->start))
            send_message (connection);
          else
            active--;
        }
    }
  meter_report ();
}
