/* client.c's work, done with libcurl. It has the same arguments, but no "queue". */
#include <curl/curl.h>
#include <sys/stat.h>

#include "meter.h"

enum { PARALLEL = 64, BLOCK_SIZE = 256 << 10 };

static long version;

static size_t
count (char *data, size_t size, size_t length, void *unused)
{
  meter.bytes += length;
  return length;
}

static CURL *
new_transfer (const char *url)
{
  CURL *transfer = curl_easy_init ();

  curl_easy_setopt (transfer, CURLOPT_URL, url);
  curl_easy_setopt (transfer, CURLOPT_WRITEFUNCTION, count);
  curl_easy_setopt (transfer, CURLOPT_FAILONERROR, 1L);
  curl_easy_setopt (transfer, CURLOPT_NOSIGNAL, 1L);
  curl_easy_setopt (transfer, CURLOPT_CAINFO, "ca.pem");
  curl_easy_setopt (transfer, CURLOPT_CAPATH, NULL);
  curl_easy_setopt (transfer, CURLOPT_PIPEWAIT, (long) (version == CURL_HTTP_VERSION_2));
  return transfer;
}

static void
check (CURL *transfer, CURLcode code)
{
  long used;

  if (code != CURLE_OK)
    g_error ("%s", curl_easy_strerror (code));
  if (curl_easy_getinfo (transfer, CURLINFO_HTTP_VERSION, &used) != CURLE_OK || used != version)
    g_error ("the wrong version of HTTP was used");
}

static gboolean
fetch (CURL *transfer)
{
  gint64 start = g_get_monotonic_time ();

  check (transfer, curl_easy_perform (transfer));
  return meter_record (start);
}

static void
fetch_in_parallel (const char *url)
{
  static CURLM *multi;
  gint64 starts[PARALLEL], *start;
  int in_flight = PARALLEL, unused;

  if (!multi)
    multi = curl_multi_init ();
  curl_multi_setopt (multi, CURLMOPT_MAXCONNECTS, (long) PARALLEL);
  for (int i = 0; i < PARALLEL; i++)
    {
      CURL *transfer = new_transfer (url);
      starts[i] = meter.start;
      curl_easy_setopt (transfer, CURLOPT_PRIVATE, &starts[i]);
      curl_multi_add_handle (multi, transfer);
    }

  while (in_flight > 0)
    {
      curl_multi_poll (multi, NULL, 0, 1000, NULL);
      curl_multi_perform (multi, &unused);
      for (CURLMsg *done; (done = curl_multi_info_read (multi, &unused));)
        {
          CURL *transfer = done->easy_handle;
          check (transfer, done->data.result);
          curl_easy_getinfo (transfer, CURLINFO_PRIVATE, (char **) &start);
          curl_multi_remove_handle (multi, transfer);
          if (meter_record (*start))
            curl_multi_add_handle (multi, transfer);
          else
            in_flight--;
          *start = g_get_monotonic_time ();
        }
    }
}

static gboolean
upload (CURL *transfer, const char *path)
{
  FILE *file = fopen (path, "rb");
  struct stat status;
  gboolean goes_on;

  if (!file || fstat (fileno (file), &status) != 0)
    g_error ("cannot read %s", path);
  curl_easy_setopt (transfer, CURLOPT_UPLOAD, 1L);
  curl_easy_setopt (transfer, CURLOPT_UPLOAD_BUFFERSIZE, (long) BLOCK_SIZE);
  curl_easy_setopt (transfer, CURLOPT_READDATA, file);
  curl_easy_setopt (transfer, CURLOPT_INFILESIZE_LARGE, (curl_off_t) status.st_size);
  meter.bytes += status.st_size;
  goes_on = fetch (transfer);
  fclose (file);
  return goes_on;
}

static void
run_turn (CURL *transfer, char **argv, const char *turn)
{
  const char *mode = argv[1];

  meter_start (turn);
  if (g_str_equal (mode, "sequential") || g_str_equal (mode, "download") || g_str_equal (mode, "once"))
    while (fetch (transfer))
      continue;
  else if (g_str_equal (mode, "parallel"))
    fetch_in_parallel (argv[2]);
  else if (g_str_equal (mode, "upload") && argv[4])
    while (upload (transfer, argv[4]))
      continue;
  else if (g_str_equal (mode, "first"))
    meter_processes (argv);
  else
    g_error ("no such mode: %s", mode);
}

int
main (int argc, char **argv)
{
  if (argc < 4)
    g_error ("Usage: curl-client MODE URL TURN [FILE]");
  version = g_getenv ("EXPECT_HTTP2") ? CURL_HTTP_VERSION_2 : CURL_HTTP_VERSION_1_1;
  CURL *transfer = new_transfer (argv[2]);

  if (g_str_equal (argv[1], "download"))
    curl_easy_setopt (transfer, CURLOPT_BUFFERSIZE, (long) BLOCK_SIZE);
  if (g_str_equal (argv[1], "upload"))
    curl_easy_setopt (transfer, CURLOPT_HTTPHEADER, curl_slist_append (NULL, "Expect:"));

  if (!g_str_equal (argv[1], "first"))
    run_turn (transfer, argv, "1");
  if (g_str_equal (argv[1], "once"))
    return 0;
  run_turn (transfer, argv, argv[3]);
  meter_report ();
}
