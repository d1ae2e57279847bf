/* What only C can see of HTTP's values: borrowed pointers, public fields, macros and variadics. */

#include <libsoup/soup.h>
#include <stdio.h>
#include <string.h>

static void
borrowed_strings_outlive_changes_to_other_headers (void)
{
  static const char head[] = "HTTP/1.1 200 OK\r\nContent-Type: a/b; c=d\r\nA: 1\r\nA: 2\r\nB: 3\r\n";
  g_autoptr (SoupMessageHeaders) headers = soup_message_headers_new (SOUP_MESSAGE_HEADERS_RESPONSE);
  const char *one, *list, *type;

  g_assert_true (soup_headers_parse (head, strlen (head), headers));
  one = soup_message_headers_get_one (headers, "B");
  list = soup_message_headers_get_list (headers, "a");
  type = soup_message_headers_get_content_type (headers, NULL);
  for (int i = 0; i < 1000; i++) {
    soup_message_headers_append (headers, "Other", "value");
    soup_message_headers_get_list (headers, "Other");
  }
  g_assert_cmpstr (one, ==, "3");
  g_assert_cmpstr (list, ==, "1, 2");
  g_assert_cmpstr (type, ==, "a/b");
  g_assert_true (list == soup_message_headers_get_list (headers, "A"));

  soup_message_headers_replace (headers, "A", list);
  soup_message_headers_append (headers, "A", "3");
  g_assert_cmpstr (soup_message_headers_get_list (headers, "A"), ==, "1, 2, 3");
  soup_message_headers_set_content_type (headers, "e/f", NULL);
  g_assert_cmpstr (soup_message_headers_get_content_type (headers, NULL), ==, "e/f");
}

static void
a_body_shows_its_data_once_flattened (void)
{
  g_autoptr (SoupMessageBody) body = soup_message_body_new ();

  g_bytes_unref (soup_message_body_flatten (body));
  g_assert_cmpstr (body->data, ==, "");
  soup_message_body_append (body, SOUP_MEMORY_STATIC, "abX", 2);
  soup_message_body_append (body, SOUP_MEMORY_TAKE, g_strdup ("cX"), 1);
  g_assert_null (body->data);
  g_assert_cmpint (body->length, ==, 3);
  g_bytes_unref (soup_message_body_flatten (body));
  g_assert_cmpstr (body->data, ==, "abc");
}

static void
methods_compare_by_address (void)
{
  g_autoptr (SoupMessage) message = soup_message_new ("PATCH", "http://127.0.0.1/");

  g_assert_true (soup_message_get_method (message) == SOUP_METHOD_PATCH);
  g_assert_true (SOUP_STATUS_IS_CLIENT_ERROR (429) && !SOUP_STATUS_IS_CLIENT_ERROR (500));
}

static void
variadic_functions_take_their_arguments_in_order (void)
{
  g_autofree char *form = soup_form_encode ("b", "1 2", "a", "\xff&", NULL);
  g_autoptr (GUri) uri = g_uri_parse ("http://h/a?q#f", SOUP_HTTP_URI_FLAGS, NULL);
  g_autoptr (GUri) copy = soup_uri_copy (uri, SOUP_URI_PORT, 81, SOUP_URI_QUERY, form,
                                         SOUP_URI_FRAGMENT, NULL, SOUP_URI_NONE);
  g_autofree char *text = g_uri_to_string (copy);

  g_assert_cmpstr (text, ==, "http://h:81/a?b=1+2&a=%FF%26");
}

static void
parameters_are_found_in_any_case_in_a_table_of_any_size (void)
{
  g_autoptr (GString) list = g_string_new ("Name=value");

  for (int i = 0; i < 100; i++) {
    g_autoptr (GHashTable) params = soup_header_parse_param_list (list->str);

    g_assert_cmpstr (g_hash_table_lookup (params, "nAME"), ==, "value");
    g_string_append_printf (list, ", p%d", i);
  }
}

static void
wrong_arguments_are_criticals (void)
{
  g_autoptr (SoupMessageHeaders) headers = soup_message_headers_new (SOUP_MESSAGE_HEADERS_REQUEST);

  for (int i = 0; i < 4; i++)
    g_test_expect_message ("libsoup", G_LOG_LEVEL_CRITICAL, "*assertion*failed*");
  g_test_expect_message ("libsoup", G_LOG_LEVEL_WARNING, "*bad value*");
  g_assert_null (soup_message_headers_get_one (NULL, "A"));
  g_assert_false (soup_headers_parse ("\n", -1, headers));
  g_assert_null (soup_uri_copy (NULL, SOUP_URI_PATH, "/", SOUP_URI_NONE));
  soup_message_headers_set_content_length (headers, -1);
  soup_message_headers_set_content_type (headers, "a/b\r\nC: d", NULL);
  g_test_assert_expected_messages ();
  g_assert_null (soup_message_headers_get_one (headers, "Content-Type"));
}

int
main (void)
{
  g_autofree char *maps = NULL;

  borrowed_strings_outlive_changes_to_other_headers ();
  a_body_shows_its_data_once_flattened ();
  methods_compare_by_address ();
  variadic_functions_take_their_arguments_in_order ();
  parameters_are_found_in_any_case_in_a_table_of_any_size ();
  wrong_arguments_are_criticals ();

  g_assert_true (g_file_get_contents ("/proc/self/maps", &maps, NULL, NULL));
  fputs (maps, stdout);
  return 0;
}
