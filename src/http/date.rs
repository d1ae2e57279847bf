//! Dates, as header fields and cookies write them.
//!
//! ```
//! use bisque::{DateFormat, date};
//!
//! let date = date::parse("Saturday, 06-Nov-04 08:09:07 GMT").unwrap();
//! assert_eq!(date::format(&date, DateFormat::Http), "Sat, 06 Nov 2004 08:09:07 GMT");
//! ```

use std::{cell::Cell, time::SystemTime};

use glib::{DateTime, TimeZone};

use super::syntax;

const WEEKDAYS: [&str; 7] = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
const MONTHS: [&str; 12] = [
    "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec",
];

/// A way to write a date. See the [`date`](crate::date) module for an example.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, glib::Enum)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupDateFormat"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueDateFormat"))]
#[repr(i32)]
#[non_exhaustive]
pub enum DateFormat {
    /// `Sun, 06 Nov 1994 08:49:37 GMT`
    #[enum_value(name = "SOUP_DATE_HTTP", nick = "http")]
    Http = 1,
    /// `Sun, 06-Nov-1994 08:49:37 GMT`
    #[enum_value(name = "SOUP_DATE_COOKIE", nick = "cookie")]
    Cookie = 2,
}

/// Writes `date`, in GMT.
pub fn format(date: &DateTime, format: DateFormat) -> String {
    // This fails only within a day of the years 0 and 10000.
    let date = date.to_utc().unwrap_or_else(|_| date.clone());
    let gap = match format {
        DateFormat::Http => ' ',
        DateFormat::Cookie => '-',
    };
    let (year, month, day) = date.ymd();
    format!(
        "{}, {day:02}{gap}{}{gap}{year:04} {:02}:{:02}:{:02} GMT",
        WEEKDAYS[date.day_of_week() as usize - 1],
        MONTHS[month as usize - 1],
        date.hour(),
        date.minute(),
        date.second(),
    )
}

/// The value of a `Date` field for this second. Each thread formats it once.
pub(crate) fn now() -> [u8; 29] {
    thread_local! {
        static CACHED: Cell<(u64, [u8; 29])> = const { Cell::new((0, *b"Thu, 01 Jan 1970 00:00:00 GMT")) };
    }
    let second = SystemTime::UNIX_EPOCH
        .elapsed()
        .map_or(0, |age| age.as_secs());
    if CACHED.get().0 != second
        && let Ok(date) = DateTime::from_unix_utc(second.cast_signed())
        && let Ok(text) = format(&date, DateFormat::Http).as_bytes().try_into()
    {
        CACHED.set((second, text));
    }
    CACHED.get().1
}

/// Reads a date in any of HTTP's three formats, or in the variants that servers send.
///
/// The result keeps the zone of the text, and an impossible zone counts as GMT. An impossible
/// date or time gives `None`.
pub fn parse(text: impl AsRef<[u8]>) -> Option<DateTime> {
    parse_local(text.as_ref()).filter(|date| date.to_utc().is_ok())
}

/// Like [`parse`], but in GMT the time may lie beyond the calendar.
fn parse_local(text: &[u8]) -> Option<DateTime> {
    let mut text = Scanner(text.trim_ascii());
    if !text.take(|byte| byte.is_ascii_alphabetic()).is_empty() {
        text.take(|byte| byte == b',' || syntax::is_blank(byte));
        if let Some(month) = text.month() {
            let (day, time, year) = (text.day()?, text.time()?, text.year()?);
            return build((year, month, day), time, text.zone().unwrap_or(0));
        }
    }
    let (day, month, year) = (text.day()?, text.month()?, text.year()?);
    build((year, month, day), text.time()?, text.zone().unwrap_or(0))
}

/// Reads a date only if it has one of the three forms of RFC 9110, 5.6.7, in any case.
pub(crate) fn parse_strict(text: &[u8]) -> Option<DateTime> {
    let (weekday, rest) = syntax::split_while(text, |byte| byte.is_ascii_alphabetic());
    let has_form = |form: &[u8]| {
        form.len() == rest.len()
            && form.iter().zip(rest).all(|(wanted, byte)| match wanted {
                b'0' => byte.is_ascii_digit(),
                b'_' => byte.is_ascii_digit() || *byte == b' ',
                b'a' => byte.is_ascii_alphabetic(),
                _ => wanted.eq_ignore_ascii_case(byte),
            })
    };
    let is_valid = match weekday.len() {
        3 => has_form(b", 00 aaa 0000 00:00:00 GMT") || has_form(b" aaa _0 00:00:00 0000"),
        _ => has_form(b", 00-aaa-00 00:00:00 GMT"),
    };
    parse_local(text).filter(|_| is_valid)
}

/// Reads the `Expires` of a cookie, whose parts may come in any order and are in GMT (RFC 6265, 5.1.1).
///
/// Unlike there, a year before 1601 counts, since servers delete cookies with such dates.
pub(crate) fn parse_cookie_date(text: &[u8]) -> Option<DateTime> {
    let is_delimiter =
        |byte: &u8| syntax::is_blank(*byte) || (byte.is_ascii_punctuation() && *byte != b':');
    let (mut time, mut day, mut month, mut year) = (None, None, None, None);
    for token in text.split(is_delimiter).filter(|token| !token.is_empty()) {
        let number = Scanner(token).number();
        if time.is_none()
            && let Some(found) = Scanner(token).time()
        {
            time = Some(found);
        } else if day.is_none()
            && let Some((found, 1..=2)) = number
        {
            day = Some(found);
        } else if month.is_none()
            && let Some(found) = Scanner(token).month()
        {
            month = Some(found);
        } else if year.is_none()
            && let Some((found, digits @ 2..=4)) = number
        {
            year = Some(full_year(found, digits));
        }
    }
    // A zone that puts the time beyond the calendar leaves no date, as in libsoup.
    let overflows = || parse_local(text).is_some_and(|date| date.to_utc().is_err());
    build((year?, month?, day?), time?, 0).filter(|date| date.year() < 9999 || !overflows())
}

/// Three digits are what C's `tm_year` holds.
fn full_year(year: i32, digits: usize) -> i32 {
    match (year, digits) {
        (..70, 2) => year + 2000,
        (_, 2 | 3) => year + 1900,
        _ => year,
    }
}

type Triple = (i32, i32, i32);

fn build(
    (year, month, day): Triple,
    (hour, minute, second): Triple,
    offset: i32,
) -> Option<DateTime> {
    let zone = match offset {
        0 => TimeZone::utc(),
        _ => TimeZone::from_offset(offset),
    };
    DateTime::new(&zone, year, month, day, hour, minute, second.into()).ok()
}

/// The text that is still to be read.
struct Scanner<'a>(&'a [u8]);

impl<'a> Scanner<'a> {
    fn take(&mut self, test: impl Fn(u8) -> bool) -> &'a [u8] {
        let taken;
        (taken, self.0) = syntax::split_while(self.0, test);
        taken
    }

    fn byte(&mut self, byte: u8) -> Option<()> {
        self.0 = self.0.strip_prefix(&[byte])?;
        Some(())
    }

    fn gap(&mut self) {
        self.take(|byte| matches!(byte, b' ' | b'-'));
    }

    /// A number below 10,000 after any blanks, and how many digits it has.
    fn number(&mut self) -> Option<(i32, usize)> {
        self.take(syntax::is_blank);
        let digits = self.take(|byte| byte.is_ascii_digit());
        let number = syntax::decimal(digits).filter(|&number| number < 10_000)?;
        Some((number as i32, digits.len()))
    }

    /// The position, from 1, of the three letters that come next.
    fn name(&mut self, names: &[&str]) -> Option<i32> {
        let (letters, rest) = self.0.split_at_checked(3)?;
        let (_, position) = (names.iter().zip(1..))
            .find(|(name, _)| name.as_bytes().eq_ignore_ascii_case(letters))?;
        self.0 = rest;
        Some(position)
    }

    fn day(&mut self) -> Option<i32> {
        let (day, _) = self.number()?;
        self.gap();
        Some(day)
    }

    fn month(&mut self) -> Option<i32> {
        self.name(&MONTHS).inspect(|_| self.gap())
    }

    fn year(&mut self) -> Option<i32> {
        let (year, digits) = self.number()?;
        self.take(syntax::is_blank);
        Some(full_year(year, digits))
    }

    fn time(&mut self) -> Option<Triple> {
        let (hour, _) = self.number()?;
        self.byte(b':')?;
        let (minute, _) = self.number()?;
        self.byte(b':')?;
        let (second, _) = self.number()?;
        self.take(syntax::is_blank);
        Some((hour, minute, second))
    }

    /// The seconds east of GMT. An unknown name counts as GMT (RFC 5322, section 4.3).
    fn zone(&mut self) -> Option<i32> {
        let name = self.take(|byte| byte.is_ascii_alphabetic());
        let sign = match self.0.first() {
            Some(b'+') => 1,
            Some(b'-') => -1,
            _ => return Some(3600 * named_zone(name)),
        };
        self.0 = &self.0[1..];
        let (number, digits) = self.number()?;
        let (hours, minutes) = match self.byte(b':') {
            Some(()) => (number, self.number()?.0),
            None if digits <= 2 => (number, 0),
            None => (number / 100, number % 100),
        };
        (hours < 24 && minutes < 100).then_some(sign * (hours * 3600 + minutes * 60))
    }
}

fn named_zone(name: &[u8]) -> i32 {
    match name {
        b"EDT" => -4,
        b"EST" | b"CDT" => -5,
        b"CST" | b"MDT" => -6,
        b"MST" | b"PDT" => -7,
        b"PST" => -8,
        _ => 0,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn now_is_the_time_of_the_call() {
        let clock = || DateTime::now_utc().unwrap().to_unix();
        let (before, date, after) = (clock(), parse(now()).unwrap(), clock());
        assert!((before..=after).contains(&date.to_unix()));
    }
}
