/* The client. */

#pragma once

#include "soup-message.h"
#include "soup-websocket-connection.h"
#include "soup-websocket-endpoints.h"

G_BEGIN_DECLS

/**
 * SoupSession:
 *
 * Sends messages, and holds what they share: connections, settings and features.
 *
 * A program usually needs one. It can be used from many threads at once, with blocking and
 * asynchronous calls mixed. An asynchronous call runs on the thread-default main context
 * of its caller. A blocking call dispatches none of the caller's sources, and uses the
 * program's streams and resolvers on the caller's thread.
 *
 * A new session has an [class@AuthManager] and a [class@ContentDecoder].
 */
#define SOUP_TYPE_SESSION (soup_session_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_DERIVABLE_TYPE (SoupSession, soup_session, SOUP, SESSION, GObject)

/**
 * SoupSessionClass:
 * @parent_class: the parent class
 * @request_queued: the class handler of [signal@Session::request-queued]
 * @request_unqueued: the class handler of [signal@Session::request-unqueued]
 *
 * The class of [class@Session].
 */
struct _SoupSessionClass {
    GObjectClass parent_class;

    void (*request_queued) (SoupSession *session, SoupMessage *msg);
    void (*request_unqueued) (SoupSession *session, SoupMessage *msg);

    /*< private >*/
    void (*_soup_reserved1) (void);
    void (*_soup_reserved2) (void);
    void (*_soup_reserved3) (void);
    void (*_soup_reserved4) (void);
    void (*_soup_reserved5) (void);
    void (*_soup_reserved6) (void);
    void (*_soup_reserved7) (void);
    void (*_soup_reserved8) (void);
};

/**
 * SoupSessionError:
 * @SOUP_SESSION_ERROR_PARSING: the response is malformed, or its head is too large
 * @SOUP_SESSION_ERROR_ENCODING: the response has a coding that cannot be read
 * @SOUP_SESSION_ERROR_TOO_MANY_REDIRECTS: the message was redirected too often
 * @SOUP_SESSION_ERROR_TOO_MANY_RESTARTS: the message restarted too often for other reasons
 * @SOUP_SESSION_ERROR_REDIRECT_NO_LOCATION: a redirect has an empty `Location`
 * @SOUP_SESSION_ERROR_REDIRECT_BAD_URI: a redirect goes to something other than an HTTP URI
 * @SOUP_SESSION_ERROR_MESSAGE_ALREADY_IN_QUEUE: the message is already being sent
 *
 * Why a message failed, where neither the network nor TLS is the cause.
 */
typedef enum {
    SOUP_SESSION_ERROR_PARSING,
    SOUP_SESSION_ERROR_ENCODING,
    SOUP_SESSION_ERROR_TOO_MANY_REDIRECTS,
    SOUP_SESSION_ERROR_TOO_MANY_RESTARTS,
    SOUP_SESSION_ERROR_REDIRECT_NO_LOCATION,
    SOUP_SESSION_ERROR_REDIRECT_BAD_URI,
    SOUP_SESSION_ERROR_MESSAGE_ALREADY_IN_QUEUE,
} SoupSessionError;

#define SOUP_TYPE_SESSION_ERROR (soup_session_error_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_session_error_get_type (void);

#define SOUP_SESSION_ERROR (soup_session_error_quark ())

/**
 * soup_session_error_quark:
 *
 * Gets the domain of [error@SessionError].
 *
 * Returns: the domain
 */
SOUP_AVAILABLE_IN_ALL
GQuark soup_session_error_quark (void);

/**
 * SoupSession:proxy-resolver:
 *
 * Chooses the proxy for each connection. It starts as the system's; %NULL connects
 * directly. Changing it closes the idle connections.
 */

/**
 * SoupSession:max-conns:
 *
 * The most connections that are open at once.
 */

/**
 * SoupSession:max-conns-per-host:
 *
 * The most connections to one server. Messages on HTTP/2 share a single one.
 */

/**
 * SoupSession:tls-database:
 *
 * The certificates to trust. It starts as the system's; %NULL trusts none. Changing it
 * closes the idle connections.
 */

/**
 * SoupSession:tls-interaction:
 *
 * Asked for client certificates and their passwords, in place of the message's signals.
 */

/**
 * SoupSession:timeout:
 *
 * The seconds of silence after which connecting, writing or reading fails with
 * %G_IO_ERROR_TIMED_OUT. It starts as 60, and 0 waits for ever.
 */

/**
 * SoupSession:idle-timeout:
 *
 * The seconds after which an unused connection is closed. 0 keeps it open.
 */

/**
 * SoupSession:user-agent:
 *
 * The `User-Agent` of every request. The library's name and version are added to a value
 * that is empty or ends in a space.
 */

/**
 * SoupSession:accept-language:
 *
 * The `Accept-Language` of requests that have none. Setting it turns
 * [property@Session:accept-language-auto] off.
 */

/**
 * SoupSession:accept-language-auto:
 *
 * Whether [property@Session:accept-language] comes from the locale.
 */

/**
 * SoupSession:remote-connectable:
 *
 * Where every connection goes, whatever the URI: a Unix socket, for instance. A server's
 * certificate may be for this, or for the URI's host.
 */

/**
 * SoupSession:local-address:
 *
 * The address that connections are made from.
 */

/**
 * SoupSession:total-timeout:
 *
 * The default of [property@Message:total-timeout], in seconds. 0 is no limit.
 */

/**
 * SoupSession:http3-enabled:
 *
 * Whether the session uses HTTP/3 with the servers that offer it in `Alt-Svc`. No request
 * waits for it. It is on by default only if the environment has `BISQUE_HTTP3=1`.
 */

/**
 * SoupSession:always-reuse-connections:
 *
 * Whether a request that is not idempotent, such as a `POST`, may take an idle HTTP/1 connection.
 *
 * Such a request is never sent twice, so it fails if the server closes the connection just then.
 */

/**
 * SoupSession:max-response-body-size:
 *
 * The most bytes, after decoding, that [method@Session.send_and_read] holds in memory. A
 * larger body fails with %G_IO_ERROR_MESSAGE_TOO_LARGE. 0 is no limit. Streams have none.
 */

/**
 * SoupSession::request-queued:
 * @session: the session
 * @msg: the message
 *
 * The session took on a message. This includes its own, such as a proxy's `CONNECT`.
 */

/**
 * SoupSession::request-unqueued:
 * @session: the session
 * @msg: the message
 *
 * The session is done with a message. It follows [signal@Message::finished].
 */

/**
 * soup_session_new:
 *
 * Makes a session with the default settings.
 *
 * Returns: (transfer full): the session
 */
SOUP_AVAILABLE_IN_ALL
SoupSession *soup_session_new (void);

/**
 * soup_session_new_with_options:
 * @optname1: the name of a property
 * @...: its value, more names and values, then %NULL
 *
 * Makes a session with the given properties.
 *
 * Returns: (transfer full): the session
 */
SOUP_AVAILABLE_IN_ALL
SoupSession *soup_session_new_with_options (const char *optname1, ...) G_GNUC_NULL_TERMINATED;

/**
 * soup_session_send:
 * @session: a session
 * @msg: a message
 * @cancellable: (nullable): a cancellable
 * @error: a place for an error
 *
 * Sends @msg, and blocks until the head of the final response has come. Redirects and
 * authentication are dealt with first. An error status is not an error.
 *
 * The message finishes when the stream is closed or dropped, or else after the read that
 * finds its end. The stream implements [iface@Gio.PollableInputStream].
 *
 * Returns: (transfer full): the response body, or %NULL on error
 */
SOUP_AVAILABLE_IN_ALL
GInputStream *soup_session_send (SoupSession *session,
                                 SoupMessage *msg,
                                 GCancellable *cancellable,
                                 GError **error);

/**
 * soup_session_send_async:
 * @session: a session
 * @msg: a message
 * @io_priority: the priority of the request's work in the main loop
 * @cancellable: (nullable): a cancellable
 * @callback: (scope async) (nullable): called with the result
 * @user_data: data for @callback
 *
 * Does [method@Session.send] without blocking.
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_send_async (SoupSession *session,
                              SoupMessage *msg,
                              int io_priority,
                              GCancellable *cancellable,
                              GAsyncReadyCallback callback,
                              gpointer user_data);

/**
 * soup_session_send_finish:
 * @session: a session
 * @result: the result given to the callback
 * @error: a place for an error
 *
 * Gets the result of [method@Session.send_async].
 *
 * Returns: (transfer full): the response body, or %NULL on error
 */
SOUP_AVAILABLE_IN_ALL
GInputStream *soup_session_send_finish (SoupSession *session, GAsyncResult *result, GError **error);

/**
 * soup_session_send_and_read:
 * @session: a session
 * @msg: a message
 * @cancellable: (nullable): a cancellable
 * @error: a place for an error
 *
 * Sends @msg, and blocks until the whole response is in memory. See
 * [property@Session:max-response-body-size].
 *
 * Returns: (transfer full): the response body, or %NULL on error
 */
SOUP_AVAILABLE_IN_ALL
GBytes *soup_session_send_and_read (SoupSession *session,
                                    SoupMessage *msg,
                                    GCancellable *cancellable,
                                    GError **error);

/**
 * soup_session_send_and_read_async:
 * @session: a session
 * @msg: a message
 * @io_priority: the priority of the request's work in the main loop
 * @cancellable: (nullable): a cancellable
 * @callback: (scope async) (nullable): called with the result
 * @user_data: data for @callback
 *
 * Does [method@Session.send_and_read] without blocking.
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_send_and_read_async (SoupSession *session,
                                       SoupMessage *msg,
                                       int io_priority,
                                       GCancellable *cancellable,
                                       GAsyncReadyCallback callback,
                                       gpointer user_data);

/**
 * soup_session_send_and_read_finish:
 * @session: a session
 * @result: the result given to the callback
 * @error: a place for an error
 *
 * Gets the result of [method@Session.send_and_read_async].
 *
 * Returns: (transfer full): the response body, or %NULL on error
 */
SOUP_AVAILABLE_IN_ALL
GBytes *soup_session_send_and_read_finish (SoupSession *session,
                                           GAsyncResult *result,
                                           GError **error);

/**
 * soup_session_send_and_splice:
 * @session: a session
 * @msg: a message
 * @out_stream: where the body goes
 * @flags: whether to close @out_stream
 * @cancellable: (nullable): a cancellable
 * @error: a place for an error
 *
 * Sends @msg, and blocks until the response body has been written to @out_stream.
 *
 * Returns: the number of bytes written, or -1 on error
 */
SOUP_AVAILABLE_IN_3_4
gssize soup_session_send_and_splice (SoupSession *session,
                                     SoupMessage *msg,
                                     GOutputStream *out_stream,
                                     GOutputStreamSpliceFlags flags,
                                     GCancellable *cancellable,
                                     GError **error);

/**
 * soup_session_send_and_splice_async:
 * @session: a session
 * @msg: a message
 * @out_stream: where the body goes
 * @flags: whether to close @out_stream
 * @io_priority: the priority of the request's work in the main loop
 * @cancellable: (nullable): a cancellable
 * @callback: (scope async) (nullable): called with the result
 * @user_data: data for @callback
 *
 * Does [method@Session.send_and_splice] without blocking.
 */
SOUP_AVAILABLE_IN_3_4
void soup_session_send_and_splice_async (SoupSession *session,
                                         SoupMessage *msg,
                                         GOutputStream *out_stream,
                                         GOutputStreamSpliceFlags flags,
                                         int io_priority,
                                         GCancellable *cancellable,
                                         GAsyncReadyCallback callback,
                                         gpointer user_data);

/**
 * soup_session_send_and_splice_finish:
 * @session: a session
 * @result: the result given to the callback
 * @error: a place for an error
 *
 * Gets the result of [method@Session.send_and_splice_async].
 *
 * Returns: the number of bytes written, or -1 on error
 */
SOUP_AVAILABLE_IN_3_4
gssize soup_session_send_and_splice_finish (SoupSession *session,
                                            GAsyncResult *result,
                                            GError **error);

/**
 * soup_session_preconnect_async:
 * @session: a session
 * @msg: a message
 * @io_priority: the priority of the request's work in the main loop
 * @cancellable: (nullable): a cancellable
 * @callback: (scope async) (nullable): called with the result
 * @user_data: data for @callback
 *
 * Opens a connection to the server of @msg, unless one is idle, and leaves it for later
 * messages. Nothing is sent.
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_preconnect_async (SoupSession *session,
                                    SoupMessage *msg,
                                    int io_priority,
                                    GCancellable *cancellable,
                                    GAsyncReadyCallback callback,
                                    gpointer user_data);

/**
 * soup_session_preconnect_finish:
 * @session: a session
 * @result: the result given to the callback
 * @error: a place for an error
 *
 * Gets the result of [method@Session.preconnect_async].
 *
 * Returns: %TRUE if a connection is ready, or if a proxy has refused the tunnel. The
 *   message then has the proxy's status
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_session_preconnect_finish (SoupSession *session,
                                         GAsyncResult *result,
                                         GError **error);

/**
 * soup_session_get_async_result_message:
 * @session: a session
 * @result: the result given to the callback
 *
 * Gets the message of an asynchronous call.
 *
 * Returns: (transfer none) (nullable): the message
 */
SOUP_AVAILABLE_IN_ALL
SoupMessage *soup_session_get_async_result_message (SoupSession *session, GAsyncResult *result);

/**
 * soup_session_abort:
 * @session: a session
 *
 * Cancels every message and closes the idle connections. The session can be used again.
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_abort (SoupSession *session);

/**
 * soup_session_add_feature:
 * @session: a session
 * @feature: a feature
 *
 * Adds @feature, unless the session has one of its type.
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_add_feature (SoupSession *session, SoupSessionFeature *feature);

/**
 * soup_session_add_feature_by_type:
 * @session: a session
 * @feature_type: a type
 *
 * Adds a new feature of this type. The type of an authentication scheme or a WebSocket
 * extension is given to the feature that manages those.
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_add_feature_by_type (SoupSession *session, GType feature_type);

/**
 * soup_session_remove_feature:
 * @session: a session
 * @feature: a feature
 *
 * Removes @feature. Messages already queued keep it.
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_remove_feature (SoupSession *session, SoupSessionFeature *feature);

/**
 * soup_session_remove_feature_by_type:
 * @session: a session
 * @feature_type: a type
 *
 * Removes the features, authentication schemes or WebSocket extensions of this type.
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_remove_feature_by_type (SoupSession *session, GType feature_type);

/**
 * soup_session_has_feature:
 * @session: a session
 * @feature_type: a type
 *
 * Looks for a feature, an authentication scheme or a WebSocket extension.
 *
 * Returns: %TRUE if the session has one of this type
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_session_has_feature (SoupSession *session, GType feature_type);

/**
 * soup_session_get_feature:
 * @session: a session
 * @feature_type: a type
 *
 * Finds a feature.
 *
 * Returns: (transfer none) (nullable): the first one of this type
 */
SOUP_AVAILABLE_IN_ALL
SoupSessionFeature *soup_session_get_feature (SoupSession *session, GType feature_type);

/**
 * soup_session_get_feature_for_message:
 * @session: a session
 * @feature_type: a type
 * @msg: a message
 *
 * Finds a feature, unless @msg disables it.
 *
 * Returns: (transfer none) (nullable): the first one of this type
 */
SOUP_AVAILABLE_IN_ALL
SoupSessionFeature *soup_session_get_feature_for_message (SoupSession *session,
                                                          GType feature_type,
                                                          SoupMessage *msg);

/**
 * soup_session_get_user_agent:
 * @session: a session
 *
 * Gets [property@Session:user-agent].
 *
 * Returns: (transfer none) (nullable): the value
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_session_get_user_agent (SoupSession *session);

/**
 * soup_session_set_user_agent:
 * @session: a session
 * @user_agent: the value
 *
 * Sets [property@Session:user-agent].
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_set_user_agent (SoupSession *session, const char *user_agent);

/**
 * soup_session_get_accept_language:
 * @session: a session
 *
 * Gets [property@Session:accept-language].
 *
 * Returns: (transfer none) (nullable): the value
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_session_get_accept_language (SoupSession *session);

/**
 * soup_session_set_accept_language:
 * @session: a session
 * @accept_language: the value
 *
 * Sets [property@Session:accept-language].
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_set_accept_language (SoupSession *session, const char *accept_language);

/**
 * soup_session_get_accept_language_auto:
 * @session: a session
 *
 * Gets [property@Session:accept-language-auto].
 *
 * Returns: the value
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_session_get_accept_language_auto (SoupSession *session);

/**
 * soup_session_set_accept_language_auto:
 * @session: a session
 * @accept_language_auto: the value
 *
 * Sets [property@Session:accept-language-auto].
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_set_accept_language_auto (SoupSession *session, gboolean accept_language_auto);

/**
 * soup_session_get_timeout:
 * @session: a session
 *
 * Gets [property@Session:timeout].
 *
 * Returns: the seconds
 */
SOUP_AVAILABLE_IN_ALL
guint soup_session_get_timeout (SoupSession *session);

/**
 * soup_session_set_timeout:
 * @session: a session
 * @timeout: the seconds
 *
 * Sets [property@Session:timeout].
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_set_timeout (SoupSession *session, guint timeout);

/**
 * soup_session_get_idle_timeout:
 * @session: a session
 *
 * Gets [property@Session:idle-timeout].
 *
 * Returns: the seconds
 */
SOUP_AVAILABLE_IN_ALL
guint soup_session_get_idle_timeout (SoupSession *session);

/**
 * soup_session_set_idle_timeout:
 * @session: a session
 * @timeout: the seconds
 *
 * Sets [property@Session:idle-timeout].
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_set_idle_timeout (SoupSession *session, guint timeout);

/**
 * soup_session_get_max_response_body_size:
 * @session: a session
 *
 * Gets [property@Session:max-response-body-size].
 *
 * Returns: the bytes
 */
SOUP_AVAILABLE_IN_BISQUE
guint64 soup_session_get_max_response_body_size (SoupSession *session);

/**
 * soup_session_set_max_response_body_size:
 * @session: a session
 * @size: the bytes
 *
 * Sets [property@Session:max-response-body-size].
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_session_set_max_response_body_size (SoupSession *session, guint64 size);

/**
 * soup_session_get_total_timeout:
 * @session: a session
 *
 * Gets [property@Session:total-timeout].
 *
 * Returns: the seconds
 */
SOUP_AVAILABLE_IN_BISQUE
double soup_session_get_total_timeout (SoupSession *session);

/**
 * soup_session_set_total_timeout:
 * @session: a session
 * @seconds: the seconds
 *
 * Sets [property@Session:total-timeout].
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_session_set_total_timeout (SoupSession *session, double seconds);

/**
 * soup_session_get_always_reuse_connections:
 * @session: a session
 *
 * Gets [property@Session:always-reuse-connections].
 *
 * Returns: whether any request may take an idle connection
 */
SOUP_AVAILABLE_IN_BISQUE
gboolean soup_session_get_always_reuse_connections (SoupSession *session);

/**
 * soup_session_set_always_reuse_connections:
 * @session: a session
 * @reuse: whether any request may take an idle connection
 *
 * Sets [property@Session:always-reuse-connections].
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_session_set_always_reuse_connections (SoupSession *session, gboolean reuse);

/**
 * soup_session_trust_certificate:
 * @session: a session
 * @host: a host name or an IP address, without a port
 * @certificate: the server's own certificate
 * @error: a place for an error
 *
 * Accepts exactly this certificate from @host, on any port, whatever its issuer, names and dates.
 * Other hosts, and other certificates of this host, are verified as before.
 *
 * Returns: %FALSE, with %G_IO_ERROR_INVALID_ARGUMENT, if @host is not a host
 */
SOUP_AVAILABLE_IN_BISQUE
gboolean soup_session_trust_certificate (SoupSession *session,
                                         const char *host,
                                         GTlsCertificate *certificate,
                                         GError **error);

/**
 * soup_session_forget_trusted_certificates:
 * @session: a session
 * @host: a host name or an IP address
 *
 * Undoes each [method@Session.trust_certificate] for @host. No later message uses a connection
 * that is open now.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_session_forget_trusted_certificates (SoupSession *session, const char *host);

/**
 * soup_session_get_max_conns:
 * @session: a session
 *
 * Gets [property@Session:max-conns].
 *
 * Returns: the limit
 */
SOUP_AVAILABLE_IN_ALL
guint soup_session_get_max_conns (SoupSession *session);

/**
 * soup_session_get_max_conns_per_host:
 * @session: a session
 *
 * Gets [property@Session:max-conns-per-host].
 *
 * Returns: the limit
 */
SOUP_AVAILABLE_IN_ALL
guint soup_session_get_max_conns_per_host (SoupSession *session);

/**
 * soup_session_get_local_address:
 * @session: a session
 *
 * Gets [property@Session:local-address].
 *
 * Returns: (transfer none) (nullable): the address
 */
SOUP_AVAILABLE_IN_ALL
GInetSocketAddress *soup_session_get_local_address (SoupSession *session);

/**
 * soup_session_get_remote_connectable:
 * @session: a session
 *
 * Gets [property@Session:remote-connectable].
 *
 * Returns: (transfer none) (nullable): the destination
 */
SOUP_AVAILABLE_IN_ALL
GSocketConnectable *soup_session_get_remote_connectable (SoupSession *session);

/**
 * soup_session_get_proxy_resolver:
 * @session: a session
 *
 * Gets [property@Session:proxy-resolver].
 *
 * Returns: (transfer none) (nullable): the resolver
 */
SOUP_AVAILABLE_IN_ALL
GProxyResolver *soup_session_get_proxy_resolver (SoupSession *session);

/**
 * soup_session_set_proxy_resolver:
 * @session: a session
 * @proxy_resolver: (nullable): the resolver
 *
 * Sets [property@Session:proxy-resolver].
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_set_proxy_resolver (SoupSession *session, GProxyResolver *proxy_resolver);

/**
 * soup_session_get_tls_database:
 * @session: a session
 *
 * Gets [property@Session:tls-database].
 *
 * Returns: (transfer none) (nullable): the database
 */
SOUP_AVAILABLE_IN_ALL
GTlsDatabase *soup_session_get_tls_database (SoupSession *session);

/**
 * soup_session_set_tls_database:
 * @session: a session
 * @tls_database: (nullable): the database
 *
 * Sets [property@Session:tls-database].
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_set_tls_database (SoupSession *session, GTlsDatabase *tls_database);

/**
 * soup_session_get_tls_interaction:
 * @session: a session
 *
 * Gets [property@Session:tls-interaction].
 *
 * Returns: (transfer none) (nullable): the interaction
 */
SOUP_AVAILABLE_IN_ALL
GTlsInteraction *soup_session_get_tls_interaction (SoupSession *session);

/**
 * soup_session_set_tls_interaction:
 * @session: a session
 * @tls_interaction: (nullable): the interaction
 *
 * Sets [property@Session:tls-interaction].
 */
SOUP_AVAILABLE_IN_ALL
void soup_session_set_tls_interaction (SoupSession *session, GTlsInteraction *tls_interaction);

G_END_DECLS
