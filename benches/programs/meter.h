/* Counts and times requests, and reports them as JSON. */
#pragma once

#include <glib.h>
#include <stdio.h>
#include <sys/resource.h>

static struct
{
  gint64 start, deadline, bytes, peak_kib;
  struct rusage usage;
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

static inline void
meter_start (int seconds)
{
  meter.latencies = g_array_new (FALSE, FALSE, sizeof (gint64));
  meter.bytes = 0;
  meter.peak_kib = peak_kib ();
  getrusage (RUSAGE_SELF, &meter.usage);
  meter.start = g_get_monotonic_time ();
  meter.deadline = meter.start + (gint64) seconds * G_USEC_PER_SEC;
}

/* Records a request that began at `start`. Returns whether there is time for another. */
static inline gboolean
meter_record (gint64 start)
{
  gint64 now = g_get_monotonic_time (), latency = now - start;

  g_array_append_val (meter.latencies, latency);
  return now < meter.deadline;
}

static inline int
compare_latencies (gconstpointer a, gconstpointer b)
{
  return (*(const gint64 *) a > *(const gint64 *) b) - (*(const gint64 *) a < *(const gint64 *) b);
}

static inline double
seconds_between (struct timeval from, struct timeval to)
{
  return (to.tv_sec - from.tv_sec) + (to.tv_usec - from.tv_usec) / 1e6;
}

static inline void
meter_report (void)
{
  double seconds = (g_get_monotonic_time () - meter.start) / 1e6;
  gint64 growth_kib = peak_kib () - meter.peak_kib;
  gsize requests = meter.latencies->len;
  struct rusage usage;

  getrusage (RUSAGE_SELF, &usage);
  g_array_sort (meter.latencies, compare_latencies);
  printf ("{\"requests\": %zu, \"bytes\": %" G_GINT64_FORMAT ", \"seconds\": %f, \"p99\": %f, "
          "\"user\": %f, \"system\": %f, \"growth\": %" G_GINT64_FORMAT "}\n",
          requests, meter.bytes, seconds, g_array_index (meter.latencies, gint64, requests * 99 / 100) / 1e6,
          seconds_between (meter.usage.ru_utime, usage.ru_utime),
          seconds_between (meter.usage.ru_stime, usage.ru_stime), growth_kib * 1024);
}
