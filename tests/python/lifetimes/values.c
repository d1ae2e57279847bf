/* What headers, cookies and the other values lend. */

#include "loans.h"

static GArray *loans;

static void
borrow_field (const char *name, const char *value, gpointer unused)
{
  BORROW (loans, text, name);
  BORROW (loans, text, value);
}

static void
test_headers_lend_until_the_field_changes (void)
{
  SoupMessageHeaders *headers = soup_message_headers_new (SOUP_MESSAGE_HEADERS_RESPONSE);
  const char head[] = "HTTP/1.1 200 OK\r\nContent-Type: a/b; c=d\r\nVary: a\r\nVary: b\r\nX-A: 1\r\nX-A: 2\r\nX-B: \xe9\r\n\r\n";
  SoupMessageHeadersIter iter;
  const char *name, *value;

  g_assert_true (soup_headers_parse (head, strlen (head), headers));
  BORROW (loans, text, soup_message_headers_get_content_type (headers, NULL));
  BORROW (loans, text, soup_message_headers_get_one (headers, "X-A"));
  BORROW (loans, text, soup_message_headers_get_one (headers, "X-B"));
  BORROW (loans, text, soup_message_headers_get_list (headers, "X-A"));
  BORROW (loans, text, soup_message_headers_get_list (headers, "X-B"));
  BORROW (loans, text, soup_message_headers_get_list (headers, "Vary"));
  soup_message_headers_foreach (headers, borrow_field, NULL);
  soup_message_headers_iter_init (&iter, headers);
  while (soup_message_headers_iter_next (&iter, &name, &value))
    borrow_field (name, value, NULL);

  for (int i = 0; i < 100; i++)
    {
      g_autofree char *other = g_strdup_printf ("X-Other-%d", i % 40);
      soup_message_headers_replace (headers, other, "a value that takes some room");
      soup_message_headers_append (headers, other, "another");
      soup_message_headers_get_list (headers, other);
      soup_message_headers_set_content_length (headers, i);
    }
  soup_message_headers_remove (headers, "X-Other-1");
  check_loans (&loans);

  /* A value outlives a second field of its name, and may be the argument of one. */
  BORROW (loans, text, soup_message_headers_get_one (headers, "X-B"));
  soup_message_headers_append (headers, "X-B", soup_message_headers_get_one (headers, "X-B"));
  check_loans (&loans);
  soup_message_headers_unref (headers);
}

static void
test_a_body_lends_its_flattened_data (void)
{
  SoupMessageBody *body = soup_message_body_new ();

  soup_message_body_append (body, SOUP_MEMORY_COPY, "ab", 2);
  soup_message_body_append (body, SOUP_MEMORY_COPY, "cd", 2);
  g_bytes_unref (soup_message_body_flatten (body));
  BORROW (loans, text, body->data);
  g_bytes_unref (soup_message_body_flatten (body));
  g_bytes_unref (soup_message_body_get_chunk (body, 1));
  check_loans (&loans);
  soup_message_body_unref (body);
}

static void
test_a_multipart_lends_its_parts (void)
{
  SoupMultipart *multipart = soup_multipart_new ("multipart/form-data");
  SoupMessageHeaders *headers, *joined = soup_message_headers_new (SOUP_MESSAGE_HEADERS_REQUEST);
  GBytes *body, *whole;

  soup_multipart_append_form_string (multipart, "first", "1");
  g_assert_true (soup_multipart_get_part (multipart, 0, &headers, &body));
  BORROW (loans, headers, headers);
  BORROW (loans, bytes, body);
  for (int i = 0; i < 50; i++)
    soup_multipart_append_form_string (multipart, "more", "2");
  soup_multipart_to_message (multipart, joined, &whole);
  check_loans (&loans);

  /* The table owns its keys and values, and outlives the multipart that it uses up. */
  GHashTable *form = soup_form_decode_multipart (multipart, NULL, NULL, NULL, NULL);
  GHashTable *query = soup_form_decode ("a=b");
  BORROW (loans, text, g_hash_table_lookup (form, "first"));
  BORROW (loans, text, g_hash_table_lookup (query, "a"));
  g_bytes_unref (whole);
  soup_message_headers_unref (joined);
  check_loans (&loans);
  g_hash_table_destroy (form);
  g_hash_table_destroy (query);
}

static void
borrow_cookie (SoupCookie *cookie)
{
  BORROW (loans, text, soup_cookie_get_name (cookie));
  BORROW (loans, text, soup_cookie_get_value (cookie));
  BORROW (loans, text, soup_cookie_get_domain (cookie));
  BORROW (loans, text, soup_cookie_get_path (cookie));
  BORROW (loans, date, soup_cookie_get_expires (cookie));
}

static void
test_a_cookie_lends_its_parts (void)
{
  SoupCookie *cookie = soup_cookie_new ("n", "v", "example.com", "/p", 3600);

  borrow_cookie (cookie);
  soup_cookie_set_secure (cookie, TRUE);
  soup_cookie_free (soup_cookie_copy (cookie));
  g_free (soup_cookie_to_set_cookie_header (cookie));
  check_loans (&loans);
  soup_cookie_free (cookie);
}

static void
borrow_new_cookie (SoupCookieJar *jar, SoupCookie *old, SoupCookie *new)
{
  if (new != NULL)
    borrow_cookie (new);
}

static void
test_a_jar_keeps_the_parts_of_the_cookies_that_it_announced (void)
{
  g_autoptr (SoupCookieJar) jar = soup_cookie_jar_new ();

  g_signal_connect (jar, "changed", G_CALLBACK (borrow_new_cookie), NULL);
  for (int i = 0; i < 20; i++)
    {
      g_autofree char *name = g_strdup_printf ("n%d", i);
      soup_cookie_jar_add_cookie (jar, soup_cookie_new (name, "v", "example.com", "/", 3600));
    }
  soup_cookies_free (soup_cookie_jar_all_cookies (jar));
  check_loans (&loans);
}

static void
test_a_policy_lends_its_domain (void)
{
  SoupHSTSPolicy *policy = soup_hsts_policy_new ("example.com", 3600, TRUE);

  BORROW (loans, text, soup_hsts_policy_get_domain (policy));
  BORROW (loans, date, soup_hsts_policy_get_expires (policy));
  soup_hsts_policy_free (soup_hsts_policy_copy (policy));
  check_loans (&loans);
  soup_hsts_policy_free (policy);
}

static void
test_some_strings_outlive_every_object (void)
{
  SoupMessage *msg = soup_message_new ("BREW", "http://example.com/");
  SoupAuth *auth = soup_auth_new (SOUP_TYPE_AUTH_BASIC, msg, "Basic realm=r");

  BORROW (loans, text, soup_message_get_method (msg));
  BORROW (loans, text, soup_auth_get_scheme_name (auth));
  BORROW (loans, text, soup_status_get_phrase (404));
  BORROW (loans, text, soup_status_get_phrase (799));
  BORROW (loans, text, soup_tld_get_base_domain ("www.example.co.uk", NULL));
  soup_message_set_method (msg, "WHEN");
  g_object_unref (auth);
  g_object_unref (msg);
  check_loans (&loans);
}

static void
test_an_auth_lends_its_realm_across_challenges (void)
{
  g_autoptr (SoupMessage) msg = soup_message_new ("GET", "http://example.com/");
  g_autoptr (SoupAuth) auth = soup_auth_new (SOUP_TYPE_AUTH_DIGEST, msg, "Digest realm=r, nonce=1");

  BORROW (loans, text, soup_auth_get_realm (auth));
  BORROW (loans, text, soup_auth_get_authority (auth));
  soup_auth_authenticate (auth, "ada", "secret");
  g_assert_true (soup_auth_update (auth, msg, "Digest realm=r, nonce=2, stale=true"));
  check_loans (&loans);
}

int
main (int argc, char **argv)
{
  start_tests (&argc, &argv);
  g_test_add_func ("/headers", test_headers_lend_until_the_field_changes);
  g_test_add_func ("/body", test_a_body_lends_its_flattened_data);
  g_test_add_func ("/multipart", test_a_multipart_lends_its_parts);
  g_test_add_func ("/cookie", test_a_cookie_lends_its_parts);
  g_test_add_func ("/jar", test_a_jar_keeps_the_parts_of_the_cookies_that_it_announced);
  g_test_add_func ("/policy", test_a_policy_lends_its_domain);
  g_test_add_func ("/static", test_some_strings_outlive_every_object);
  g_test_add_func ("/auth", test_an_auth_lends_its_realm_across_challenges);
  return g_test_run ();
}
