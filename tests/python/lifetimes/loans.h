/* Borrowed pointers, kept without a reference and read again later. Memcheck reports any that has died. */

#pragma once

#include <libsoup/soup.h>

typedef char *(*Describe) (gconstpointer borrowed);

typedef struct {
  const char *source;
  gconstpointer pointer;
  Describe describe;
  char *first_seen;
} Loan;

static inline char *describe_text (gconstpointer text) { return g_strdup (text); }
static inline char *describe_object (gconstpointer object) { return g_strdup (G_OBJECT_TYPE_NAME (object)); }
static inline char *describe_uri (gconstpointer uri) { return g_uri_to_string ((GUri *) uri); }
static inline char *describe_date (gconstpointer date) { return g_date_time_format_iso8601 ((GDateTime *) date); }
static inline char *describe_bytes (gconstpointer bytes) { return g_compute_checksum_for_bytes (G_CHECKSUM_MD5, (GBytes *) bytes); }
static inline char *describe_list (gconstpointer list) { return describe_object (((GList *) list)->data); }

static inline char *
describe_headers (gconstpointer headers)
{
  return g_strdup_printf ("%d", soup_message_headers_get_headers_type ((SoupMessageHeaders *) headers));
}

static inline char *
describe_body (gconstpointer body)
{
  return g_strdup_printf ("%d", soup_message_body_get_accumulate ((SoupMessageBody *) body));
}

static inline char *
describe_metrics (gconstpointer metrics)
{
  return g_strdup_printf ("%d", soup_message_metrics_get_fetch_start ((SoupMessageMetrics *) metrics) > 0);
}

static inline void
add_loan (GArray **loans, const char *source, gconstpointer pointer, Describe describe)
{
  if (pointer == NULL)
    g_error ("%s is NULL", source);
  if (*loans == NULL)
    *loans = g_array_new (FALSE, FALSE, sizeof (Loan));
  Loan loan = { source, pointer, describe, describe (pointer) };
  g_array_append_val (*loans, loan);
}

/* Keeps what `expression` gives. It is evaluated twice, since a second call must not end the first loan. */
#define BORROW(loans, kind, expression) \
  for (int again = 0; again < 2; again++) \
    add_loan (&loans, #expression, (expression), describe_##kind)

/* Reads each loan a last time. */
static inline void
check_loans (GArray **loans)
{
  g_assert_nonnull (*loans);
  for (guint i = 0; i < (*loans)->len; i++)
    {
      Loan *loan = &g_array_index (*loans, Loan, i);
      g_autofree char *now = loan->describe (loan->pointer);
      if (!g_str_equal (now, loan->first_seen))
        g_error ("%s was '%s', and is '%s'", loan->source, loan->first_seen, now);
      g_free (loan->first_seen);
    }
  g_clear_pointer (loans, g_array_unref);
}

#define WAIT_UNTIL(condition) \
  while (!(condition)) \
    g_main_context_iteration (NULL, TRUE)

static inline void
run_pending (void)
{
  while (g_main_context_iteration (NULL, FALSE));
}

static inline void
keep_result (GObject *source, GAsyncResult *result, gpointer place)
{
  *(GAsyncResult **) place = g_object_ref (result);
}

/* Starts the tests, once the library that is loaded has proved to be the one in $EXPECTED_LIBRARY. */
static inline void
start_tests (int *argc, char ***argv)
{
  g_autofree char *maps = NULL;

  g_test_init (argc, argv, NULL);
  g_assert_true (g_file_get_contents ("/proc/self/maps", &maps, NULL, NULL));
  g_assert_nonnull (strstr (maps, g_getenv ("EXPECTED_LIBRARY")));
}
