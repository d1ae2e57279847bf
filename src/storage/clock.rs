//! The wall clock, in the seconds since 1970 that cookies, policies and the cache store.

use glib::DateTime;

/// The last second of the year 9999, where `GDateTime` ends.
const END_OF_TIME: i64 = 253_402_300_799;

pub(crate) fn now() -> i64 {
    glib::real_time() / 1_000_000
}

/// The date at `seconds`, or the nearest one between 1970 and 9999.
pub(crate) fn date_at(seconds: i64) -> DateTime {
    DateTime::from_unix_utc(seconds.clamp(0, END_OF_TIME))
        .unwrap_or_else(|_| unreachable!("the time is in range"))
}

/// A duration in decimal digits, of which a header may have any number.
pub(crate) fn seconds(digits: &str) -> Option<u64> {
    let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| digits.parse().unwrap_or(u64::MAX))
}
