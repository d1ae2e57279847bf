//! The times and sizes of an exchange.

use std::{
    array,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

macro_rules! measures {
    ($($(#[$doc:meta])+ $variant:ident => $getter:ident,)+) => {
        #[derive(Clone, Copy)]
        pub(crate) enum Measure {
            $($variant),+
        }

        const MEASURES: usize = [$(Measure::$variant),+].len();

        impl MessageMetrics {$(
            $(#[$doc])+
            pub fn $getter(&self) -> u64 {
                self.get(Measure::$variant)
            }
        )+}
    };
}

measures! {
    /// When the message was queued, or last restarted.
    FetchStart => fetch_start,
    /// When the lookup of the host began, if the message opened a connection.
    DnsStart => dns_start,
    /// When the lookup of the host ended.
    DnsEnd => dns_end,
    /// When connecting began, if the message opened a connection.
    ConnectStart => connect_start,
    /// When the connection was ready, with any tunnel and TLS handshake done.
    ConnectEnd => connect_end,
    /// When the TLS handshake began.
    TlsStart => tls_start,
    /// When the request was about to be written.
    RequestStart => request_start,
    /// When the first bytes of the response came.
    ResponseStart => response_start,
    /// When the response ended, or the message failed.
    ResponseEnd => response_end,
    /// The size of the request head as it was sent.
    RequestHeaderBytesSent => request_header_bytes_sent,
    /// The size of the request body sent so far, without its framing.
    RequestBodySize => request_body_size,
    /// The size of the request body sent so far, with its framing.
    RequestBodyBytesSent => request_body_bytes_sent,
    /// The size of the response heads received.
    ResponseHeaderBytesReceived => response_header_bytes_received,
    /// The size of the response body read so far, after decoding.
    ResponseBodySize => response_body_size,
    /// The size of the response body received so far, with its framing and before decoding.
    ResponseBodyBytesReceived => response_body_bytes_received,
}

/// The times and sizes of a message's last attempt.
///
/// Times are in microseconds of [`glib::monotonic_time`], and 0 for a step that
/// has not happened. A clone is a snapshot. On HTTP/2, header sizes are those
/// before compression, and sizes on the wire count one frame header for each
/// piece of data.
///
/// ```
/// use bisque::{Message, MessageFlags};
///
/// let message = Message::new("GET", "https://example.org/")?;
/// message.add_flags(MessageFlags::COLLECT_METRICS);
/// assert_eq!(message.metrics().map(|metrics| metrics.response_end()), Some(0));
/// # Ok::<(), bisque::glib::Error>(())
/// ```
#[derive(Debug, Default, glib::Boxed)]
#[cfg_attr(libsoup_names, boxed_type(name = "SoupMessageMetrics"))]
#[cfg_attr(not(libsoup_names), boxed_type(name = "BisqueMessageMetrics"))]
pub struct MessageMetrics([AtomicU64; MEASURES]);

impl Clone for MessageMetrics {
    fn clone(&self) -> Self {
        Self(array::from_fn(|index| self.0[index].load(Relaxed).into()))
    }
}

impl MessageMetrics {
    fn get(&self, measure: Measure) -> u64 {
        self.0[measure as usize].load(Relaxed)
    }

    /// Records the time of a step, unless it has happened before.
    pub(crate) fn stamp(&self, measure: Measure) {
        if self.get(measure) == 0 {
            self.0[measure as usize].store(glib::monotonic_time().unsigned_abs(), Relaxed);
        }
    }

    pub(crate) fn count(&self, measure: Measure, bytes: usize) {
        self.0[measure as usize].fetch_add(bytes as u64, Relaxed);
    }

    /// Takes all but the start from a request that was made in this one's place.
    pub(crate) fn adopt(&self, other: &Self) {
        let pairs = self.0.iter().zip(&other.0);
        for (own, other) in pairs.skip(Measure::DnsStart as usize) {
            own.store(other.load(Relaxed), Relaxed);
        }
    }

    pub(crate) fn reset(&self) {
        self.0.iter().for_each(|value| value.store(0, Relaxed));
    }
}
