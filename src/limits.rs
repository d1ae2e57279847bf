//! The limits on what a peer may send, each with its reason.
//!
//! The defaults sit above what real programs send. Those that name a property
//! can be changed through it, and 0 turns them off.

use std::time::Duration;

const KIB: usize = 1024;
const MIB: u64 = 1024 * 1024;

/// `Server:max-header-size`. Kerberos tickets, the largest fields in use, reach 64 KiB.
pub(crate) const REQUEST_HEAD_SIZE: usize = 100 * KIB;

/// Fields in a request head or its trailers. Each lookup walks all of them.
pub(crate) const REQUEST_HEAD_FIELDS: usize = 1000;

/// `Server:max-request-body-size`. It bounds memory, so it applies only to an accumulated body.
pub(crate) const REQUEST_BODY_SIZE: u64 = 256 * MIB;

/// `Server:header-timeout`, in seconds. It counts the whole head, so dripping bytes gains nothing.
pub(crate) const HEADER_TIMEOUT: u32 = 30;

/// TLS handshakes that a server runs at once. Each holds a thread of gio's pool,
/// which has ten before it slows down, and which DNS and file calls need too.
pub(crate) const TLS_HANDSHAKES: usize = 8;

/// How long a handshake waits for its client before it counts as stalled: a few slow round trips.
pub(crate) const TLS_HANDSHAKE_PATIENCE: Duration = Duration::from_secs(1);

/// Stalled handshakes that keep their threads while others wait, so that a few slow clients get through.
pub(crate) const STALLED_TLS_HANDSHAKES: usize = TLS_HANDSHAKES / 2;

/// Handshakes of a network that has a stalled one. The rest are kept free for other networks.
pub(crate) const STALLING_NETWORK_HANDSHAKES: usize = TLS_HANDSHAKES - 2;

/// `Server:idle-timeout`, in seconds. Longer than a client's own, so that the client closes first.
pub(crate) const IDLE_TIMEOUT: u32 = 120;

/// `Server:send-timeout`, in seconds. Off, because a paused media player stops reading for hours.
pub(crate) const SEND_TIMEOUT: u32 = 0;

/// How long a closing connection reads on. Closing with unread input resets the
/// connection, and the reset discards the response on the client's side.
pub(crate) const LINGER: Duration = Duration::from_secs(2);

/// Ranges in one request. Each costs a part header, which would multiply a small body.
pub(crate) const RANGES: usize = 200;

/// A chunk-size line with its extensions, which nobody reads.
pub(crate) const CHUNK_LINE_SIZE: usize = 4 * KIB;

/// Concurrent streams on an HTTP/2 connection: the least that RFC 9113 recommends.
pub(crate) const HTTP2_STREAMS: u32 = 100;

/// A response head. Browsers stop at the same size.
pub(crate) const RESPONSE_HEAD_SIZE: usize = 256 * KIB;

/// `Session:max-response-body-size`: a decoded body that `send_and_read` holds in memory.
pub(crate) const RESPONSE_BODY_SIZE: u64 = 1024 * MIB;

/// Stacked content codings. Each holds a window, and multiplies the size of the body.
pub(crate) const CONTENT_CODINGS: usize = 5;

/// Redirects and authentication retries of one message, as in the Fetch standard.
pub(crate) const RESTARTS: usize = 20;

/// `WebsocketConnection:max-incoming-payload-size`: one frame, which is held whole.
pub(crate) const WEBSOCKET_FRAME_SIZE: u64 = 16 * MIB;

/// `WebsocketConnection:max-total-message-size`: one message, counted while inflating.
pub(crate) const WEBSOCKET_MESSAGE_SIZE: u64 = 64 * MIB;

/// Parts of a multipart body or fields of a form. Each costs far more memory than its bytes.
pub(crate) const FORM_FIELDS: usize = 10_000;

/// A cookie's name and value together, from RFC 6265bis.
pub(crate) const COOKIE_SIZE: usize = 4096;

/// The value of one cookie attribute, from RFC 6265bis.
pub(crate) const COOKIE_ATTRIBUTE_SIZE: usize = 1024;

/// The lifetime that a server can give a cookie, in seconds: one year.
pub(crate) const COOKIE_MAX_AGE: i64 = 31_556_926;

/// The body of a redirect or a challenge that is read to keep its connection.
/// Past this, a new connection is cheaper.
pub(crate) const DISCARDED_BODY_SIZE: usize = 1024 * KIB;

/// `AuthDomainDigest:nonce-lifetime`, in seconds. Clients renew a nonce without asking the user.
pub(crate) const DIGEST_NONCE_LIFETIME: u32 = 300;

/// Digest nonces in use that a domain remembers, in about 6 MiB. Past it, the oldest go stale.
pub(crate) const DIGEST_NONCES: usize = 65_536;

/// Challenges that are read from one response. Each may cost an object and a call to the program.
pub(crate) const AUTH_CHALLENGES: usize = 32;

/// Realms of one server that a session remembers though they were never given credentials.
pub(crate) const AUTH_REALMS: usize = 32;

/// Memory for the protection spaces of one server. Past it they are learnt anew, at a 401 each.
pub(crate) const AUTH_SPACES_SIZE: usize = 1024 * KIB;

/// How long winbind's `ntlm_auth` may take to answer. It only asks a local daemon.
pub(crate) const NTLM_HELPER_TIMEOUT: Duration = Duration::from_secs(5);

/// Descriptors that the default of `Server:max-connections` leaves to the rest of the program.
pub(crate) const SPARE_DESCRIPTORS: u32 = 128;

/// How long a new connection is spared when the server is full or shutting down.
/// Its first request is probably on the way.
pub(crate) const FIRST_REQUEST_GRACE: Duration = Duration::from_secs(1);

/// What an HTTP/2 client may send ahead of the server's reading, on a stream and on a connection.
/// The second is larger, so that a few paused uploads do not stall the others.
pub(crate) const HTTP2_REQUEST_WINDOWS: (u32, u32) = (1 << 20, 16 << 20);

/// The duration that a time-out property stands for.
pub(crate) fn seconds(timeout: u32) -> Option<Duration> {
    (timeout != 0).then(|| Duration::from_secs(timeout.into()))
}
