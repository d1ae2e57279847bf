/* Counts and times requests, and reports them as JSON. */
#pragma once

#include <glib.h>
#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

static struct
{
  gint64 start, deadline, requests, max_requests, bytes, peak_kib;
  double user, system;
  GArray *latencies;
} meter;

/* The process's peak resident memory. ru_maxrss would count its parent's too. */
static inline gint64
peak_kib (void)
{
  g_autofree char *status = NULL;

  if (!g_file_get_contents ("/proc/self/status", &status, NULL, NULL))
    g_error ("cannot read /proc/self/status");
  return g_ascii_strtoll (strstr (status, "VmHWM:") + strlen ("VmHWM:"), NULL, 10);
}

/* Adds the CPU time of the process and its children to the meter's, times `sign`. */
static inline void
add_cpu_time (int sign)
{
  for (int children = 0; children <= 1; children++)
    {
      struct rusage usage;

      getrusage (children ? RUSAGE_CHILDREN : RUSAGE_SELF, &usage);
      meter.user += sign * (usage.ru_utime.tv_sec + usage.ru_utime.tv_usec / 1e6);
      meter.system += sign * (usage.ru_stime.tv_sec + usage.ru_stime.tv_usec / 1e6);
    }
}

/* Starts a turn, whose length is a time such as "0.2s", or a number of requests. */
static inline void
meter_start (const char *length)
{
  char *unit;
  double amount = g_ascii_strtod (length, &unit);

  if (meter.latencies)
    g_array_unref (meter.latencies);
  meter = (typeof (meter)) { .latencies = g_array_new (FALSE, FALSE, sizeof (gint64)), .peak_kib = peak_kib () };
  add_cpu_time (-1);
  meter.start = g_get_monotonic_time ();
  meter.deadline = *unit == 's' ? meter.start + (gint64) (amount * G_USEC_PER_SEC) : G_MAXINT64;
  meter.max_requests = *unit == 's' ? G_MAXINT64 : (gint64) amount;
}

/* Records requests that began together at `start`. Returns whether the turn goes on. */
static inline gboolean
meter_record_batch (gint64 start, int requests)
{
  gint64 now = g_get_monotonic_time (), latency = now - start;

  g_array_append_val (meter.latencies, latency);
  meter.requests += requests;
  return now < meter.deadline && meter.requests < meter.max_requests;
}

static inline gboolean
meter_record (gint64 start)
{
  return meter_record_batch (start, 1);
}

/* Runs a client again and again in its mode "once", and records each process as a request. */
static inline void
meter_processes (char **argv)
{
  gint64 start;

  argv[1] = "once";
  do
    {
      int status;

      start = g_get_monotonic_time ();
      if (vfork () == 0)
        _exit (execv (argv[0], argv));
      if (wait (&status) < 0 || status != 0)
        g_error ("the client failed");
    }
  while (meter_record (start));
}

static inline int
compare_latencies (gconstpointer a, gconstpointer b)
{
  return (*(const gint64 *) a > *(const gint64 *) b) - (*(const gint64 *) a < *(const gint64 *) b);
}

static inline void
meter_report (void)
{
  double seconds = (g_get_monotonic_time () - meter.start) / 1e6;
  gint64 growth_kib = peak_kib () - meter.peak_kib;

  add_cpu_time (1);
  g_array_sort (meter.latencies, compare_latencies);
  printf ("{\"requests\": %" G_GINT64_FORMAT ", \"bytes\": %" G_GINT64_FORMAT ", \"seconds\": %f, \"p99\": %f, "
          "\"user\": %f, \"system\": %f, \"growth\": %" G_GINT64_FORMAT "}\n",
          meter.requests, meter.bytes, seconds,
          g_array_index (meter.latencies, gint64, meter.latencies->len * 99 / 100) / 1e6,
          meter.user, meter.system, growth_kib * 1024);
  fflush (stdout);
}
