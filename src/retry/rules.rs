//! Which failures may pass, and how long to wait after one.

use std::time::Duration;

use gio::{IOErrorEnum, ResolverError, TlsError};

use crate::{MessageHeaders, Status, date};

pub(super) struct Backoff {
    pub(super) max_retries: u32,
    pub(super) initial_delay: Duration,
    pub(super) max_delay: Duration,
}

impl Default for Backoff {
    fn default() -> Self {
        Self {
            max_retries: 3,
            initial_delay: Duration::from_millis(500),
            max_delay: Duration::from_secs(30),
        }
    }
}

impl Backoff {
    /// The wait after `retries` earlier ones, or `None` to give up. The server has `asked` for
    /// at least so much. `jitter`, from 0 to 1, spreads out the clients that failed together.
    pub(super) fn delay(&self, retries: u32, asked: Duration, jitter: f64) -> Option<Duration> {
        let doubled = (self.initial_delay).saturating_mul(2u32.saturating_pow(retries));
        let half = doubled.min(self.max_delay) / 2;
        let delay = half.max(asked).saturating_add(half.mul_f64(jitter));
        (retries < self.max_retries && asked <= self.max_delay).then(|| delay.min(self.max_delay))
    }
}

pub(super) fn is_transient_status(status: Status) -> bool {
    matches!(u32::from(status), 408 | 429 | 502 | 503 | 504)
}

pub(super) fn is_transient_error(error: &glib::Error) -> bool {
    use IOErrorEnum::*;

    // `BrokenPipe` is also `G_IO_ERROR_CONNECTION_CLOSED`, and `PartialInput` a head that is cut.
    let of_network = [
        BrokenPipe,
        ConnectionRefused,
        HostUnreachable,
        NetworkUnreachable,
        NotConnected,
        PartialInput,
        TimedOut,
    ];
    of_network.into_iter().any(|code| error.matches(code))
        || error.matches(ResolverError::TemporaryFailure)
        || error.matches(TlsError::Eof)
}

/// The wait that `Retry-After` asks for (RFC 9110, 10.2.3). A date counts by the server's clock.
pub(super) fn retry_after(headers: &MessageHeaders) -> Option<Duration> {
    let value = headers.one("Retry-After").filter(|it| !it.is_empty())?;
    if value.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some(Duration::from_secs(value.parse().unwrap_or(u64::MAX)));
    }
    let sent = headers
        .one("Date")
        .and_then(|it| date::parse(it.as_bytes()));
    let now = sent.map_or_else(|| glib::real_time() / 1_000_000, |it| it.to_unix());
    let seconds = date::parse(value.as_bytes())?.to_unix() - now;
    seconds.try_into().ok().map(Duration::from_secs)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::MessageHeadersType;

    fn milliseconds(retries: u32, asked: u64, jitter: f64) -> Option<u128> {
        let backoff = Backoff {
            max_retries: 100,
            ..Backoff::default()
        };
        (backoff.delay(retries, Duration::from_secs(asked), jitter)).map(|it| it.as_millis())
    }

    #[test]
    fn waits_double_up_to_the_longest_and_jitter_takes_up_to_half() {
        let range = |retries| [0.0, 1.0].map(|it| milliseconds(retries, 0, it).unwrap());
        assert_eq!(
            [0, 1, 2, 99].map(range),
            [[250, 500], [500, 1000], [1000, 2000], [15_000, 30_000]]
        );
        assert_eq!(milliseconds(100, 0, 0.0), None);
    }

    #[test]
    fn the_servers_wait_is_never_cut_short() {
        assert_eq!(milliseconds(0, 7, 0.0), Some(7000));
        assert_eq!(milliseconds(0, 7, 1.0), Some(7250));
        assert_eq!(milliseconds(0, 30, 1.0), Some(30_000));
        assert_eq!(milliseconds(0, 31, 0.0), None);
    }

    #[test]
    fn the_largest_settings_do_not_overflow() {
        let backoff = Backoff {
            max_retries: u32::MAX,
            initial_delay: Duration::MAX,
            max_delay: Duration::MAX,
        };
        assert_eq!(backoff.delay(64, Duration::MAX, 1.0), Some(Duration::MAX));
    }

    #[test]
    fn retry_after_is_seconds_or_a_date() {
        for (value, seconds) in [
            ("120", Some(120)),
            ("99999999999999999999999", Some(u64::MAX)),
            ("Sun, 06 Nov 1994 08:50:07 GMT", Some(30)),
            ("Sun, 06 Nov 1994 08:00:00 GMT", None),
            ("-1", None),
            ("", None),
        ] {
            let headers = MessageHeaders::new(MessageHeadersType::Response);
            headers.append("Date", "Sun, 06 Nov 1994 08:49:37 GMT");
            headers.append("Retry-After", value);
            assert_eq!(retry_after(&headers), seconds.map(Duration::from_secs));
        }
    }
}
