/* What servers, sessions and their messages lend. The working directory holds the certificates. */

#include "loans.h"

/* The loans, by how long they must last. */
static GArray *of_server, *of_connection, *of_request, *of_session, *of_message, *of_question;

static SoupServer *server;
static SoupSession *session;
static SoupServerMessage *paused;

static SoupMessage *
new_message (const char *method, const char *path)
{
  g_autoslist (GUri) uris = soup_server_get_uris (server);
  g_autoptr (GUri) uri = g_uri_parse_relative (uris->data, path, SOUP_HTTP_URI_FLAGS, NULL);
  return soup_message_new_from_uri (method, uri);
}

static void
send_and_wait (SoupMessage *msg)
{
  g_autoptr (GAsyncResult) result = NULL;
  g_autoptr (GError) error = NULL;

  soup_session_send_and_read_async (session, msg, G_PRIORITY_DEFAULT, NULL, keep_result, &result);
  WAIT_UNTIL (result);
  g_assert_true (soup_session_get_async_result_message (session, result) == msg);
  g_autoptr (GBytes) body = soup_session_send_and_read_finish (session, result, &error);
  g_assert_no_error (error);
  g_assert_cmpint (soup_message_get_status (msg), ==, 200);
}

static void
answer (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer unused)
{
  static const char parts[] = "--b\r\nContent-Type: a/b\r\n\r\none\r\n--b\r\n\r\ntwo\r\n--b--\r\n";

  if (g_str_equal (path, "/redirect"))
    return soup_server_message_set_redirect (msg, 302, "/");
  soup_server_message_set_status (msg, 200, "Quite all right");
  soup_server_message_set_response (msg, "multipart/mixed; boundary=b", SOUP_MEMORY_STATIC, parts, strlen (parts));
}

static void
start (gboolean has_tls)
{
  g_autofree char *authority = g_canonicalize_filename ("ca.pem", NULL);
  g_autoptr (GTlsDatabase) database = g_tls_file_database_new (authority, NULL);
  g_autoptr (GTlsCertificate) certificate = g_tls_certificate_new_from_files ("server.pem", "server-key.pem", NULL);

  server = soup_server_new ("tls-certificate", certificate, "tls-database", database, NULL);
  soup_server_add_handler (server, NULL, answer, NULL, NULL);
  g_assert_true (soup_server_listen_local (server, 0, SOUP_SERVER_LISTEN_IPV4_ONLY | (has_tls ? SOUP_SERVER_LISTEN_HTTPS : 0), NULL));
  session = soup_session_new_with_options ("timeout", 0, NULL);

  g_autoptr (GSList) listeners = soup_server_get_listeners (server);
  BORROW (of_server, object, listeners->data);
  BORROW (of_server, object, soup_server_get_tls_certificate (server));
  BORROW (of_server, object, soup_server_get_tls_database (server));
}

static void
stop (void)
{
  soup_session_abort (session);
  g_clear_object (&session);
  check_loans (&of_server);
  soup_server_disconnect (server);
  run_pending ();
  g_clear_object (&server);
}

static void
borrow_chunk (SoupServerMessage *msg, GBytes *chunk)
{
  BORROW (of_request, bytes, chunk);
}

static void
borrow_early (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer unused)
{
  BORROW (of_request, text, path);
  BORROW (of_request, uri, soup_server_message_get_uri (msg));
  g_signal_connect (msg, "got-chunk", G_CALLBACK (borrow_chunk), NULL);
}

static gboolean
answer_paused (gpointer unused)
{
  SoupServerMessage *msg = paused;

  soup_server_message_set_status (msg, 200, "Worth the wait");
  BORROW (of_request, text, soup_server_message_get_reason_phrase (msg));
  soup_server_message_unpause (msg);
  return G_SOURCE_REMOVE;
}

static void
check_request (SoupServerMessage *msg)
{
  check_loans (&of_request);
  paused = NULL;
}

static void
borrow_and_pause (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer domain)
{
  BORROW (of_request, object, msg);
  BORROW (of_request, text, path);
  BORROW (of_request, uri, soup_server_message_get_uri (msg));
  BORROW (of_request, headers, soup_server_message_get_request_headers (msg));
  BORROW (of_request, headers, soup_server_message_get_response_headers (msg));
  BORROW (of_request, body, soup_server_message_get_request_body (msg));
  BORROW (of_request, body, soup_server_message_get_response_body (msg));
  BORROW (of_request, text, soup_server_message_get_request_body (msg)->data);
  BORROW (of_request, text, soup_message_headers_get_one (soup_server_message_get_request_headers (msg), "Host"));
  BORROW (of_request, text, soup_server_message_get_remote_host (msg));
#ifdef SOUP_IS_BISQUE
  BORROW (of_request, headers, soup_server_message_get_request_trailers (msg));
  BORROW (of_request, headers, soup_server_message_get_response_trailers (msg));
  BORROW (of_request, object, soup_server_message_get_request_stream (msg));
  BORROW (of_request, text, soup_server_message_get_auth_user (msg));
  BORROW (of_request, object, soup_server_message_get_auth_domain (msg));
#endif
  BORROW (of_connection, object, soup_server_message_get_socket (msg));
  BORROW (of_connection, object, soup_server_message_get_local_address (msg));
  BORROW (of_connection, object, soup_server_message_get_remote_address (msg));
  BORROW (of_server, text, soup_server_message_get_method (msg));

  g_signal_connect (msg, "finished", G_CALLBACK (check_request), NULL);
  soup_server_message_pause (paused = msg);
  g_idle_add (answer_paused, NULL);
}

static gboolean
admit (SoupAuthDomain *domain, SoupServerMessage *msg, const char *user, const char *password, gpointer unused)
{
  return g_str_equal (user, "ada") && g_str_equal (password, "secret");
}

static gboolean
log_in (gpointer auth)
{
  check_loans (&of_question);
  soup_auth_authenticate (auth, "ada", "secret");
  return G_SOURCE_REMOVE;
}

static gboolean
log_in_later (SoupMessage *msg, SoupAuth *auth)
{
  BORROW (of_question, object, auth);
  BORROW (of_question, text, soup_auth_get_realm (auth));
  g_idle_add (log_in, auth);
  return TRUE;
}

/* libsoup does not send a body a second time by itself. */
static void
set_body_again (SoupMessage *msg, GBytes *body)
{
  soup_message_set_request_body_from_bytes (msg, "text/plain", body);
}

static void
test_a_request_lends_until_it_is_finished (void)
{
  g_autoptr (SoupAuthDomain) domain = soup_auth_domain_basic_new ("realm", "r", "auth-callback", admit, NULL);
  g_autoptr (GBytes) body = g_bytes_new_static ("body", 4);

  start (FALSE);
  soup_auth_domain_add_path (domain, "/slow");
  soup_server_add_auth_domain (server, domain);
  BORROW (of_server, text, soup_auth_domain_get_realm (domain));
  soup_server_add_early_handler (server, "/slow", borrow_early, NULL, NULL);
  soup_server_add_handler (server, "/slow", borrow_and_pause, NULL, NULL);
  for (int i = 0; i < 2; i++)
    {
      g_autoptr (SoupMessage) msg = new_message ("BREW", i == 0 ? "/slow/plain?a=b" : "/slow/caf%C3%A9");
      soup_message_set_request_body_from_bytes (msg, "text/plain", body);
      g_signal_connect (msg, "authenticate", G_CALLBACK (log_in_later), NULL);
      g_signal_connect (msg, "restarted", G_CALLBACK (set_body_again), body);
      send_and_wait (msg);
      WAIT_UNTIL (paused == NULL);
    }
  check_loans (&of_connection);
  stop ();
}

static void
test_a_session_lends_until_the_setting_changes (void)
{
  g_autoptr (GSocketAddress) local = g_inet_socket_address_new_from_string ("127.0.0.1", 0);
  g_autoptr (GTlsInteraction) interaction = g_object_new (G_TYPE_TLS_INTERACTION, NULL);

  start (FALSE);
  g_autoptr (SoupMessage) msg = new_message ("GET", "/");
  GSocketAddress *remote = g_inet_socket_address_new_from_string ("127.0.0.1", g_uri_get_port (soup_message_get_uri (msg)));
  g_object_unref (session);
  session = soup_session_new_with_options ("user-agent", "Agent ", "accept-language-auto", TRUE, "local-address", local,
                                           "remote-connectable", remote, "tls-interaction", interaction, NULL);
  g_clear_object (&local);
  g_clear_object (&remote);
  g_clear_object (&interaction);
  BORROW (of_session, text, soup_session_get_user_agent (session));
  BORROW (of_session, text, soup_session_get_accept_language (session));
  BORROW (of_session, object, soup_session_get_local_address (session));
  BORROW (of_session, object, soup_session_get_remote_connectable (session));
  BORROW (of_session, object, soup_session_get_proxy_resolver (session));
  BORROW (of_session, object, soup_session_get_tls_database (session));
  BORROW (of_session, object, soup_session_get_tls_interaction (session));
  BORROW (of_session, object, soup_session_get_feature (session, SOUP_TYPE_AUTH_MANAGER));
  BORROW (of_session, object, soup_session_get_feature_for_message (session, SOUP_TYPE_CONTENT_DECODER, msg));
  soup_session_set_timeout (session, 0);
  soup_session_add_feature_by_type (session, SOUP_TYPE_COOKIE_JAR);
  send_and_wait (msg);
  soup_session_abort (session);
  check_loans (&of_session);
  stop ();
}

static gboolean
accept_server (SoupMessage *msg, GTlsCertificate *certificate)
{
  BORROW (of_message, object, certificate);
  return TRUE;
}

static void
borrow_connection (SoupMessage *msg, GSocketClientEvent event, GIOStream *connection)
{
  if (event == G_SOCKET_CLIENT_CONNECTED || event == G_SOCKET_CLIENT_COMPLETE)
    BORROW (of_connection, object, connection);
}

static gboolean
give_certificate (gpointer msg)
{
  g_autoptr (GTlsCertificate) certificate = g_tls_certificate_new_from_files ("client.pem", "client-key.pem", NULL);

  check_loans (&of_question);
  soup_message_set_tls_client_certificate (msg, certificate);
  return G_SOURCE_REMOVE;
}

static gboolean
give_certificate_later (SoupMessage *msg, GTlsClientConnection *connection)
{
  BORROW (of_question, object, connection);
  g_idle_add (give_certificate, msg);
  return TRUE;
}

static gboolean
accept_client (SoupServerMessage *msg, GTlsCertificate *certificate)
{
  BORROW (of_connection, object, certificate);
  return TRUE;
}

static void
watch_client (SoupServer *server, SoupServerMessage *msg)
{
  g_signal_connect (msg, "accept-certificate", G_CALLBACK (accept_client), NULL);
}

static void
borrow_client_certificate (SoupServer *server, SoupServerMessage *msg)
{
  /* libsoup gives it only to the message that saw the handshake. */
  if (soup_server_message_get_tls_peer_certificate (msg) != NULL)
    BORROW (of_connection, object, soup_server_message_get_tls_peer_certificate (msg));
}

static void
test_a_message_lends_after_its_connection_has_gone (void)
{
  g_autoptr (GUri) site = g_uri_parse ("https://example.com/", SOUP_HTTP_URI_FLAGS, NULL);

  start (TRUE);
  soup_server_set_tls_auth_mode (server, G_TLS_AUTHENTICATION_REQUIRED);
  g_signal_connect (server, "request-started", G_CALLBACK (watch_client), NULL);
  g_signal_connect (server, "request-read", G_CALLBACK (borrow_client_certificate), NULL);
  g_autoptr (SoupMessage) msg = new_message ("GET", "/redirect");
  g_signal_connect (msg, "accept-certificate", G_CALLBACK (accept_server), NULL);
  g_signal_connect (msg, "request-certificate", G_CALLBACK (give_certificate_later), NULL);
  g_signal_connect (msg, "network-event", G_CALLBACK (borrow_connection), NULL);
  soup_message_add_flags (msg, SOUP_MESSAGE_COLLECT_METRICS);
  soup_message_set_first_party (msg, site);
  soup_message_set_site_for_cookies (msg, site);
  g_clear_pointer (&site, g_uri_unref);
  soup_message_headers_append (soup_message_get_request_headers (msg), "X-Own", "value");
#if SOUP_CHECK_VERSION (3, 8, 0)
  GBytes *hash = g_bytes_new_take (g_malloc0 (32), 32);
  soup_message_set_compression_dictionary_hash (msg, hash);
  soup_message_set_compression_dictionary_id (msg, "first");
  g_bytes_unref (hash);
  BORROW (of_question, bytes, soup_message_get_compression_dictionary_hash (msg));
  BORROW (of_question, text, soup_message_get_compression_dictionary_id (msg));
#endif
  BORROW (of_message, uri, soup_message_get_first_party (msg));
  BORROW (of_message, uri, soup_message_get_site_for_cookies (msg));
  BORROW (of_message, headers, soup_message_get_request_headers (msg));
  BORROW (of_message, headers, soup_message_get_response_headers (msg));
  BORROW (of_message, text, soup_message_headers_get_one (soup_message_get_request_headers (msg), "X-Own"));
  SoupMessageMetrics *metrics = soup_message_get_metrics (msg);
#ifdef SOUP_IS_BISQUE
  BORROW (of_message, headers, soup_message_get_request_trailers (msg));
  BORROW (of_message, headers, soup_message_get_response_trailers (msg));
#endif

  send_and_wait (msg);
  BORROW (of_message, metrics, metrics);
  BORROW (of_message, uri, soup_message_get_uri (msg));
  BORROW (of_message, text, soup_message_get_reason_phrase (msg));
  BORROW (of_message, text, soup_message_get_tls_ciphersuite_name (msg));
  BORROW (of_message, object, soup_message_get_remote_address (msg));
  BORROW (of_message, object, soup_message_get_tls_peer_certificate (msg));
  check_loans (&of_connection);
  stop ();
  check_loans (&of_message);
}

static void
test_a_multipart_stream_lends_a_parts_headers_until_the_next (void)
{
  g_autoptr (GAsyncResult) sent = NULL, advanced = NULL, skipped = NULL;

  start (FALSE);
  g_autoptr (SoupMessage) msg = new_message ("GET", "/");
  BORROW (of_message, uri, soup_message_get_uri (msg));
  soup_session_send_async (session, msg, G_PRIORITY_DEFAULT, NULL, keep_result, &sent);
  WAIT_UNTIL (sent);
  g_autoptr (GInputStream) body = soup_session_send_finish (session, sent, NULL);
  g_autoptr (SoupMultipartInputStream) parts = soup_multipart_input_stream_new (msg, body);
  soup_multipart_input_stream_next_part_async (parts, G_PRIORITY_DEFAULT, NULL, keep_result, &advanced);
  WAIT_UNTIL (advanced);
  GInputStream *part = soup_multipart_input_stream_next_part_finish (parts, advanced, NULL);
  BORROW (of_message, headers, soup_multipart_input_stream_get_headers (parts));
  g_input_stream_skip_async (part, 100, G_PRIORITY_DEFAULT, NULL, keep_result, &skipped);
  WAIT_UNTIL (skipped);
  g_object_unref (part);
  check_loans (&of_message);
  stop ();
}

static void
borrow_websocket (SoupWebsocketConnection *socket)
{
  BORROW (of_connection, object, soup_websocket_connection_get_io_stream (socket));
  BORROW (of_connection, uri, soup_websocket_connection_get_uri (socket));
  BORROW (of_connection, text, soup_websocket_connection_get_origin (socket));
  BORROW (of_connection, text, soup_websocket_connection_get_protocol (socket));
  BORROW (of_connection, list, soup_websocket_connection_get_extensions (socket));
}

static void
keep_websocket (SoupServer *server, SoupServerMessage *msg, const char *path, SoupWebsocketConnection *socket, gpointer place)
{
  *(SoupWebsocketConnection **) place = g_object_ref (socket);
  borrow_websocket (socket);
}

static void
test_a_websocket_lends_after_it_has_closed (void)
{
  char *protocols[] = { "chat", NULL };
  g_autoptr (SoupWebsocketConnection) accepted = NULL;
  g_autoptr (GAsyncResult) result = NULL;

  start (FALSE);
  if (!soup_session_has_feature (session, SOUP_TYPE_WEBSOCKET_EXTENSION_MANAGER))
    soup_session_add_feature_by_type (session, SOUP_TYPE_WEBSOCKET_EXTENSION_MANAGER);
  soup_server_add_websocket_handler (server, "/chat", NULL, protocols, keep_websocket, &accepted, NULL);
  g_autoptr (SoupMessage) msg = new_message ("GET", "/chat");
  soup_session_websocket_connect_async (session, msg, "https://example.com", protocols, 0, NULL, keep_result, &result);
  WAIT_UNTIL (result && accepted);
  g_autoptr (SoupWebsocketConnection) socket = soup_session_websocket_connect_finish (session, result, NULL);
  g_clear_object (&msg);
  g_clear_object (&result);
  borrow_websocket (socket);
  soup_websocket_connection_close (socket, SOUP_WEBSOCKET_CLOSE_NORMAL, "goodbye");
  WAIT_UNTIL (soup_websocket_connection_get_state (accepted) == SOUP_WEBSOCKET_STATE_CLOSED);
  BORROW (of_connection, text, soup_websocket_connection_get_close_data (accepted));
  WAIT_UNTIL (soup_websocket_connection_get_state (socket) == SOUP_WEBSOCKET_STATE_CLOSED);
  stop ();
  check_loans (&of_connection);
}

static void
test_an_event_lends_after_its_reader_has_gone (void)
{
#ifdef SOUP_IS_BISQUE
  static const char text[] = "event: a\nid: b\ndata: c\n\ndata: d\n\n";
  GArray *of_event = NULL;

  start (FALSE);
  g_autoptr (SoupMessage) msg = new_message ("GET", "/");
  g_autoptr (GInputStream) body = g_memory_input_stream_new_from_data (text, strlen (text), NULL);
  send_and_wait (msg);
  soup_message_headers_set_content_type (soup_message_get_response_headers (msg), "text/event-stream", NULL);
  SoupEventReader *reader = soup_event_reader_new (msg, body);
  g_autoptr (SoupServerSentEvent) event = soup_event_reader_next_event (reader, NULL, NULL);
  BORROW (of_event, text, soup_server_sent_event_get_event_type (event));
  BORROW (of_event, text, soup_server_sent_event_get_data (event));
  BORROW (of_event, text, soup_server_sent_event_get_id (event));
  soup_server_sent_event_free (soup_server_sent_event_copy (event));
  soup_server_sent_event_free (soup_event_reader_next_event (reader, NULL, NULL));
  g_object_unref (reader);
  check_loans (&of_event);
  stop ();
#endif
}

int
main (int argc, char **argv)
{
  start_tests (&argc, &argv);
  g_test_add_func ("/request", test_a_request_lends_until_it_is_finished);
  g_test_add_func ("/session", test_a_session_lends_until_the_setting_changes);
  g_test_add_func ("/message", test_a_message_lends_after_its_connection_has_gone);
  g_test_add_func ("/multipart-stream", test_a_multipart_stream_lends_a_parts_headers_until_the_next);
  g_test_add_func ("/websocket", test_a_websocket_lends_after_it_has_closed);
  g_test_add_func ("/event", test_an_event_lends_after_its_reader_has_gone);
  return g_test_run ();
}
