/* A request that a session sends, and its response. */

#pragma once

#include "soup-compression-dictionary-request.h"
#include "soup-headers.h"
#include "soup-message-body.h"
#include "soup-message-headers.h"
#include "soup-method.h"
#include "soup-multipart.h"
#include "soup-status.h"
#include "soup-types.h"

G_BEGIN_DECLS

/**
 * SoupMessage:
 *
 * A request, and the response to it.
 *
 * Make one, fill in its request headers and body, and send it with a [class@Session]. Its
 * signals are emitted on the thread that sent it. Once it has finished it can be sent
 * again.
 */
#define SOUP_TYPE_MESSAGE (soup_message_get_type ())
SOUP_AVAILABLE_IN_ALL
G_DECLARE_FINAL_TYPE (SoupMessage, soup_message, SOUP, MESSAGE, GObject)

/**
 * SoupMessageFlags:
 * @SOUP_MESSAGE_NO_REDIRECT: return a redirect instead of following it
 * @SOUP_MESSAGE_NEW_CONNECTION: open a connection even if one is idle
 * @SOUP_MESSAGE_IDEMPOTENT: the request is safe to repeat, so it may use an idle connection
 * @SOUP_MESSAGE_DO_NOT_USE_AUTH_CACHE: neither use nor keep the session's credentials
 * @SOUP_MESSAGE_COLLECT_METRICS: collect [struct@MessageMetrics]
 * @SOUP_MESSAGE_REDIRECT_WITH_BODY: follow a 307 or 308 with any method, and send the body again.
 *   Only Bisque has this flag
 *
 * Changes to how a session sends a message.
 */
typedef enum {
    SOUP_MESSAGE_NO_REDIRECT = 1 << 1,
    SOUP_MESSAGE_NEW_CONNECTION = 1 << 2,
    SOUP_MESSAGE_IDEMPOTENT = 1 << 3,
    SOUP_MESSAGE_DO_NOT_USE_AUTH_CACHE = 1 << 4,
    SOUP_MESSAGE_COLLECT_METRICS = 1 << 5,
    SOUP_MESSAGE_REDIRECT_WITH_BODY = 1 << 16,
} SoupMessageFlags;

#define SOUP_TYPE_MESSAGE_FLAGS (soup_message_flags_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_message_flags_get_type (void);

/**
 * SoupMessagePriority:
 * @SOUP_MESSAGE_PRIORITY_VERY_LOW: after all others
 * @SOUP_MESSAGE_PRIORITY_LOW: after the default
 * @SOUP_MESSAGE_PRIORITY_NORMAL: the default
 * @SOUP_MESSAGE_PRIORITY_HIGH: before the default
 * @SOUP_MESSAGE_PRIORITY_VERY_HIGH: before all others
 *
 * The order in which waiting messages get a connection.
 */
typedef enum {
    SOUP_MESSAGE_PRIORITY_VERY_LOW = 0,
    SOUP_MESSAGE_PRIORITY_LOW,
    SOUP_MESSAGE_PRIORITY_NORMAL,
    SOUP_MESSAGE_PRIORITY_HIGH,
    SOUP_MESSAGE_PRIORITY_VERY_HIGH,
} SoupMessagePriority;

#define SOUP_TYPE_MESSAGE_PRIORITY (soup_message_priority_get_type ())
SOUP_AVAILABLE_IN_ALL
GType soup_message_priority_get_type (void);

/**
 * SoupMessage:method:
 *
 * The method of the request.
 */

/**
 * SoupMessage:uri:
 *
 * The URI of the request. A redirect changes it.
 */

/**
 * SoupMessage:http-version:
 *
 * The protocol version of the response.
 */

/**
 * SoupMessage:flags:
 *
 * Changes to how the message is sent.
 */

/**
 * SoupMessage:status-code:
 *
 * The status of the response, or 0 before there is one.
 */

/**
 * SoupMessage:reason-phrase:
 *
 * The text beside the status.
 */

/**
 * SoupMessage:first-party:
 *
 * The URI of the page that the request is made for, which decides what counts as a
 * third-party cookie.
 */

/**
 * SoupMessage:site-for-cookies:
 *
 * The site that the request comes from, for `SameSite` cookies.
 */

/**
 * SoupMessage:is-top-level-navigation:
 *
 * Whether the request loads a whole page, for `SameSite` cookies.
 */

/**
 * SoupMessage:request-headers:
 *
 * The headers of the request.
 */

/**
 * SoupMessage:response-headers:
 *
 * The headers of the response.
 */

/**
 * SoupMessage:tls-peer-certificate:
 *
 * The server's certificate.
 */

/**
 * SoupMessage:tls-peer-certificate-errors:
 *
 * What is wrong with the server's certificate.
 */

/**
 * SoupMessage:tls-protocol-version:
 *
 * The TLS version of the connection.
 */

/**
 * SoupMessage:tls-ciphersuite-name:
 *
 * The cipher suite of the connection.
 */

/**
 * SoupMessage:remote-address:
 *
 * The address that the connection goes to, which may be a proxy's.
 */

/**
 * SoupMessage:priority:
 *
 * The message's place among those that wait for a connection. HTTP/2 also tells the
 * server.
 */

/**
 * SoupMessage:is-options-ping:
 *
 * Whether the request is `OPTIONS *`. Setting it also sets the method.
 */

/**
 * SoupMessage:total-timeout:
 *
 * The seconds that the message may take in all, from the call that sends it to the end of its
 * response body. It then fails with %G_IO_ERROR_TIMED_OUT.
 *
 * 0 is no limit, and -1 stands for [property@Session:total-timeout]. Set it before sending.
 */

/**
 * SoupMessage:max-response-body-size:
 *
 * The most bytes that the response body may have after decoding, however it is read. A larger one
 * fails with %G_IO_ERROR_MESSAGE_TOO_LARGE.
 *
 * 0 is no limit. -1 stands for [property@Session:max-response-body-size], which limits only a body
 * that is read into memory.
 */

/**
 * SoupMessage::accept-redirect:
 * @msg: the message, with the redirect's status and headers
 * @uri: where it leads
 *
 * Asks whether to follow a redirect. Unless every handler returns %TRUE, the redirect is the
 * message's response. Without a handler it is followed.
 *
 * Returns: %TRUE to follow it
 */

/**
 * SoupMessage::network-event:
 * @msg: the message
 * @event: the step
 * @connection: the connection so far, or %NULL before there is a socket
 *
 * Reports the progress of a connection that is opened for this message.
 */

/**
 * SoupMessage::accept-certificate:
 * @msg: the message
 * @tls_peer_certificate: the server's certificate
 * @tls_peer_errors: what is wrong with it
 *
 * Asks whether to go on with a certificate that failed verification.
 *
 * Returns: %TRUE to accept it
 */

/**
 * SoupMessage::request-certificate:
 * @msg: the message
 * @tls_connection: the connection
 *
 * The server wants a client certificate. Answer, now or later, with
 * [method@Message.set_tls_client_certificate].
 *
 * Returns: %TRUE if an answer was or will be given
 */

/**
 * SoupMessage::request-certificate-password:
 * @msg: the message
 * @tls_password: the password to fill in
 *
 * The client certificate needs a password. Set its value, now or later, and then call
 * [method@Message.tls_client_certificate_password_request_complete].
 *
 * Returns: %TRUE if an answer was or will be given
 */

/**
 * SoupMessage::hsts-enforced:
 * @msg: the message
 *
 * An [class@HSTSEnforcer] changed the URI to `https`.
 */

/**
 * SoupMessage::starting:
 * @msg: the message
 *
 * The request is about to be written. Its headers can still be changed.
 */

/**
 * SoupMessage::wrote-headers:
 * @msg: the message
 *
 * The request head was written.
 */

/**
 * SoupMessage::wrote-body-data:
 * @msg: the message
 * @chunk_size: the number of bytes
 *
 * A piece of the request body was written.
 */

/**
 * SoupMessage::wrote-body:
 * @msg: the message
 *
 * The whole request was written.
 */

/**
 * SoupMessage::got-informational:
 * @msg: the message
 *
 * A 1xx response came. Its status and headers are on the message until the next response.
 */

/**
 * SoupMessage::got-headers:
 * @msg: the message
 *
 * The head of a final response came. A redirect or a request for credentials may still
 * restart the message.
 */

/**
 * SoupMessage::authenticate:
 * @msg: the message
 * @auth: the challenge
 * @retrying: whether earlier credentials were refused
 *
 * The server or a proxy wants credentials. Call [method@Auth.authenticate] now, or return
 * %TRUE and later call it or [method@Auth.cancel].
 *
 * Returns: %TRUE if an answer was or will be given
 */

/**
 * SoupMessage::content-sniffed:
 * @msg: the message
 * @type: the media type
 * @params: (element-type utf8 utf8): its parameters
 *
 * A [class@ContentSniffer] found the type of the body.
 */

/**
 * SoupMessage::got-body-data:
 * @msg: the message
 * @chunk_size: the number of bytes
 *
 * A piece of the response body was received. The size is that on the wire: with any
 * framing, and before decoding.
 */

/**
 * SoupMessage::got-chunk:
 * @msg: the message
 * @chunk: the bytes
 *
 * A piece of the final response's body was read, after decoding.
 */

/**
 * SoupMessage::got-body:
 * @msg: the message
 *
 * The whole response was read.
 */

/**
 * SoupMessage::restarted:
 * @msg: the message
 *
 * The message is about to be sent again: after a redirect, with credentials, or because
 * its connection was lost. A request body that cannot seek must be set anew here.
 */

/**
 * SoupMessage::finished:
 * @msg: the message
 *
 * The session is done with the message, whether it succeeded or not. Emitted once for each
 * sending. No read of the response's stream is pending, so a handler may close that.
 */

/**
 * soup_message_new:
 * @method: the method
 * @uri_string: an absolute URI
 *
 * Makes a message.
 *
 * Returns: (transfer full) (nullable): the message, or %NULL if the URI is invalid or has no host
 */
SOUP_AVAILABLE_IN_ALL
SoupMessage *soup_message_new (const char *method, const char *uri_string);

/**
 * soup_message_new_from_uri:
 * @method: the method
 * @uri: a URI with a host
 *
 * Makes a message.
 *
 * Returns: (transfer full): the message
 */
SOUP_AVAILABLE_IN_ALL
SoupMessage *soup_message_new_from_uri (const char *method, GUri *uri);

/**
 * soup_message_new_options_ping:
 * @base_uri: a URI of the server
 *
 * Makes an `OPTIONS *` request.
 *
 * Returns: (transfer full): the message
 */
SOUP_AVAILABLE_IN_ALL
SoupMessage *soup_message_new_options_ping (GUri *base_uri);

/**
 * soup_message_new_from_encoded_form:
 * @method: the method
 * @uri_string: an absolute URI
 * @encoded_form: (transfer full): a form, as [func@form_encode_hash] writes it
 *
 * Makes a message that submits a form: in the query for `GET`, and in the body for `POST`
 * and `PUT`.
 *
 * Returns: (transfer full) (nullable): the message, or %NULL if the URI or the method is invalid
 */
SOUP_AVAILABLE_IN_ALL
SoupMessage *soup_message_new_from_encoded_form (const char *method,
                                                 const char *uri_string,
                                                 char *encoded_form);

/**
 * soup_message_new_from_multipart:
 * @uri_string: an absolute URI
 * @multipart: the parts
 *
 * Makes a `POST` request with a multipart body.
 *
 * Returns: (transfer full) (nullable): the message, or %NULL if the URI is invalid
 */
SOUP_AVAILABLE_IN_ALL
SoupMessage *soup_message_new_from_multipart (const char *uri_string, SoupMultipart *multipart);

/**
 * soup_message_set_request_body:
 * @msg: a message
 * @content_type: (nullable): the media type
 * @stream: (nullable): the body, or %NULL for none
 * @content_length: its length, or -1 if unknown
 *
 * Sets a body that is read while the request is written. If the message restarts, a stream
 * that can seek is rewound. The stream is not closed.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_set_request_body (SoupMessage *msg,
                                    const char *content_type,
                                    GInputStream *stream,
                                    gssize content_length);

/**
 * soup_message_set_request_body_from_bytes:
 * @msg: a message
 * @content_type: (nullable): the media type
 * @bytes: (nullable): the body, or %NULL for none
 *
 * Sets a body that is in memory.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_set_request_body_from_bytes (SoupMessage *msg,
                                               const char *content_type,
                                               GBytes *bytes);

/**
 * soup_message_get_method:
 * @msg: a message
 *
 * Gets [property@Message:method].
 *
 * Returns: the method
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_message_get_method (SoupMessage *msg);

/**
 * soup_message_set_method:
 * @msg: a message
 * @method: the method
 *
 * Sets [property@Message:method].
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_set_method (SoupMessage *msg, const char *method);

/**
 * soup_message_get_uri:
 * @msg: a message
 *
 * Gets [property@Message:uri].
 *
 * Returns: (transfer none): the URI
 */
SOUP_AVAILABLE_IN_ALL
GUri *soup_message_get_uri (SoupMessage *msg);

/**
 * soup_message_set_uri:
 * @msg: a message
 * @uri: a URI with a host
 *
 * Sets [property@Message:uri].
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_set_uri (SoupMessage *msg, GUri *uri);

/**
 * soup_message_get_http_version:
 * @msg: a message
 *
 * Gets [property@Message:http-version].
 *
 * Returns: the version
 */
SOUP_AVAILABLE_IN_ALL
SoupHTTPVersion soup_message_get_http_version (SoupMessage *msg);

/**
 * soup_message_requeue:
 * @msg: a message
 *
 * Has the message sent again in place of the response that has come, within the same
 * call. Call it from [signal@Message::got-headers]. It counts against the limit on restarts.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_message_requeue (SoupMessage *msg);

/**
 * soup_message_set_http_version:
 * @msg: a message
 * @version: the highest version to use
 *
 * Limits the protocol version of the request. With %SOUP_HTTP_1_0, a body of unknown
 * length is an error.
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_message_set_http_version (SoupMessage *msg, SoupHTTPVersion version);

/**
 * soup_message_set_force_http1:
 * @msg: a message
 * @value: %TRUE to do without HTTP/2
 *
 * Keeps the message off HTTP/2.
 */
SOUP_AVAILABLE_IN_3_4
void soup_message_set_force_http1 (SoupMessage *msg, gboolean value);

/**
 * soup_message_get_force_http1:
 * @msg: a message
 *
 * Tells whether the message is kept off HTTP/2.
 *
 * Returns: %TRUE if it is
 */
SOUP_AVAILABLE_IN_3_4
gboolean soup_message_get_force_http1 (SoupMessage *msg);

/**
 * soup_message_get_status:
 * @msg: a message
 *
 * Gets [property@Message:status-code]. A server may send any code from 100 to 999, so the
 * result can be one that [enum@Status] has no name for.
 *
 * Returns: the status
 */
SOUP_AVAILABLE_IN_ALL
SoupStatus soup_message_get_status (SoupMessage *msg);

/**
 * soup_message_get_reason_phrase:
 * @msg: a message
 *
 * Gets [property@Message:reason-phrase].
 *
 * Returns: (nullable): the phrase
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_message_get_reason_phrase (SoupMessage *msg);

/**
 * soup_message_get_request_headers:
 * @msg: a message
 *
 * Gets [property@Message:request-headers].
 *
 * Returns: (transfer none): the headers
 */
SOUP_AVAILABLE_IN_ALL
SoupMessageHeaders *soup_message_get_request_headers (SoupMessage *msg);

/**
 * soup_message_get_response_headers:
 * @msg: a message
 *
 * Gets [property@Message:response-headers].
 *
 * Returns: (transfer none): the headers
 */
SOUP_AVAILABLE_IN_ALL
SoupMessageHeaders *soup_message_get_response_headers (SoupMessage *msg);

/**
 * soup_message_get_request_trailers:
 * @msg: a message
 *
 * Gets the fields that are sent after the request body. They can be filled in until the
 * body's stream ends. HTTP/1.1 sends them only with a body of unknown length.
 *
 * Returns: (transfer none): the trailers
 */
SOUP_AVAILABLE_IN_BISQUE
SoupMessageHeaders *soup_message_get_request_trailers (SoupMessage *msg);

/**
 * soup_message_get_response_trailers:
 * @msg: a message
 *
 * Gets the fields that came after the response body. They are there from
 * [signal@Message::got-body] on.
 *
 * Returns: (transfer none): the trailers
 */
SOUP_AVAILABLE_IN_BISQUE
SoupMessageHeaders *soup_message_get_response_trailers (SoupMessage *msg);

/**
 * soup_message_is_keepalive:
 * @msg: a message
 *
 * Tells whether the headers let the connection stay open after the response.
 *
 * Returns: %TRUE if they do
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_message_is_keepalive (SoupMessage *msg);

/**
 * soup_message_get_first_party:
 * @msg: a message
 *
 * Gets [property@Message:first-party].
 *
 * Returns: (transfer none): the URI
 */
SOUP_AVAILABLE_IN_ALL
GUri *soup_message_get_first_party (SoupMessage *msg);

/**
 * soup_message_set_first_party:
 * @msg: a message
 * @first_party: the URI of the page
 *
 * Sets [property@Message:first-party].
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_set_first_party (SoupMessage *msg, GUri *first_party);

/**
 * soup_message_get_site_for_cookies:
 * @msg: a message
 *
 * Gets [property@Message:site-for-cookies].
 *
 * Returns: (transfer none): the URI
 */
SOUP_AVAILABLE_IN_ALL
GUri *soup_message_get_site_for_cookies (SoupMessage *msg);

/**
 * soup_message_set_site_for_cookies:
 * @msg: a message
 * @site_for_cookies: (nullable): the URI of the site
 *
 * Sets [property@Message:site-for-cookies].
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_set_site_for_cookies (SoupMessage *msg, GUri *site_for_cookies);

/**
 * soup_message_get_is_top_level_navigation:
 * @msg: a message
 *
 * Gets [property@Message:is-top-level-navigation].
 *
 * Returns: the value
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_message_get_is_top_level_navigation (SoupMessage *msg);

/**
 * soup_message_set_is_top_level_navigation:
 * @msg: a message
 * @is_top_level_navigation: the value
 *
 * Sets [property@Message:is-top-level-navigation].
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_set_is_top_level_navigation (SoupMessage *msg, gboolean is_top_level_navigation);

/**
 * soup_message_get_is_options_ping:
 * @msg: a message
 *
 * Gets [property@Message:is-options-ping].
 *
 * Returns: the value
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_message_get_is_options_ping (SoupMessage *msg);

/**
 * soup_message_set_is_options_ping:
 * @msg: a message
 * @is_options_ping: the value
 *
 * Sets [property@Message:is-options-ping].
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_set_is_options_ping (SoupMessage *msg, gboolean is_options_ping);

/**
 * soup_message_get_priority:
 * @msg: a message
 *
 * Gets [property@Message:priority].
 *
 * Returns: the priority
 */
SOUP_AVAILABLE_IN_ALL
SoupMessagePriority soup_message_get_priority (SoupMessage *msg);

/**
 * soup_message_set_priority:
 * @msg: a message
 * @priority: the priority
 *
 * Sets [property@Message:priority].
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_set_priority (SoupMessage *msg, SoupMessagePriority priority);

/**
 * soup_message_get_flags:
 * @msg: a message
 *
 * Gets [property@Message:flags].
 *
 * Returns: the flags
 */
SOUP_AVAILABLE_IN_ALL
SoupMessageFlags soup_message_get_flags (SoupMessage *msg);

/**
 * soup_message_set_flags:
 * @msg: a message
 * @flags: the flags
 *
 * Sets [property@Message:flags].
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_set_flags (SoupMessage *msg, SoupMessageFlags flags);

/**
 * soup_message_add_flags:
 * @msg: a message
 * @flags: some flags
 *
 * Turns @flags on.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_add_flags (SoupMessage *msg, SoupMessageFlags flags);

/**
 * soup_message_remove_flags:
 * @msg: a message
 * @flags: some flags
 *
 * Turns @flags off.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_remove_flags (SoupMessage *msg, SoupMessageFlags flags);

/**
 * soup_message_query_flags:
 * @msg: a message
 * @flags: some flags
 *
 * Tests flags.
 *
 * Returns: %TRUE if any of @flags is on
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_message_query_flags (SoupMessage *msg, SoupMessageFlags flags);

/**
 * soup_message_disable_feature:
 * @msg: a message
 * @feature_type: the type of a feature, or of an authentication scheme or WebSocket extension
 *
 * Makes the session's features of this type pass the message over.
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_disable_feature (SoupMessage *msg, GType feature_type);

/**
 * soup_message_is_feature_disabled:
 * @msg: a message
 * @feature_type: a type
 *
 * Tells whether [method@Message.disable_feature] was called for this type or a parent of
 * it.
 *
 * Returns: %TRUE if it was
 */
SOUP_AVAILABLE_IN_ALL
gboolean soup_message_is_feature_disabled (SoupMessage *msg, GType feature_type);

/**
 * soup_message_get_connection_id:
 * @msg: a message
 *
 * Gets the number of the connection that the message last used. A session counts its
 * connections from 1.
 *
 * Returns: the number, or 0
 */
SOUP_AVAILABLE_IN_ALL
guint64 soup_message_get_connection_id (SoupMessage *msg);

/**
 * soup_message_get_remote_address:
 * @msg: a message
 *
 * Gets [property@Message:remote-address].
 *
 * Returns: (transfer none) (nullable): the address
 */
SOUP_AVAILABLE_IN_ALL
GSocketAddress *soup_message_get_remote_address (SoupMessage *msg);

/**
 * soup_message_get_tls_peer_certificate:
 * @msg: a message
 *
 * Gets [property@Message:tls-peer-certificate].
 *
 * Returns: (transfer none) (nullable): the certificate
 */
SOUP_AVAILABLE_IN_ALL
GTlsCertificate *soup_message_get_tls_peer_certificate (SoupMessage *msg);

/**
 * soup_message_get_tls_peer_certificate_errors:
 * @msg: a message
 *
 * Gets [property@Message:tls-peer-certificate-errors].
 *
 * Returns: the errors
 */
SOUP_AVAILABLE_IN_ALL
GTlsCertificateFlags soup_message_get_tls_peer_certificate_errors (SoupMessage *msg);

/**
 * soup_message_get_tls_protocol_version:
 * @msg: a message
 *
 * Gets [property@Message:tls-protocol-version].
 *
 * Returns: the version
 */
SOUP_AVAILABLE_IN_ALL
GTlsProtocolVersion soup_message_get_tls_protocol_version (SoupMessage *msg);

/**
 * soup_message_get_tls_ciphersuite_name:
 * @msg: a message
 *
 * Gets [property@Message:tls-ciphersuite-name].
 *
 * Returns: the name
 */
SOUP_AVAILABLE_IN_ALL
const char *soup_message_get_tls_ciphersuite_name (SoupMessage *msg);

/**
 * soup_message_set_tls_client_certificate:
 * @msg: a message
 * @certificate: (nullable): the certificate, or %NULL to go on without one
 *
 * Sets the certificate to show to the server, in advance or in answer to
 * [signal@Message::request-certificate].
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_set_tls_client_certificate (SoupMessage *msg, GTlsCertificate *certificate);

/**
 * soup_message_tls_client_certificate_password_request_complete:
 * @msg: a message
 *
 * Lets the handshake go on after [signal@Message::request-certificate-password].
 */
SOUP_AVAILABLE_IN_ALL
void soup_message_tls_client_certificate_password_request_complete (SoupMessage *msg);

/**
 * soup_message_get_metrics:
 * @msg: a message
 *
 * Gets the times and sizes, which keep changing while the message is sent.
 *
 * Returns: (transfer none) (nullable): the metrics, or %NULL without %SOUP_MESSAGE_COLLECT_METRICS
 */
SOUP_AVAILABLE_IN_ALL
SoupMessageMetrics *soup_message_get_metrics (SoupMessage *msg);

/**
 * soup_message_add_header_handler: (skip)
 * @msg: a message
 * @signal: the name of a signal
 * @header: the name of a response header
 * @callback: the handler
 * @user_data: data for the handler
 *
 * Connects a handler that runs only while the response has @header.
 *
 * Returns: the id of the handler
 */
SOUP_AVAILABLE_IN_ALL
guint soup_message_add_header_handler (SoupMessage *msg,
                                       const char *signal,
                                       const char *header,
                                       GCallback callback,
                                       gpointer user_data);

/**
 * soup_message_add_status_code_handler: (skip)
 * @msg: a message
 * @signal: the name of a signal
 * @status_code: a status
 * @callback: the handler
 * @user_data: data for the handler
 *
 * Connects a handler that runs only while the response has @status_code.
 *
 * Returns: the id of the handler
 */
SOUP_AVAILABLE_IN_ALL
guint soup_message_add_status_code_handler (SoupMessage *msg,
                                            const char *signal,
                                            guint status_code,
                                            GCallback callback,
                                            gpointer user_data);

/**
 * soup_message_get_total_timeout:
 * @msg: a message
 *
 * Gets [property@Message:total-timeout].
 *
 * Returns: the seconds, or -1
 */
SOUP_AVAILABLE_IN_BISQUE
double soup_message_get_total_timeout (SoupMessage *msg);

/**
 * soup_message_set_total_timeout:
 * @msg: a message
 * @seconds: the seconds, or -1
 *
 * Sets [property@Message:total-timeout].
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_message_set_total_timeout (SoupMessage *msg, double seconds);

/**
 * soup_message_get_max_response_body_size:
 * @msg: a message
 *
 * Gets [property@Message:max-response-body-size].
 *
 * Returns: the bytes, or -1
 */
SOUP_AVAILABLE_IN_BISQUE
gint64 soup_message_get_max_response_body_size (SoupMessage *msg);

/**
 * soup_message_set_max_response_body_size:
 * @msg: a message
 * @size: the bytes, or -1
 *
 * Sets [property@Message:max-response-body-size].
 */
SOUP_AVAILABLE_IN_BISQUE
void soup_message_set_max_response_body_size (SoupMessage *msg, gint64 size);

G_END_DECLS
