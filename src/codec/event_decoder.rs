//! Parses `text/event-stream` (the HTML Standard, 9.2.5 and 9.2.6).

use std::{mem, time::Duration};

use crate::SharedStr;

const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Event {
    pub(crate) kind: SharedStr,
    pub(crate) data: SharedStr,
    pub(crate) id: SharedStr,
}

/// An event's data and its current line are together larger than the limit.
#[derive(Debug, PartialEq)]
pub(crate) struct TooLarge;

#[derive(Clone, Copy, Default, PartialEq)]
enum Position {
    /// The first line may begin with a byte order mark.
    #[default]
    FirstLine,
    /// A line has ended in CR, so an LF that comes next belongs to it.
    AfterCr,
    Line,
}

#[derive(Default)]
pub(crate) struct EventDecoder {
    position: Position,
    line: Vec<u8>,
    kind: Vec<u8>,
    /// Each `data` line so far, with an LF after it.
    data: Vec<u8>,
    /// The latest `id`. It becomes the last event ID when its event is complete.
    id: SharedStr,
    last_event_id: SharedStr,
    reconnection_time: Option<Duration>,
}

impl EventDecoder {
    /// A decoder for a stream that goes on after the event with this ID, which may be empty.
    pub(crate) fn after(id: SharedStr) -> Self {
        Self {
            last_event_id: id.clone(),
            id,
            ..Self::default()
        }
    }

    pub(crate) fn last_event_id(&self) -> SharedStr {
        self.last_event_id.clone()
    }

    pub(crate) fn reconnection_time(&self) -> Option<Duration> {
        self.reconnection_time
    }

    /// Consumes `input` up to the end of the next event, or all of it if that has not come.
    pub(crate) fn decode(
        &mut self,
        input: &mut &[u8],
        limit: u64,
    ) -> Result<Option<Event>, TooLarge> {
        while !input.is_empty() {
            if self.position == Position::AfterCr {
                *input = input.strip_prefix(b"\n").unwrap_or(input);
                self.position = Position::Line;
            }
            let end = memchr::memchr2(b'\r', b'\n', input).unwrap_or(input.len());
            if (self.data.len() + self.line.len() + end) as u64 > limit {
                return Err(TooLarge);
            }
            self.line.extend_from_slice(&input[..end]);
            let terminator = input.get(end);
            *input = input.get(end + 1..).unwrap_or_default();
            let next = match terminator {
                None => break,
                Some(b'\r') => Position::AfterCr,
                Some(_) => Position::Line,
            };
            let line = mem::take(&mut self.line);
            let line = match mem::replace(&mut self.position, next) {
                Position::FirstLine => line.strip_prefix(BYTE_ORDER_MARK).unwrap_or(&line),
                _ => &line,
            };
            if !line.is_empty() {
                self.read_field(line);
            } else if let Some(event) = self.dispatch() {
                return Ok(Some(event));
            }
        }
        Ok(None)
    }

    /// A comment is a field without a name, which is ignored like any unknown one.
    fn read_field(&mut self, line: &[u8]) {
        let (name, value) = line.split_at(memchr::memchr(b':', line).unwrap_or(line.len()));
        let value = value.get(1..).unwrap_or_default();
        let value = value.strip_prefix(b" ").unwrap_or(value);
        match name {
            b"event" => self.kind = value.to_vec(),
            b"data" => {
                self.data.extend_from_slice(value);
                self.data.push(b'\n');
            }
            b"id" if !value.contains(&0) => self.id = text(value),
            b"retry" if !value.is_empty() && value.iter().all(u8::is_ascii_digit) => {
                let milliseconds = text(value).parse().unwrap_or(u64::MAX);
                self.reconnection_time = Some(Duration::from_millis(milliseconds));
            }
            _ => {}
        }
    }

    fn dispatch(&mut self) -> Option<Event> {
        self.last_event_id = self.id.clone();
        let (kind, data) = (mem::take(&mut self.kind), mem::take(&mut self.data));
        Some(Event {
            data: text(data.strip_suffix(b"\n")?),
            kind: text(if kind.is_empty() { b"message" } else { &kind }),
            id: self.id.clone(),
        })
    }
}

fn text(bytes: &[u8]) -> SharedStr {
    String::from_utf8_lossy(bytes).as_ref().into()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The events as `type|data|id`, which must be the same however the stream is cut.
    fn decode(stream: &[u8], limit: u64) -> (Result<Vec<String>, TooLarge>, EventDecoder) {
        let in_pieces = |size| {
            let (mut decoder, mut events) = (EventDecoder::default(), Vec::new());
            for mut piece in stream.chunks(size) {
                loop {
                    match decoder.decode(&mut piece, limit) {
                        Ok(Some(it)) => events.push(format!("{}|{}|{}", it.kind, it.data, it.id)),
                        Ok(None) => break,
                        Err(fault) => return (Err(fault), decoder),
                    }
                }
            }
            (Ok(events), decoder)
        };
        let whole = in_pieces(stream.len());
        for size in 1..stream.len() {
            assert_eq!(in_pieces(size).0, whole.0, "in pieces of {size}");
        }
        whole
    }

    #[test]
    fn streams_give_the_events_that_the_standard_says() {
        let cases: &[(&[u8], &[&str])] = &[
            (b"data: a\ndata:b\ndata:  c\n\n", &["message|a\nb\n c|"]),
            (
                b"data: a\r\ndata: b\r\rdata: c\n\r\n",
                &["message|a\nb|", "message|c|"],
            ),
            (b"data\n\ndata\ndata\n\n", &["message||", "message|\n|"]),
            (
                b": hi\nData: x\ndata : x\n\ndata: a:b\n\n",
                &["message|a:b|"],
            ),
            (
                b"event: add\nid: 1\ndata: a\n\ndata: b\n\nid\ndata: c\n\n",
                &["add|a|1", "message|b|1", "message|c|"],
            ),
            (b"event: lost\n\ndata: a\n\n", &["message|a|"]),
            (b"id: 1\nid: 2\0\ndata: a\n\n", &["message|a|1"]),
            (
                b"\xef\xbb\xbfdata: a\n\n\xef\xbb\xbfdata: b\n\n",
                &["message|a|"],
            ),
            (b"data: \xff\xc3\xa9\0\n\n", &["message|\u{fffd}é\u{fffd}|"]),
            (b"data: unfinished\n", &[]),
        ];
        for (stream, events) in cases {
            assert_eq!(decode(stream, u64::MAX).0.unwrap(), *events);
        }
    }

    #[test]
    fn only_a_complete_event_sets_the_last_id() {
        let (_, decoder) = decode(b"id: 1\n\nid: 2\ndata: cut\n", u64::MAX);
        assert_eq!(decoder.last_event_id(), "1");
    }

    #[test]
    fn only_digits_set_the_reconnection_time() {
        let (_, decoder) = decode(b"retry: 0250\nretry: +5\nretry: 1.5\nretry\n", u64::MAX);
        assert_eq!(
            decoder.reconnection_time(),
            Some(Duration::from_millis(250))
        );
    }

    #[test]
    fn the_limit_counts_one_event_at_a_time() {
        let fitting = b"data: 1234\n\n".repeat(3);
        assert_eq!(decode(&fitting, 10).0.unwrap().len(), 3);
        assert_eq!(decode(b"data: 12345", 10).0, Err(TooLarge));
        assert_eq!(decode(&b"data\n".repeat(8), 10).0, Err(TooLarge));
    }
}
