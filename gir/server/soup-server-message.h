/* A request to a server, and its response. */

#pragma once

#include "soup-headers.h"
#include "soup-message-body.h"
#include "soup-method.h"

G_BEGIN_DECLS

/**
 * SoupServerMessage:
 *
 * A request that a [class@Server] received, and the response to it.
 *
 * Any thread may fill in the response and unpause the message. Its signals are emitted on
 * the thread of the server.
 */
#define SOUP_TYPE_SERVER_MESSAGE (soup_server_message_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_FINAL_TYPE (SoupServerMessage, soup_server_message, SOUP, SERVER_MESSAGE, GObject)

/**
 * SoupServerMessage:tls-peer-certificate:
 *
 * The client's certificate, if it sent one.
 */

/**
 * SoupServerMessage:tls-peer-certificate-errors:
 *
 * What is wrong with the client's certificate.
 */

/**
 * SoupServerMessage::accept-certificate:
 * @msg: the message
 * @tls_peer_certificate: the client's certificate
 * @tls_peer_errors: what is wrong with it
 *
 * A client sent a certificate. The connection is refused unless a handler accepts it, also
 * when it has no errors. Only the first message of a connection hears this.
 *
 * Returns: %TRUE to accept it
 */

/**
 * SoupServerMessage::connected:
 * @msg: the message
 *
 * The connection is ready, its TLS handshake included. Only its first message hears this.
 */

/**
 * SoupServerMessage::got-headers:
 * @msg: the message
 *
 * The request's headers are read, and the auth domains and the early handler have run.
 */

/**
 * SoupServerMessage::got-chunk:
 * @msg: the message
 * @chunk: the bytes
 *
 * A piece of the request's body was read. Its size has nothing to do with the chunks on
 * the wire.
 */

/**
 * SoupServerMessage::got-body:
 * @msg: the message
 *
 * The request's body is read, and the handler has run.
 */

/**
 * SoupServerMessage::wrote-informational:
 * @msg: the message
 *
 * A 1xx response was written. Its status and headers are cleared afterwards, unless a
 * handler sets the next status.
 */

/**
 * SoupServerMessage::wrote-headers:
 * @msg: the message
 *
 * The response's headers were written.
 */

/**
 * SoupServerMessage::wrote-body-data:
 * @msg: the message
 * @chunk_size: the number of bytes
 *
 * More of the response's body was written.
 */

/**
 * SoupServerMessage::wrote-chunk:
 * @msg: the message
 *
 * One chunk of the response's body was written. Appending the next one now keeps memory
 * constant.
 */

/**
 * SoupServerMessage::wrote-body:
 * @msg: the message
 *
 * The whole response was written.
 */

/**
 * SoupServerMessage::finished:
 * @msg: the message
 *
 * The server is done with the message, whether or not the response got out. It is emitted
 * once, also when the client of a paused message leaves, but not after
 * [method@ServerMessage.steal_connection].
 */

/**
 * SoupServerMessage::disconnected:
 * @msg: the message
 *
 * The connection was closed or stolen.
 */

/**
 * SoupServerMessageCallback:
 * @msg: the message
 * @user_data: the data that was given with the handler
 *
 * A handler that [method@ServerMessage.add_header_handler] or
 * [method@ServerMessage.add_status_code_handler] adds.
 */
typedef void (*SoupServerMessageCallback) (SoupServerMessage *msg, gpointer user_data);

/**
 * soup_server_message_get_method:
 * @msg: a server message
 *
 * Gets the request's method, as an interned string. It outlives the message, and can be
 * compared by address with `SOUP_METHOD_GET` and its like.
 *
 * Clients may bring 1,000 methods of their own invention into a process, and further ones
 * get 501. To have a method always served, pass it to [func@GLib.intern_string] first.
 *
 * Returns: the method
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_server_message_get_method (SoupServerMessage *msg);

/**
 * soup_server_message_get_uri:
 * @msg: a server message
 *
 * Gets the request's URI. Its path is the one that handlers are given.
 *
 * Returns: (transfer none): the URI
 */
SOUP_AVAILABLE_IN_ALL
GUri *soup_server_message_get_uri (SoupServerMessage *msg);

/**
 * soup_server_message_is_options_ping:
 * @msg: a server message
 *
 * Tells whether the request's target is `*`, as in `OPTIONS *`.
 *
 * Returns: %TRUE if it is
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_server_message_is_options_ping (SoupServerMessage *msg);

/**
 * soup_server_message_get_http_version:
 * @msg: a server message
 *
 * Gets the version of the request, and so of the response.
 *
 * Returns: the version
 */
SOUP_AVAILABLE_IN_ALL
SoupHTTPVersion soup_server_message_get_http_version (SoupServerMessage *msg);

/**
 * soup_server_message_set_http_version:
 * @msg: a server message
 * @version: the version
 *
 * Sets the version of the response. That chooses only between HTTP/1.0 and HTTP/1.1.
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_message_set_http_version (SoupServerMessage *msg, SoupHTTPVersion version);

/**
 * soup_server_message_get_request_headers:
 * @msg: a server message
 *
 * Gets the request's headers.
 *
 * Returns: (transfer none): the headers
 */
SOUP_AVAILABLE_IN_ALL
SoupMessageHeaders *soup_server_message_get_request_headers (SoupServerMessage *msg);

/**
 * soup_server_message_get_request_body:
 * @msg: a server message
 *
 * Gets the request's body.
 *
 * Returns: (transfer none): the body
 */
SOUP_AVAILABLE_IN_ALL
SoupMessageBody *soup_server_message_get_request_body (SoupServerMessage *msg);

/**
 * soup_server_message_get_request_trailers:
 * @msg: a server message
 *
 * Gets the fields that followed the request's body. They are there from
 * [signal@Server::request-read] on.
 *
 * Returns: (transfer none): the trailers
 */
SOUP_AVAILABLE_IN_BISQUE
SoupMessageHeaders *soup_server_message_get_request_trailers (SoupServerMessage *msg);

/**
 * soup_server_message_get_response_headers:
 * @msg: a server message
 *
 * Gets the response's headers.
 *
 * Returns: (transfer none): the headers
 */
SOUP_AVAILABLE_IN_ALL
SoupMessageHeaders *soup_server_message_get_response_headers (SoupServerMessage *msg);

/**
 * soup_server_message_get_response_body:
 * @msg: a server message
 *
 * Gets the response's body.
 *
 * Returns: (transfer none): the body
 */
SOUP_AVAILABLE_IN_ALL
SoupMessageBody *soup_server_message_get_response_body (SoupServerMessage *msg);

/**
 * soup_server_message_get_response_trailers:
 * @msg: a server message
 *
 * Gets the fields to send after the response's body.
 *
 * HTTP/1.1 can send them only after chunks. A response is chunked for them if it has any,
 * or a `Trailer` header, by the time that its head is written.
 *
 * Returns: (transfer none): the trailers
 */
SOUP_AVAILABLE_IN_BISQUE
SoupMessageHeaders *soup_server_message_get_response_trailers (SoupServerMessage *msg);

/**
 * soup_server_message_get_status:
 * @msg: a server message
 *
 * Gets the response's status.
 *
 * Returns: the code, or 0 until one is set
 */
SOUP_AVAILABLE_IN_ALL
guint soup_server_message_get_status (SoupServerMessage *msg);

/**
 * soup_server_message_get_reason_phrase:
 * @msg: a server message
 *
 * Gets the response's reason phrase.
 *
 * Returns: (nullable): the phrase, once there is a status
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_server_message_get_reason_phrase (SoupServerMessage *msg);

/**
 * soup_server_message_set_status:
 * @msg: a server message
 * @status_code: a code from 100 to 999
 * @reason_phrase: (nullable): a phrase in place of the standard one
 *
 * Sets the response's status. Line breaks in the phrase become spaces.
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_message_set_status (SoupServerMessage *msg,
                                     guint status_code,
                                     const char *reason_phrase);

/**
 * soup_server_message_set_response:
 * @msg: a server message
 * @content_type: (nullable): the type of the body, or %NULL to empty the response
 * @resp_use: who owns @resp_body
 * @resp_body: (nullable) (array length=resp_length) (element-type guint8): the bytes
 * @resp_length: their number
 *
 * Sets the response's `Content-Type`, and appends to its body.
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_message_set_response (SoupServerMessage *msg,
                                       const char *content_type,
                                       SoupMemoryUse resp_use,
                                       const char *resp_body,
                                       gsize resp_length);

/**
 * soup_server_message_set_response_stream:
 * @msg: a server message
 * @content_type: (nullable): the type of the body
 * @stream: where to read the body
 * @length: its length, or -1 to read the stream to its end
 *
 * Has the response's body read from a stream, as fast as the client takes it.
 *
 * Ranges are served if the stream can seek. The server closes the stream when it is done
 * with it.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_server_message_set_response_stream (SoupServerMessage *msg,
                                              const char *content_type,
                                              GInputStream *stream,
                                              goffset length);

/**
 * soup_server_message_set_response_file:
 * @msg: a server message
 * @file: the file to send
 *
 * Answers with a file, and sets the status.
 *
 * The response gets a `Content-Type` from the file's name, an `ETag` and a `Last-Modified`,
 * unless it has them already. Conditional requests get 304 or 412, and ranges are served.
 * What is missing or is not a regular file gets 404, and what may not be read 403.
 *
 * The file is opened before this returns, so open a remote one from another thread. Never
 * build its path from a request: [method@Server.add_folder_handler] does that safely.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_server_message_set_response_file (SoupServerMessage *msg, GFile *file);

/**
 * soup_server_message_get_request_stream:
 * @msg: a server message
 *
 * Gets the request's body as a pollable stream. Each call gives the same one.
 *
 * In an early handler, pause the message and read: the server then takes the body from the
 * client only as fast as you do, and no size limit applies. The response goes out on
 * [method@ServerMessage.unpause], and what is unread by then is dropped. In a normal handler
 * the stream gives the body that has accumulated.
 *
 * A body that breaks off gives an error, never an early end. A blocking read that would wait
 * on the server's own thread fails with %G_IO_ERROR_WOULD_BLOCK.
 *
 * Returns: (transfer none): the stream
 */
SOUP_AVAILABLE_IN_BISQUE
GInputStream *soup_server_message_get_request_stream (SoupServerMessage *msg);

/**
 * soup_server_message_start_event_stream:
 * @msg: a server message
 *
 * Answers with a stream of server-sent events that has no events yet, so that the client
 * sees it open.
 *
 * It sets the status and the headers, and unpauses the message. The response lasts until
 * [method@ServerMessage.end_event_stream], or until the client leaves and the message emits
 * [signal@ServerMessage::finished]. Hold a reference to the message to send events later.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_server_message_start_event_stream (SoupServerMessage *msg);

/**
 * soup_server_message_send_event:
 * @msg: a server message
 * @event_type: (nullable): the event's type, or %NULL for `message`
 * @data: its text, which may have several lines
 * @id: (nullable): what the client sends as `Last-Event-ID` when it reconnects
 *
 * Sends one server-sent event, after starting the stream if need be.
 *
 * In @event_type and @id, line breaks become spaces. The stream of a client that has fallen
 * 4 MiB behind is ended.
 *
 * Returns: %FALSE if the stream is over, and the event was not sent
 */
SOUP_AVAILABLE_IN_BISQUE
gboolean soup_server_message_send_event (SoupServerMessage *msg,
                                         const char *event_type,
                                         const char *data,
                                         const char *id);

/**
 * soup_server_message_end_event_stream:
 * @msg: a server message
 *
 * Ends the event stream after the events that were sent.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_server_message_end_event_stream (SoupServerMessage *msg);

/**
 * soup_server_message_set_redirect:
 * @msg: a server message
 * @status_code: a 3xx code
 * @redirect_uri: where to go, which may be relative to the request's URI
 *
 * Sets the status and `Location`.
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_message_set_redirect (SoupServerMessage *msg,
                                       guint status_code,
                                       const char *redirect_uri);

/**
 * soup_server_message_pause:
 * @msg: a server message
 *
 * Stops work on the message until [method@ServerMessage.unpause]. If the client leaves
 * meanwhile, [signal@ServerMessage::finished] is emitted. A message with a handler for
 * that or for [signal@ServerMessage::disconnected] is then freed. Any other stays valid until
 * it is unpaused, or the server disconnects.
 *
 * Since: 3.2
 */
SOUP_AVAILABLE_IN_3_2
void soup_server_message_pause (SoupServerMessage *msg);

/**
 * soup_server_message_unpause:
 * @msg: a server message
 *
 * Lets the message go on, from the main loop. Call it also after appending to a body that
 * is being sent.
 *
 * Since: 3.2
 */
SOUP_AVAILABLE_IN_3_2
void soup_server_message_unpause (SoupServerMessage *msg);

/**
 * soup_server_message_fail:
 * @msg: a server message
 *
 * Gives up on the request, paused or not. The client gets a bare 500 in place of whatever
 * was prepared. A response that has begun is broken off, so that the client cannot take it
 * for whole.
 */
SOUP_AVAILABLE_IN_ALL
void soup_server_message_fail (SoupServerMessage *msg);

/**
 * soup_server_message_steal_connection:
 * @msg: a server message
 *
 * Takes the connection from the server. Input that was already read comes first in the
 * stream. The message then emits only [signal@ServerMessage::disconnected].
 *
 * An HTTP/2 connection, or a closed one, cannot be taken, and gives %NULL.
 *
 * Returns: (transfer full): the connection
 */
SOUP_AVAILABLE_IN_ALL
GIOStream *soup_server_message_steal_connection (SoupServerMessage *msg);

/**
 * soup_server_message_get_auth_user:
 * @msg: a server message
 *
 * Gets the user that an auth domain accepted.
 *
 * Returns: (nullable): the name
 */
SOUP_AVAILABLE_IN_BISQUE
const char *soup_server_message_get_auth_user (SoupServerMessage *msg);

/**
 * soup_server_message_get_auth_domain:
 * @msg: a server message
 *
 * Gets the domain that accepted the request.
 *
 * Returns: (transfer none) (nullable): the domain
 */
SOUP_AVAILABLE_IN_BISQUE
SoupAuthDomain *soup_server_message_get_auth_domain (SoupServerMessage *msg);

/**
 * soup_server_message_get_socket:
 * @msg: a server message
 *
 * Gets the connection's socket. Reading or writing it corrupts the exchange.
 *
 * Returns: (transfer none) (nullable): the socket
 */
SOUP_AVAILABLE_IN_ALL
GSocket *soup_server_message_get_socket (SoupServerMessage *msg);

/**
 * soup_server_message_get_local_address:
 * @msg: a server message
 *
 * Gets the address at which the client reached the server.
 *
 * Returns: (transfer none) (nullable): the address
 */
SOUP_AVAILABLE_IN_ALL
GSocketAddress *soup_server_message_get_local_address (SoupServerMessage *msg);

/**
 * soup_server_message_get_remote_address:
 * @msg: a server message
 *
 * Gets the client's address.
 *
 * Returns: (transfer none) (nullable): the address
 */
SOUP_AVAILABLE_IN_ALL
GSocketAddress *soup_server_message_get_remote_address (SoupServerMessage *msg);

/**
 * soup_server_message_get_remote_host:
 * @msg: a server message
 *
 * Gets the client's IP address, as text.
 *
 * Returns: (nullable): the address
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_server_message_get_remote_host (SoupServerMessage *msg);

/**
 * soup_server_message_get_tls_peer_certificate:
 * @msg: a server message
 *
 * Gets [property@ServerMessage:tls-peer-certificate].
 *
 * Returns: (transfer none) (nullable): the certificate
 *
 * Since: 3.2
 */
SOUP_AVAILABLE_IN_3_2
GTlsCertificate *soup_server_message_get_tls_peer_certificate (SoupServerMessage *msg);

/**
 * soup_server_message_get_tls_peer_certificate_errors:
 * @msg: a server message
 *
 * Gets [property@ServerMessage:tls-peer-certificate-errors].
 *
 * Returns: the errors
 *
 * Since: 3.2
 */
SOUP_AVAILABLE_IN_3_2
GTlsCertificateFlags soup_server_message_get_tls_peer_certificate_errors (SoupServerMessage *msg);

/**
 * soup_server_message_add_header_handler:
 * @msg: a server message
 * @signal: a signal of the message that wants no answer
 * @header: the name of a header
 * @callback: (scope notified) (closure user_data) (destroy destroy): the handler
 * @user_data: data for @callback
 * @destroy: frees @user_data when the handler is removed
 *
 * Connects a handler that runs only if the request has a header.
 *
 * Returns: the id of the handler
 */
SOUP_AVAILABLE_IN_BISQUE
gulong soup_server_message_add_header_handler (SoupServerMessage *msg,
                                               const char *signal,
                                               const char *header,
                                               SoupServerMessageCallback callback,
                                               gpointer user_data,
                                               GDestroyNotify destroy);

/**
 * soup_server_message_add_status_code_handler:
 * @msg: a server message
 * @signal: a signal of the message that wants no answer
 * @status_code: a code from 100 to 999
 * @callback: (scope notified) (closure user_data) (destroy destroy): the handler
 * @user_data: data for @callback
 * @destroy: frees @user_data when the handler is removed
 *
 * Connects a handler that runs only if the response has a status.
 *
 * Returns: the id of the handler
 */
SOUP_AVAILABLE_IN_BISQUE
gulong soup_server_message_add_status_code_handler (SoupServerMessage *msg,
                                                    const char *signal,
                                                    guint status_code,
                                                    SoupServerMessageCallback callback,
                                                    gpointer user_data,
                                                    GDestroyNotify destroy);

G_END_DECLS
