/* The HTTP server. */

#pragma once

#include "soup-uri-utils.h"
#include "soup-websocket-connection.h"
#include "soup-websocket-endpoints.h"

G_BEGIN_DECLS

/**
 * SoupServer:
 *
 * An HTTP server.
 *
 * Give it handlers with [method@Server.add_handler], and addresses with
 * [method@Server.listen_local] or one of its relatives. It then serves on the main context
 * that was the thread's default at that call. A request that no handler covers gets 404.
 *
 * A handler answers by setting the status of its [class@ServerMessage]. To answer later it
 * calls [method@ServerMessage.pause].
 *
 * The properties that are limits have defaults fit for an open network, and 0 turns each
 * off.
 */
#define SOUP_TYPE_SERVER (soup_server_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_DERIVABLE_TYPE (SoupServer, soup_server, SOUP, SERVER, GObject)

/**
 * SoupServerClass:
 * @parent_class: the parent class
 * @request_started: runs first on [signal@Server::request-started]
 * @request_read: runs first on [signal@Server::request-read]
 * @request_finished: runs first on [signal@Server::request-finished]
 * @request_aborted: runs first on [signal@Server::request-aborted]
 *
 * What a subclass of [class@Server] can override.
 */
struct _SoupServerClass {
  GObjectClass parent_class;

  void (*request_started) (SoupServer *server, SoupServerMessage *msg);
  void (*request_read) (SoupServer *server, SoupServerMessage *msg);
  void (*request_finished) (SoupServer *server, SoupServerMessage *msg);
  void (*request_aborted) (SoupServer *server, SoupServerMessage *msg);

  /*< private >*/
  gpointer padding[6];
};

/**
 * SoupServer:tls-certificate:
 *
 * The certificate and key for HTTPS. A change applies to the connections that follow.
 */

/**
 * SoupServer:tls-database:
 *
 * The authorities that clients' certificates are checked against.
 */

/**
 * SoupServer:tls-auth-mode:
 *
 * Whether clients are asked for a certificate.
 */

/**
 * SoupServer:raw-paths:
 *
 * Whether handlers get paths that are still percent-encoded.
 */

/**
 * SoupServer:server-header:
 *
 * The `Server` header of each response. If it is empty or ends in a space, the library's
 * name and version are added.
 */

/**
 * SoupServer:http2-enabled:
 *
 * Whether HTTP/2 is offered: by ALPN, and without TLS to a client that starts with it. It
 * is on by default only if `SOUP_SERVER_HTTP2` is set in the environment.
 */

/**
 * SoupServer:http3-enabled:
 *
 * Whether each HTTPS listener also takes HTTP/3 on its UDP port, and says so in `Alt-Svc`.
 */

/**
 * SoupServer:compression-enabled:
 *
 * Whether responses of a type worth it are compressed, with zstd, brotli or gzip as the
 * client prefers. `Cache-Control: no-transform` exempts one response.
 */

/**
 * SoupServer:http-aliases:
 *
 * Other schemes that a request's target may have on a connection without TLS. The single
 * item `*` stands for any.
 */

/**
 * SoupServer:https-aliases:
 *
 * Other schemes that a request's target may have on a TLS connection.
 */

/**
 * SoupServer:max-header-size:
 *
 * The size of a request's head, in bytes. A larger one gets 431, or 414.
 */

/**
 * SoupServer:max-request-body-size:
 *
 * The size of a request's body, while it accumulates. A larger one gets 413.
 */

/**
 * SoupServer:max-connections:
 *
 * The number of open connections. Past it the longest idle is closed, or else the new one
 * waits. The default follows from the descriptor limit.
 */

/**
 * SoupServer:header-timeout:
 *
 * The seconds in which a client must finish a TLS handshake or a head.
 */

/**
 * SoupServer:idle-timeout:
 *
 * The seconds of silence allowed within a request's body, or between requests.
 */

/**
 * SoupServer:send-timeout:
 *
 * The seconds for which a client may read nothing of a response.
 */

/**
 * SoupServer::request-started:
 * @server: the server
 * @message: the message
 *
 * A message was made for a request that is about to be read. This is the place to connect
 * to its signals. Unless its connection is stolen, exactly one of
 * [signal@Server::request-aborted] and [signal@Server::request-finished] follows.
 */

/**
 * SoupServer::request-read:
 * @server: the server
 * @message: the message
 *
 * The whole request was read. If a status is set now, the handler is skipped.
 */

/**
 * SoupServer::request-finished:
 * @server: the server
 * @message: the message
 *
 * The response was written.
 */

/**
 * SoupServer::request-aborted:
 * @server: the server
 * @message: the message
 *
 * The connection failed before the response was written, or the response was a 500. The
 * message has no method or URI if its head never arrived.
 */

/**
 * SoupServerListenOptions:
 * @SOUP_SERVER_LISTEN_HTTPS: speak TLS, with [property@Server:tls-certificate]
 * @SOUP_SERVER_LISTEN_IPV4_ONLY: leave out IPv6
 * @SOUP_SERVER_LISTEN_IPV6_ONLY: leave out IPv4
 * @SOUP_SERVER_LISTEN_REUSE_PORT: share the port with other servers that set this
 *
 * How a server listens.
 */
typedef enum {
  SOUP_SERVER_LISTEN_HTTPS = 1 << 0,
  SOUP_SERVER_LISTEN_IPV4_ONLY = 1 << 1,
  SOUP_SERVER_LISTEN_IPV6_ONLY = 1 << 2,
  SOUP_SERVER_LISTEN_REUSE_PORT = 1 << 8
} SoupServerListenOptions;

#define SOUP_TYPE_SERVER_LISTEN_OPTIONS (soup_server_listen_options_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_server_listen_options_get_type (void);

/**
 * SoupServerCallback:
 * @server: the server
 * @msg: the message to answer
 * @path: the path of the request, decoded and without dot segments
 * @query: (element-type utf8 utf8) (nullable): the fields of its query, if it has one
 * @user_data: the data that was given with the handler
 *
 * A handler of requests.
 */
typedef void (*SoupServerCallback) (SoupServer *server,
                                    SoupServerMessage *msg,
                                    const char *path,
                                    GHashTable *query,
                                    gpointer user_data);

/**
 * soup_server_new:
 * @optname1: the name of the first property, or %NULL
 * @...: its value, then more names and values, then %NULL
 *
 * Makes a server.
 *
 * Returns: (nullable) (transfer full): the server
 */
SOUP_AVAILABLE_IN_ALL
SoupServer *soup_server_new (const char *optname1, ...) G_GNUC_NULL_TERMINATED;

/**
 * soup_server_set_tls_certificate:
 * @server: a server
 * @certificate: a certificate with its key
 *
 * Sets [property@Server:tls-certificate].
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_set_tls_certificate (SoupServer *server, GTlsCertificate *certificate);

/**
 * soup_server_get_tls_certificate:
 * @server: a server
 *
 * Gets [property@Server:tls-certificate].
 *
 * Returns: (transfer none) (nullable): the certificate
 */
SOUP_AVAILABLE_IN_ALL
GTlsCertificate *soup_server_get_tls_certificate (SoupServer *server);

/**
 * soup_server_add_tls_certificate:
 * @server: a server
 * @hostname: a host name, or a wildcard such as `*.example.org`
 * @certificate: a certificate with its chain and its private key
 * @error: where to put an error
 *
 * Presents @certificate to the clients that ask for @hostname (SNI). All others get
 * [property@Server:tls-certificate].
 *
 * A wildcard stands for one label, and an exact name wins over it. A second certificate for
 * a name replaces the first, for the connections to come.
 *
 * Returns: %TRUE on success, or %FALSE if @hostname is not a host name or @certificate has no key
 */
SOUP_AVAILABLE_IN_BISQUE
gboolean soup_server_add_tls_certificate (SoupServer *server,
                                          const char *hostname,
                                          GTlsCertificate *certificate,
                                          GError **error);

/**
 * soup_server_remove_tls_certificate:
 * @server: a server
 * @hostname: a name that was given to [method@Server.add_tls_certificate]
 *
 * Stops presenting the certificate that was added for @hostname. Open connections stay open.
 *
 * Returns: whether @hostname had a certificate
 */
SOUP_AVAILABLE_IN_BISQUE
gboolean soup_server_remove_tls_certificate (SoupServer *server, const char *hostname);

/**
 * soup_server_set_ssl_cert_file:
 * @server: a server
 * @ssl_cert_file: (type filename): a PEM file with the certificate and its chain
 * @ssl_key_file: (type filename): a PEM file with the key, which may be the same file
 * @error: where to put an error
 *
 * Loads [property@Server:tls-certificate] from files.
 *
 * Returns: %TRUE on success
 */
SOUP_AVAILABLE_IN_BISQUE
gboolean soup_server_set_ssl_cert_file (SoupServer *server,
                                        const char *ssl_cert_file,
                                        const char *ssl_key_file,
                                        GError **error);

/**
 * soup_server_set_tls_database:
 * @server: a server
 * @tls_database: the authorities to trust
 *
 * Sets [property@Server:tls-database].
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_set_tls_database (SoupServer *server, GTlsDatabase *tls_database);

/**
 * soup_server_get_tls_database:
 * @server: a server
 *
 * Gets [property@Server:tls-database].
 *
 * Returns: (transfer none) (nullable): the database
 */
SOUP_AVAILABLE_IN_ALL
GTlsDatabase *soup_server_get_tls_database (SoupServer *server);

/**
 * soup_server_set_tls_auth_mode:
 * @server: a server
 * @mode: whether to ask clients for a certificate
 *
 * Sets [property@Server:tls-auth-mode].
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_set_tls_auth_mode (SoupServer *server, GTlsAuthenticationMode mode);

/**
 * soup_server_get_tls_auth_mode:
 * @server: a server
 *
 * Gets [property@Server:tls-auth-mode].
 *
 * Returns: the mode
 */
SOUP_AVAILABLE_IN_ALL
GTlsAuthenticationMode soup_server_get_tls_auth_mode (SoupServer *server);

/**
 * soup_server_is_https:
 * @server: a server
 *
 * Tells whether the server has a certificate, and so can listen for HTTPS.
 *
 * Returns: %TRUE if it has
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_server_is_https (SoupServer *server);

/**
 * soup_server_listen:
 * @server: a server
 * @address: a TCP or Unix address
 * @options: how to listen
 * @error: where to put an error
 *
 * Listens on one address. An IPv6 address takes no IPv4 connections.
 *
 * Returns: %TRUE on success
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_server_listen (SoupServer *server,
                             GSocketAddress *address,
                             SoupServerListenOptions options,
                             GError **error);

/**
 * soup_server_listen_all:
 * @server: a server
 * @port: the port, or 0 for a free one
 * @options: how to listen
 * @error: where to put an error
 *
 * Listens on every interface, for IPv4 and, where the system has it, IPv6.
 *
 * Returns: %TRUE on success
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_server_listen_all (SoupServer *server,
                                 guint port,
                                 SoupServerListenOptions options,
                                 GError **error);

/**
 * soup_server_listen_local:
 * @server: a server
 * @port: the port, or 0 for a free one
 * @options: how to listen
 * @error: where to put an error
 *
 * Like [method@Server.listen_all], for loopback alone.
 *
 * Returns: %TRUE on success
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_server_listen_local (SoupServer *server,
                                   guint port,
                                   SoupServerListenOptions options,
                                   GError **error);

/**
 * soup_server_listen_socket:
 * @server: a server
 * @socket: a socket that is listening
 * @options: how to listen
 * @error: where to put an error
 *
 * Serves a socket that the program has set up. Disconnecting the server closes it.
 *
 * Returns: %TRUE on success
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_server_listen_socket (SoupServer *server,
                                    GSocket *socket,
                                    SoupServerListenOptions options,
                                    GError **error);

/**
 * soup_server_listen_fd:
 * @server: a server
 * @fd: the descriptor of a socket that is listening
 * @options: how to listen
 * @error: where to put an error
 *
 * Like [method@Server.listen_socket], for a descriptor. On success the server owns it.
 *
 * Returns: %TRUE on success
 */
SOUP_AVAILABLE_IN_BISQUE
gboolean soup_server_listen_fd (SoupServer *server,
                                int fd,
                                SoupServerListenOptions options,
                                GError **error);

/**
 * soup_server_listen_activated:
 * @server: a server
 * @options: how to listen
 * @error: where to put an error
 *
 * Serves the sockets that systemd, or another manager that sets `LISTEN_FDS`, passed to
 * this process. If there are none, the error is %G_IO_ERROR_NOT_FOUND.
 *
 * Returns: %TRUE on success
 */
SOUP_AVAILABLE_IN_BISQUE
gboolean soup_server_listen_activated (SoupServer *server,
                                       SoupServerListenOptions options,
                                       GError **error);

/**
 * soup_server_accept_iostream:
 * @server: a server
 * @stream: an open connection
 * @local_addr: (nullable): what to report as our address
 * @remote_addr: (nullable): what to report as the client's
 * @error: where to put an error
 *
 * Serves one connection. A request that the stream already holds is handled before this
 * returns.
 *
 * Returns: %TRUE on success
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_server_accept_iostream (SoupServer *server,
                                      GIOStream *stream,
                                      GSocketAddress *local_addr,
                                      GSocketAddress *remote_addr,
                                      GError **error);

/**
 * soup_server_get_uris:
 * @server: a server
 *
 * Tells where the server listens. A Unix socket has the scheme `http+unix`, and its path
 * as the host.
 *
 * Returns: (transfer full) (element-type GUri): a URI for each listener
 */
SOUP_AVAILABLE_IN_ALL
GSList *soup_server_get_uris (SoupServer *server);

/**
 * soup_server_get_listeners:
 * @server: a server
 *
 * Gets the listening sockets, to look at.
 *
 * Returns: (transfer container) (element-type Gio.Socket): the sockets
 */
SOUP_AVAILABLE_IN_ALL
GSList *soup_server_get_listeners (SoupServer *server);

/**
 * soup_server_disconnect:
 * @server: a server
 *
 * Closes the listeners and all connections at once, and aborts the unfinished messages.
 * The server can listen again afterwards.
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_disconnect (SoupServer *server);

/**
 * soup_server_shutdown_async:
 * @server: a server
 * @cancellable: (nullable): ends the wait, and closes the connections that are left
 * @callback: (scope async) (closure user_data): called when the last connection has ended
 * @user_data: data for @callback
 *
 * Stops gracefully. The listeners and idle connections close at once, requests in flight
 * are answered, HTTP/2 clients get GOAWAY, and WebSockets close with 1001.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_server_shutdown_async (SoupServer *server,
                                 GCancellable *cancellable,
                                 GAsyncReadyCallback callback,
                                 gpointer user_data);

/**
 * soup_server_shutdown_finish:
 * @server: a server
 * @result: what the callback was given
 * @error: where to put an error
 *
 * Gets the outcome of [method@Server.shutdown_async].
 *
 * Returns: %TRUE unless it was cancelled
 */
SOUP_AVAILABLE_IN_BISQUE
gboolean soup_server_shutdown_finish (SoupServer *server, GAsyncResult *result, GError **error);

/**
 * soup_server_add_handler:
 * @server: a server
 * @path: (nullable): the prefix of the paths to handle, or %NULL for all
 * @callback: (scope notified) (closure user_data) (destroy destroy): the handler
 * @user_data: data for @callback
 * @destroy: frees @user_data when the handler is removed
 *
 * Adds a handler, which runs once a whole request is read and has passed the auth domains.
 *
 * The longest prefix that has any kind of handler wins, and a second handler for a prefix
 * replaces the first. The target of `OPTIONS *` is covered only by the prefix `*`.
 *
 * A handler that neither sets a status nor pauses the message causes a 500.
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_add_handler (SoupServer *server,
                              const char *path,
                              SoupServerCallback callback,
                              gpointer user_data,
                              GDestroyNotify destroy);

/**
 * soup_server_add_early_handler:
 * @server: a server
 * @path: (nullable): the prefix of the paths to handle, or %NULL for all
 * @callback: (scope notified) (closure user_data) (destroy destroy): the handler
 * @user_data: data for @callback
 * @destroy: frees @user_data when the handler is removed
 *
 * Like [method@Server.add_handler], for a handler that runs before the body is read.
 *
 * It can refuse the request by setting a status, which skips the normal handler. Or it can
 * stream the body, with [method@ServerMessage.get_request_stream] or by turning its
 * accumulation off and connecting to [signal@ServerMessage::got-chunk]. An error status that is set while the body arrives is
 * sent at once, and a success waits for the whole body.
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_add_early_handler (SoupServer *server,
                                    const char *path,
                                    SoupServerCallback callback,
                                    gpointer user_data,
                                    GDestroyNotify destroy);

/**
 * soup_server_add_folder_handler:
 * @server: a server
 * @path: (nullable): the path at which the folder appears, or %NULL for the root
 * @folder: a local folder
 *
 * Adds a handler that serves the files in a folder, as by
 * [method@ServerMessage.set_response_file]. A subfolder is served as its `index.html`.
 *
 * No path or link leads out of the folder. Names that start with a dot get 404, except for
 * `.well-known`.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_server_add_folder_handler (SoupServer *server, const char *path, GFile *folder);

/**
 * soup_server_remove_handler:
 * @server: a server
 * @path: the prefix that the handlers were added for
 *
 * Removes the handlers of every kind for one prefix.
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_remove_handler (SoupServer *server, const char *path);

/**
 * soup_server_add_auth_domain:
 * @server: a server
 * @auth_domain: a domain
 *
 * Has a domain guard the paths that it covers. Where several cover a path, one must accept
 * the request.
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_add_auth_domain (SoupServer *server, SoupAuthDomain *auth_domain);

/**
 * soup_server_remove_auth_domain:
 * @server: a server
 * @auth_domain: a domain
 *
 * Undoes [method@Server.add_auth_domain].
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_remove_auth_domain (SoupServer *server, SoupAuthDomain *auth_domain);

/**
 * soup_server_pause_message:
 * @server: a server
 * @msg: a server message
 *
 * The older form of [method@ServerMessage.pause].
 *
 * Deprecated: 3.2: Use [method@ServerMessage.pause].
 */
SOUP_DEPRECATED_IN_3_2_FOR (soup_server_message_pause)
void soup_server_pause_message (SoupServer *server, SoupServerMessage *msg);

/**
 * soup_server_unpause_message:
 * @server: a server
 * @msg: a server message
 *
 * The older form of [method@ServerMessage.unpause].
 *
 * Deprecated: 3.2: Use [method@ServerMessage.unpause].
 */
SOUP_DEPRECATED_IN_3_2_FOR (soup_server_message_unpause)
void soup_server_unpause_message (SoupServer *server, SoupServerMessage *msg);

G_END_DECLS
