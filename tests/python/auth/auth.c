/* The checks of test_auth_c.py. */

#include <libsoup/soup.h>

static gboolean
check_basic (SoupAuthDomain *domain, SoupServerMessage *msg, const char *user, const char *password, gpointer expected)
{
  return g_str_equal (password, expected);
}

static void
count (gpointer counter)
{
  ++*(int *) counter;
}

static gboolean
cover_all (SoupAuthDomain *domain, SoupServerMessage *msg, gpointer data)
{
  return TRUE;
}

static void
test_data_is_freed_once (void)
{
  SoupAuthDomain *domain = soup_auth_domain_digest_new ("realm", "r", NULL);
  int freed[3] = { 0 };
  gpointer filter, data;

  soup_auth_domain_set_filter (domain, cover_all, &freed[0], count);
  soup_auth_domain_set_filter (domain, cover_all, &freed[1], count);
  g_object_set (domain, "filter", NULL, NULL);
  g_object_get (domain, "filter", &filter, "filter-data", &data, NULL);
  g_assert_true (filter == NULL && data == &freed[1] && freed[0] == 1 && freed[1] == 0);

  g_object_set (domain, "filter-data", NULL, NULL);
  soup_auth_domain_set_filter (domain, cover_all, &freed[2], count);
  g_object_unref (domain);
  g_assert_true (freed[0] == 1 && freed[1] == 1 && freed[2] == 1);
}

/* Answers a challenge with its `hint` parameter. */
typedef struct { SoupAuth parent; char *hint; } HintAuth;
typedef struct { SoupAuthClass parent; } HintAuthClass;
G_DEFINE_TYPE (HintAuth, hint_auth, SOUP_TYPE_AUTH)

static gboolean
hint_update (SoupAuth *auth, SoupMessage *msg, GHashTable *parameters)
{
  ((HintAuth *) auth)->hint = g_strdup (g_hash_table_lookup (parameters, "hint"));
  return TRUE;
}

static char *
hint_get_authorization (SoupAuth *auth, SoupMessage *msg)
{
  return g_steal_pointer (&((HintAuth *) auth)->hint);
}

static void
hint_auth_class_init (HintAuthClass *class)
{
  class->parent.scheme_name = "Hinted";
  class->parent.update = hint_update;
  class->parent.get_authorization = hint_get_authorization;
}

static void
hint_auth_init (HintAuth *auth)
{
}

static void
test_a_subclass_gets_the_parameters (void)
{
  g_autoptr (SoupMessage) msg = soup_message_new ("GET", "http://example.org/a/b");
  g_autoptr (SoupAuth) auth = soup_auth_new (hint_auth_get_type (), msg, "hinted realm=r, HINT=\"a, b\"");
  g_autofree char *authorization = soup_auth_get_authorization (auth, msg);
  GSList *space = soup_auth_get_protection_space (auth, soup_message_get_uri (msg));

  g_assert_cmpstr (authorization, ==, "a, b");
  g_assert_cmpstr (soup_auth_get_scheme_name (auth), ==, "Hinted");
  g_assert_cmpstr (soup_auth_get_authority (auth), ==, "example.org:80");
  g_assert_cmpstr (space->data, ==, "/a");
  soup_auth_free_protection_space (auth, space);

  g_test_expect_message ("libsoup", G_LOG_LEVEL_CRITICAL, "*no authentication scheme*");
  g_assert_null (soup_auth_new (SOUP_TYPE_AUTH, msg, "Basic"));
  g_test_assert_expected_messages ();
}

static guint
status_of (SoupServer *server, const char *password, const char *path)
{
  g_autoslist (GUri) uris = soup_server_get_uris (server);
  g_autofree char *url = g_strdup_printf ("http://ada:%s@127.0.0.1:%d%s", password, g_uri_get_port (uris->data), path);
  g_autoptr (SoupSession) session = soup_session_new ();
  g_autoptr (SoupMessage) msg = soup_message_new ("GET", url);
  int finished = 0;

  g_signal_connect_swapped (msg, "finished", G_CALLBACK (count), &finished);
  soup_session_send_and_read_async (session, msg, G_PRIORITY_DEFAULT, NULL, NULL, NULL);
  while (!finished)
    g_main_context_iteration (NULL, TRUE);
  return soup_message_get_status (msg);
}

static void
test_a_domain_from_properties_alone (void)
{
  g_autoptr (SoupServer) server = soup_server_new (NULL, NULL);
  g_autoptr (SoupAuthDomain) domain = soup_auth_domain_basic_new ("realm", "r",
                                                                  "auth-callback", check_basic,
                                                                  "auth-data", "secret",
                                                                  "add-path", "/a",
                                                                  "add-path", "/b",
                                                                  NULL);

  soup_server_add_auth_domain (server, domain);
  g_assert_true (soup_server_listen_local (server, 0, SOUP_SERVER_LISTEN_IPV4_ONLY, NULL));
  g_assert_cmpuint (status_of (server, "wrong", "/a"), ==, SOUP_STATUS_UNAUTHORIZED);
  g_assert_cmpuint (status_of (server, "wrong", "/b"), ==, SOUP_STATUS_UNAUTHORIZED);
  g_assert_cmpuint (status_of (server, "wrong", "/c"), ==, SOUP_STATUS_NOT_FOUND);
  g_assert_cmpuint (status_of (server, "secret", "/a"), ==, SOUP_STATUS_NOT_FOUND);
}

static void
test_a_password_is_encoded_as_its_bytes (void)
{
  g_autofree char *encoded = soup_auth_domain_digest_encode_password ("ada", "r", "caf\xe9");
  g_autofree char *expected = g_compute_checksum_for_string (G_CHECKSUM_MD5, "ada:r:caf\xe9", -1);

  g_assert_cmpstr (encoded, ==, expected);
}

static void
test_a_scheme_name_outlives_its_auth (void)
{
  g_autoptr (SoupAuth) first = g_object_new (SOUP_TYPE_AUTH_BASIC, NULL);
  g_autoptr (SoupAuth) second = g_object_new (SOUP_TYPE_AUTH_BASIC, NULL);
  const char *name = soup_auth_get_scheme_name (first);

  g_assert_true (name == soup_auth_get_scheme_name (second));
  g_clear_object (&first);
  g_clear_object (&second);
  g_assert_cmpstr (name, ==, "Basic");
}

int
main (int argc, char **argv)
{
  g_test_init (&argc, &argv, NULL);
  g_test_add_func ("/data-is-freed-once", test_data_is_freed_once);
  g_test_add_func ("/a-subclass-gets-the-parameters", test_a_subclass_gets_the_parameters);
  g_test_add_func ("/a-domain-from-properties-alone", test_a_domain_from_properties_alone);
  g_test_add_func ("/a-password-is-encoded-as-its-bytes", test_a_password_is_encoded_as_its_bytes);
  g_test_add_func ("/a-scheme-name-outlives-its-auth", test_a_scheme_name_outlives_its_auth);
  return g_test_run ();
}
