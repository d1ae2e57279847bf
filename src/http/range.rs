//! Byte ranges: `Range` and `Content-Range`.

use super::{Fields, MessageHeaders, Name, syntax};
use crate::limits;

/// A range of bytes. Both ends are included.
///
/// In a request, an `end` of -1 stands for the end of the body, and a negative `start`
/// then counts back from there. [`MessageHeaders::ranges`] resolves both.
///
/// ```
/// use bisque::{MessageHeaders, MessageHeadersType, Range};
///
/// let headers = MessageHeaders::new(MessageHeadersType::Request);
/// headers.set_ranges(&[Range::new(0, 9), Range::last(5)]);
/// assert_eq!(headers.one("Range").unwrap(), "bytes=0-9,-5");
/// assert_eq!(headers.ranges(100).unwrap(), [Range::new(0, 9), Range::new(95, 99)]);
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(C)]
pub struct Range {
    /// The offset of the first byte.
    pub start: i64,
    /// The offset of the last byte.
    pub end: i64,
}

impl Range {
    /// The bytes from `start` to `end`.
    pub const fn new(start: i64, end: i64) -> Self {
        Self { start, end }
    }

    /// The bytes from `start` on.
    pub const fn starting_at(start: i64) -> Self {
        Self::new(start, -1)
    }

    /// The last `count` bytes.
    pub const fn last(count: i64) -> Self {
        Self::new(count.saturating_neg(), -1)
    }

    fn spec(&self) -> String {
        match *self {
            Self {
                start,
                end: end @ 0..,
            } => format!("{start}-{end}"),
            Self {
                start: start @ 0.., ..
            } => format!("{start}-"),
            Self { start, .. } => start.to_string(),
        }
    }

    /// Reads a spec, for a body of `length` bytes. A range beyond it ends before it starts.
    fn resolve(spec: &[u8], length: i64) -> Option<Self> {
        // A suffix or an end that is too large to hold is still beyond any body.
        let extent = |text| digits(text).map(|digits| syntax::decimal(digits).unwrap_or(i64::MAX));
        // libsoup also reads a lone offset, and a negative end, as "from there on".
        let (start, end) = syntax::split_once(spec, b'-').unwrap_or((spec, b""));
        let offset = || syntax::decimal(digits(start)?);
        let (start, end) = match (start, end) {
            (b"", count) => (length - extent(count).filter(|&count| count > 0)?, i64::MAX),
            (_, b"") => (offset()?, i64::MAX),
            (_, [b'-', end @ ..]) => (offset()?, extent(end).map(|_| i64::MAX)?),
            (_, end) => (offset()?, extent(end)?),
        };
        (start <= end).then(|| Self::new(start.max(0), end.min(length - 1)))
    }
}

/// The digits of a number in a range's spec.
fn digits(text: &[u8]) -> Option<&[u8]> {
    let text = syntax::trim_blanks(text);
    let digits = text.strip_prefix(b"+").unwrap_or(text);
    (!digits.is_empty() && digits.iter().all(u8::is_ascii_digit)).then_some(digits)
}

/// The part of a whole that a partial response carries.
///
/// ```
/// use bisque::{MessageHeaders, MessageHeadersType};
///
/// let headers = MessageHeaders::new(MessageHeadersType::Response);
/// headers.append("Content-Range", "bytes 10-19/*");
/// let range = headers.content_range().unwrap();
/// assert_eq!((range.start, range.end, range.total_length), (10, 19, None));
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ContentRange {
    /// The offset of the first byte.
    pub start: u64,
    /// The offset of the last byte.
    pub end: u64,
    /// The length of the whole, if it is known.
    pub total_length: Option<u64>,
}

/// What a request's `Range` field asks of a body.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum RangeRequest {
    Absent,
    /// Malformed or in another unit: the answer is the whole body.
    Invalid,
    /// Wholly beyond the body, or past [`limits::RANGES`]: the answer is 416.
    Unsatisfiable,
    /// At least one range, within the body, sorted, and with overlaps merged.
    Satisfiable(Vec<Range>),
}

/// Reads the value of `Range`. A malformed spec is skipped if another can be served.
fn resolve_all(value: &[u8], length: i64) -> RangeRequest {
    let specs: Vec<_> = match syntax::split_once(value, b'=') {
        Some((unit, specs)) if unit.trim_ascii().eq_ignore_ascii_case(b"bytes") => {
            syntax::items(specs, b',')
                .take(limits::RANGES + 1)
                .collect()
        }
        _ => return RangeRequest::Invalid,
    };
    if specs.len() > limits::RANGES {
        return RangeRequest::Unsatisfiable;
    }
    let mut ranges = Vec::from_iter(specs.iter().filter_map(|spec| Range::resolve(spec, length)));
    let is_well_formed = !specs.is_empty() && ranges.len() == specs.len();
    ranges.retain(|range| range.start <= range.end);
    match (ranges.is_empty(), is_well_formed) {
        (true, true) => return RangeRequest::Unsatisfiable,
        (true, false) => return RangeRequest::Invalid,
        (false, _) => {}
    }
    ranges.sort_unstable();
    ranges.dedup_by(|next, kept| {
        let overlaps = next.start <= kept.end;
        if overlaps {
            kept.end = kept.end.max(next.end);
        }
        overlaps
    });
    RangeRequest::Satisfiable(ranges)
}

impl Fields {
    pub(crate) fn range_request(&self, total_length: u64) -> RangeRequest {
        let length = total_length.try_into().unwrap_or(i64::MAX);
        (self.one(Name::Range)).map_or(RangeRequest::Absent, |value| resolve_all(value, length))
    }
}

impl MessageHeaders {
    /// The ranges that `Range` asks of a body of this length: sorted, within the body,
    /// and with overlaps merged. `None` if there are none, or more than 200.
    pub fn ranges(&self, total_length: u64) -> Option<Vec<Range>> {
        match self.lock().range_request(total_length) {
            RangeRequest::Satisfiable(ranges) => Some(ranges),
            _ => None,
        }
    }

    /// Sets `Range`, or removes it if `ranges` is empty.
    pub fn set_ranges(&self, ranges: &[Range]) {
        let specs: Vec<_> = ranges.iter().map(Range::spec).collect();
        match ranges {
            [] => self.lock().remove(Name::Range),
            _ => (self.lock()).replace(Name::Range, format!("bytes={}", specs.join(","))),
        }
    }

    /// Sets `Range` to one [`Range`].
    pub fn set_range(&self, start: i64, end: i64) {
        self.set_ranges(&[Range::new(start, end)]);
    }

    /// The range in `Content-Range`, if it is a possible one.
    pub fn content_range(&self) -> Option<ContentRange> {
        let number = |digits| syntax::decimal(digits).map(i64::unsigned_abs);
        let fields = self.lock();
        let range = fields.one(Name::ContentRange)?.strip_prefix(b"bytes ")?;
        let (start, rest) = syntax::split_once(range.trim_ascii(), b'-')?;
        let (end, total_length) = syntax::split_once(rest, b'/')?;
        let (start, end) = (number(start)?, number(end)?);
        let total_length = match total_length {
            b"*" => None,
            digits => Some(number(digits)?),
        };
        let is_possible = start <= end && total_length.is_none_or(|length| end < length);
        is_possible.then_some(ContentRange {
            start,
            end,
            total_length,
        })
    }

    /// Sets `Content-Range`.
    pub fn set_content_range(&self, start: u64, end: u64, total_length: Option<u64>) {
        let total = total_length.map_or("*".into(), |length| length.to_string());
        (self.lock()).replace(Name::ContentRange, format!("bytes {start}-{end}/{total}"));
    }
}
