/* A lossy link between two new network namespaces. It needs no queueing discipline of the kernel.
 *
 *   unshare --user --map-root-user link DELAY_MS LOSS_PERCENT
 *
 * Prints the process that holds the namespace with 10.0.0.1. This one holds that with 10.0.0.2.
 */
#define _GNU_SOURCE
#include <fcntl.h>
#include <glib.h>
#include <linux/if_tun.h>
#include <net/if.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <sys/ioctl.h>
#include <sys/prctl.h>
#include <unistd.h>

typedef struct
{
  gint64 due;
  int destination;
  gssize length;
  char bytes[1500];
} Packet;

/* Moves this process into a new namespace, and returns the far side of its one interface. */
static int
enter_namespace (const char *address)
{
  struct ifreq request = { .ifr_name = "lossy", .ifr_flags = IFF_TUN | IFF_NO_PI };
  /* TCP gets QUIC's congestion controller, whose choice matters more here than the protocol's. */
  g_autofree char *command = g_strdup_printf ("ip address add %s dev lossy && ip link set lossy up && "
                                              "ip route add 10.0.0.0/24 dev lossy congctl cubic", address);
  int tunnel;

  if (unshare (CLONE_NEWNET) != 0 || (tunnel = open ("/dev/net/tun", O_RDWR | O_CLOEXEC)) < 0 ||
      ioctl (tunnel, TUNSETIFF, &request) != 0 || system (command) != 0)
    g_error ("cannot make a namespace with a tunnel: %s", g_strerror (errno));
  return tunnel;
}

int
main (int argc, char **argv)
{
  if (argc != 3)
    g_error ("Usage: link DELAY_MS LOSS_PERCENT");

  struct pollfd ends[2] = { { enter_namespace ("10.0.0.1"), POLLIN } };
  pid_t holder = fork ();

  if (holder == 0)
    return prctl (PR_SET_PDEATHSIG, SIGKILL), pause ();
  ends[1] = (struct pollfd) { enter_namespace ("10.0.0.2"), POLLIN };
  printf ("%d\n", holder);
  fflush (stdout);

  GQueue under_way = G_QUEUE_INIT;
  GRand *chance = g_rand_new_with_seed (1);
  Packet *packet;

  while (poll (ends, 2, under_way.length ? 1 : -1) >= 0)
    {
      for (int end = 0; end < 2; end++)
        if (ends[end].revents)
          {
            packet = g_new (Packet, 1);
            packet->length = read (ends[end].fd, packet->bytes, sizeof packet->bytes);
            packet->destination = ends[!end].fd;
            packet->due = g_get_monotonic_time () + atoi (argv[1]) * G_TIME_SPAN_MILLISECOND;
            if (packet->length > 0 && g_rand_double_range (chance, 0, 100) >= atof (argv[2]))
              g_queue_push_tail (&under_way, packet);
            else
              g_free (packet);
          }
      while ((packet = g_queue_peek_head (&under_way)) && packet->due <= g_get_monotonic_time ())
        {
          if (write (packet->destination, packet->bytes, packet->length) < 0)
            g_error ("write: %s", g_strerror (errno));
          g_free (g_queue_pop_head (&under_way));
        }
    }
}
