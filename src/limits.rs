//! The limits on what a peer may send, each with its reason.
//!
//! The defaults sit above what real programs send. Those that name a property
//! can be changed through it, and 0 turns them off.

use std::time::Duration;

const KIB: usize = 1024;
const MIB: u64 = 1024 * 1024;

/// How many events may come at once, and how many in each second after that.
#[derive(Clone, Copy)]
pub(crate) struct Rate {
    pub(crate) burst: usize,
    pub(crate) per_second: u32,
}

/// `Server:max-header-size`. Kerberos tickets, the largest fields in use, reach 64 KiB.
pub(crate) const REQUEST_HEAD_SIZE: usize = 100 * KIB;

/// Fields in a request head or its trailers. Each lookup walks all of them.
pub(crate) const REQUEST_HEAD_FIELDS: usize = 1000;

/// `Server:max-request-body-size`. It bounds memory, so it applies only to an accumulated body.
pub(crate) const REQUEST_BODY_SIZE: u64 = 256 * MIB;

/// What the server reads of a streamed request body ahead of the program.
pub(crate) const REQUEST_READ_AHEAD: usize = 256 * KIB;

/// Server-sent events that wait for one client. It allows for a burst, such as a replayed history.
pub(crate) const EVENT_BACKLOG: u64 = 4 * MIB;

/// The longest silence on an event stream, as the HTML standard advises. Proxies drop idle ones.
pub(crate) const EVENT_KEEP_ALIVE: Duration = Duration::from_secs(15);

/// `Server:header-timeout`, in seconds. It counts the whole head, so dripping bytes gains nothing.
pub(crate) const HEADER_TIMEOUT: u32 = 30;

/// The records of a ClientHello that are peeked at. They must fit the socket's receive buffer.
/// A browser's hello takes 2 KiB, and a larger one than this is left to gio.
pub(crate) const CLIENT_HELLO_SIZE: usize = 32 * KIB;

/// The records of one unfinished handshake message. rustls takes messages of up to 64 KiB.
#[cfg(feature = "rustls")]
pub(crate) const TLS_HANDSHAKE_MESSAGE_SIZE: usize = 128 * KIB;

/// Certificates in a client's chain, as in GnuTLS.
#[cfg(feature = "rustls")]
pub(crate) const TLS_CHAIN_LENGTH: usize = 16;

/// Steps of rustls' handshakes in one iteration of a main loop. One with RSA 2048 takes about 1 ms.
#[cfg(feature = "rustls")]
pub(crate) const TLS_STEPS_PER_ITERATION: usize = 8;

/// How long a session ticket resumes its session, in seconds. Its key is replaced as often.
#[cfg(feature = "rustls")]
pub(crate) const TLS_TICKET_LIFETIME: u32 = 6 * 60 * 60;

/// gio's handshakes that run at once without having stalled, and all that one network may have.
/// Each holds a thread of gio's pool, which has ten before it slows down, and which DNS needs too.
pub(crate) const GIO_HANDSHAKES: usize = 8;

/// gio's handshakes in all. With this many threads, its pool takes 0.2 s to add another.
pub(crate) const GIO_HANDSHAKE_THREADS: usize = 32;

/// How long one of gio's handshakes runs before it counts as stalled: a few slow round trips.
pub(crate) const TLS_HANDSHAKE_STALL: Duration = Duration::from_secs(1);

/// How long a QUIC connection lasts without a packet from its peer, unless that asks for less.
#[cfg(feature = "http3")]
pub(crate) const QUIC_IDLE_TIMEOUT: Duration = Duration::from_secs(120);

/// The silence after which a QUIC connection with a request is pinged. Routers forget UDP in 30 s.
#[cfg(feature = "http3")]
pub(crate) const QUIC_KEEP_ALIVE: Duration = Duration::from_secs(10);

/// What a QUIC connection holds of unacknowledged data, as Linux does for TCP.
#[cfg(feature = "http3")]
pub(crate) const QUIC_SEND_BUFFER: u64 = 4 * MIB;

/// New QUIC clients that wait for the server's first look. Each holds a few packets.
#[cfg(feature = "http3")]
pub(crate) const QUIC_BACKLOG: usize = 1024;

/// Handshakes with addresses that may be forged. Past this, a client must prove its address first.
#[cfg(feature = "http3")]
pub(crate) const QUIC_UNVALIDATED_HANDSHAKES: usize = 32;

/// How long an HTTP/3 client has to read its last response and `GOAWAY`, which a close may discard.
#[cfg(feature = "http3")]
pub(crate) const HTTP3_LINGER: Duration = Duration::from_millis(500);

/// A `SETTINGS` frame of HTTP/3. A browser's has under 100 bytes.
#[cfg(feature = "http3")]
pub(crate) const HTTP3_SETTINGS_SIZE: usize = 4 * KIB;

/// The origins whose `Alt-Svc` a session remembers.
#[cfg(feature = "http3")]
pub(crate) const ALTERNATIVE_SERVICES: usize = 1000;

/// `Server:idle-timeout`, in seconds. Longer than a client's own, so that the client closes first.
pub(crate) const IDLE_TIMEOUT: u32 = 120;

/// `Server:send-timeout`, in seconds. Off, because a paused media player stops reading for hours.
pub(crate) const SEND_TIMEOUT: u32 = 0;

/// How long a closing connection reads on. Closing with unread input resets the
/// connection, and the reset discards the response on the client's side.
pub(crate) const LINGER: Duration = Duration::from_secs(2);

/// How long an HTTP/2 client has to end an upload that was answered early, before the stream is
/// reset. curl 7.88 discards a response that arrives together with the reset. An upload of unknown
/// length is reset at once, because the same curl hangs after ending one itself.
pub(crate) const HTTP2_LINGER: Duration = Duration::from_millis(500);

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

/// `EventReader:max-event-size`: one server-sent event, which is held whole. Some carry an image.
pub(crate) const EVENT_SIZE: u64 = 16 * MIB;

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

/// How long an exiting process waits for a locked file. Its user is waiting too.
pub(crate) const STORAGE_EXIT_WAIT: Duration = Duration::from_secs(10);

/// How long an HTTP/2 server may take to answer a ping before its connection is replaced.
/// Half the session's `timeout` if that is less, which leaves a request the time to move.
pub(crate) const HTTP2_PONG_WAIT: Duration = Duration::from_secs(10);

/// Informational responses that wait for an HTTP/2 stream whose main context is not running.
/// Further ones are left out.
pub(crate) const UNREAD_INTERIM_RESPONSES: usize = 2000;

/// What is read of an early response, and held, so that its upload can end before `send` returns.
pub(crate) const RESPONSE_READ_AHEAD: usize = 1024 * 1024;

/// Informational responses to one request. Every 256 bytes of one count as another.
pub(crate) const INTERIM_RESPONSES: Rate = Rate {
    burst: 10_000,
    per_second: 200,
};

/// The lifetime that `Max-Age` can give a cookie, in seconds: 365 days, as in libsoup.
pub(crate) const COOKIE_MAX_AGE: u64 = 365 * 24 * 60 * 60;

/// How far a multipart stream reads ahead to learn whether a part's `Content-Length` is too large.
/// It covers a camera's frame. A length that reaches further is believed.
pub(crate) const PART_LOOK_AHEAD: usize = 1 << 20;

/// What is kept of the body of a request that is not admitted: a form, for a program that logs it.
pub(crate) const UNADMITTED_BODY_SIZE: u64 = 64 * 1024;

/// Pieces of an accumulated body that `got-chunk` has shown. Each is kept, at a hundred bytes more.
pub(crate) const REQUEST_BODY_PIECES: usize = 1 << 20;

/// How long one pause may hold up a body that came whole from a client that has left.
/// Devices post and close at once, and a program that pauses to store each piece still wants them.
pub(crate) const UNREAD_BODY_GRACE: Duration = Duration::from_secs(2);

/// HTTP/2 streams that a client resets before they are answered. Each frees a place among
/// the concurrent streams at no cost to the client. A page cancels all of its own at once.
pub(crate) const CANCELLED_STREAMS: Rate = Rate {
    burst: 10 * HTTP2_STREAMS as usize,
    per_second: HTTP2_STREAMS,
};

/// Those of them that wait for the server's first look. Each holds its head meanwhile.
pub(crate) const UNSEEN_CANCELLED_STREAMS: usize = 3 * HTTP2_STREAMS as usize;

/// Methods of their own invention that clients may have interned in a process, in 128 KiB at most.
pub(crate) const INVENTED_METHODS: usize = 1000;

/// The length of such a method. The longest registered one has 17 bytes.
pub(crate) const INVENTED_METHOD_SIZE: usize = 128;

/// A WebSocket message in either direction, whatever the properties say. With its NUL, it is
/// the most that a 32-bit process could hold. libsoup stops there too.
pub(crate) const LARGEST_WEBSOCKET_MESSAGE: u64 = i32::MAX as u64 - 1;

/// HTTP/2 pings and empty `DATA` frames. Each frame or kibibyte of data allows one more,
/// since some peers ping on every round trip of a transfer.
pub(crate) const HTTP2_EMPTY_FRAMES: Rate = Rate {
    burst: 10_000,
    per_second: 1000,
};

/// KiB by which HTTP/2 field blocks decode to more than is usual for their size.
/// A byte that names a large entry of the table costs us all of that entry.
pub(crate) const HTTP2_FIELD_EXPANSION: Rate = Rate {
    burst: 16 * 1024,
    per_second: 4 * 1024,
};

/// The duration that a time-out property stands for.
pub(crate) fn seconds(timeout: u32) -> Option<Duration> {
    (timeout != 0).then(|| Duration::from_secs(timeout.into()))
}
