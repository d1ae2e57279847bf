//! What a server must know of a TLS ClientHello to choose a certificate and an engine.
//!
//! The engine reads the same bytes again, and it is the engine that validates them.

use crate::limits;

const RECORD_HEADER: usize = 5;
const MESSAGE_HEADER: usize = 4;
const LARGEST_RECORD: usize = 1 << 14;

const HANDSHAKE: u8 = 22;
const CLIENT_HELLO: u8 = 1;

const SERVER_NAME: usize = 0;
const MAX_FRAGMENT_LENGTH: usize = 1;
const ALPN: usize = 16;
const RECORD_SIZE_LIMIT: usize = 28;

#[derive(Debug, Default, PartialEq)]
pub(crate) struct ClientHello {
    /// The name that the client asks for (RFC 6066 §3), as it was sent.
    pub(crate) server_name: Option<String>,
    /// The client's application protocols (RFC 7301), the preferred one first.
    pub(crate) protocols: Vec<String>,
    /// Whether the client cannot take records of the full size (RFC 6066 §4, RFC 8449).
    pub(crate) needs_small_records: bool,
}

#[derive(Debug, PartialEq)]
pub(crate) enum Parsed {
    Complete(ClientHello),
    /// The input must grow to at least this size.
    Incomplete(usize),
    /// Not a hello, malformed, or too large.
    Unrecognised,
}

/// Parses the start of a connection. The hello may span several records.
pub(crate) fn parse(input: &[u8]) -> Parsed {
    let (mut message, mut start) = (Vec::new(), 0);
    let needed = loop {
        let size = match *message {
            [CLIENT_HELLO, high, middle, low, ..] => MESSAGE_HEADER + number(&[high, middle, low]),
            [CLIENT_HELLO, ..] | [] => MESSAGE_HEADER,
            _ => return Parsed::Unrecognised,
        };
        if let Some(body) = message.get(MESSAGE_HEADER..size) {
            return parse_body(Fields(body)).map_or(Parsed::Unrecognised, Parsed::Complete);
        }
        let payload = start + RECORD_HEADER;
        let end = match input.get(start..payload) {
            None if start == 0 => break payload,
            // Asking for all that must still come keeps tiny records from costing a call each.
            None => break payload + size - message.len(),
            Some(&[HANDSHAKE, 3, _, high, low]) if [high, low] != [0, 0] => {
                payload + number(&[high, low])
            }
            Some(_) => return Parsed::Unrecognised,
        };
        match input.get(payload..end) {
            Some(fragment) => message.extend_from_slice(fragment),
            None => break end.max(payload + size - message.len()),
        }
        start = end;
    };
    if needed > limits::CLIENT_HELLO_SIZE {
        return Parsed::Unrecognised;
    }
    Parsed::Incomplete(needed)
}

/// RFC 8446 §4.1.2.
fn parse_body(mut body: Fields<'_>) -> Option<ClientHello> {
    let _version_and_random = body.take(34)?;
    let _session_ciphers_and_compression = (body.vector(1)?, body.vector(2)?, body.vector(1)?);
    let mut hello = ClientHello::default();
    if body.0.is_empty() {
        return Some(hello);
    }
    let mut extensions = body.vector(2)?;
    while !extensions.0.is_empty() {
        let (kind, mut data) = (extensions.number(2)?, extensions.vector(2)?);
        match kind {
            SERVER_NAME => {
                let mut names = data.vector(2)?;
                if names.number(1)? == 0 {
                    hello.server_name = names.vector(2)?.text();
                }
            }
            ALPN => {
                let mut protocols = data.vector(2)?;
                while !protocols.0.is_empty() {
                    hello.protocols.extend(protocols.vector(1)?.text());
                }
            }
            MAX_FRAGMENT_LENGTH => hello.needs_small_records = true,
            RECORD_SIZE_LIMIT => hello.needs_small_records |= data.number(2)? < LARGEST_RECORD,
            _ => {}
        }
    }
    Some(hello)
}

/// The unread fields of a TLS structure.
struct Fields<'a>(&'a [u8]);

impl<'a> Fields<'a> {
    fn take(&mut self, count: usize) -> Option<&'a [u8]> {
        self.0.split_off(..count)
    }

    fn number(&mut self, size: usize) -> Option<usize> {
        self.take(size).map(number)
    }

    /// A field that begins with its length, in `size` bytes.
    fn vector(&mut self, size: usize) -> Option<Self> {
        let length = self.number(size)?;
        self.take(length).map(Self)
    }

    fn text(self) -> Option<String> {
        str::from_utf8(self.0).ok().map(str::to_owned)
    }
}

fn number(bytes: &[u8]) -> usize {
    (bytes.iter()).fold(0, |number, &byte| number << 8 | usize::from(byte))
}

#[cfg(test)]
mod tests {
    use super::*;

    const NAME: &[u8] = b"\0\0\0\x0b\0\x09\0\0\x06A.test";
    const PROTOCOLS: &[u8] = b"\0\x10\0\x0e\0\x0c\x08http/1.1\x02h2";

    fn vector(size: usize, bytes: &[u8]) -> Vec<u8> {
        [&(bytes.len() as u32).to_be_bytes()[4 - size..], bytes].concat()
    }

    /// A hello with `extensions`, in records of `fragment` bytes.
    fn records(extensions: &[&[u8]], fragment: usize) -> Vec<u8> {
        let extensions = vector(2, &extensions.concat());
        let body = [&[3; 34][..], b"\0\0\x02\x13\x01\x01\0", &extensions].concat();
        let message = [vec![CLIENT_HELLO], vector(3, &body)].concat();
        let record = |payload| [vec![HANDSHAKE, 3, 1], vector(2, payload)].concat();
        message.chunks(fragment).flat_map(record).collect()
    }

    #[test]
    fn a_hello_is_read_from_any_fragments_without_asking_for_more_than_it_has() {
        for fragment in [1, 2, 3, 4, 5, 50, 1000] {
            let input = records(&[NAME, PROTOCOLS], fragment);
            for size in 0..input.len() {
                let Parsed::Incomplete(needed) = parse(&input[..size]) else {
                    panic!("{size} bytes in records of {fragment}");
                };
                assert!(size < needed && needed <= input.len());
            }
            let expected = ClientHello {
                server_name: Some("A.test".into()),
                protocols: vec!["http/1.1".into(), "h2".into()],
                needs_small_records: false,
            };
            assert_eq!(parse(&input), Parsed::Complete(expected));
        }
    }

    #[test]
    fn a_limit_on_records_counts_when_it_is_below_the_full_size() {
        for (extension, needs_small_records) in [
            (&b"\0\x01\0\x01\x01"[..], true),
            (b"\0\x1c\0\x02\x3f\xff", true),
            (b"\0\x1c\0\x02\x40\x00", false),
        ] {
            let expected = ClientHello {
                needs_small_records,
                ..ClientHello::default()
            };
            assert_eq!(
                parse(&records(&[extension], 99)),
                Parsed::Complete(expected)
            );
        }
    }

    #[test]
    fn other_input_is_unrecognised() {
        for input in [
            b"GET / HTTP/1.1\r\n",
            &b"\x16\x03\x01\0\0"[..],
            b"\x16\x03\x01\0\x01\x02",
            b"\x16\x03\x01\0\x04\x01\xff\xff\xff",
            &records(&[&NAME[..9]], 99),
        ] {
            assert_eq!(parse(input), Parsed::Unrecognised, "{input:?}");
        }
    }

    #[test]
    fn no_changed_byte_makes_the_parser_panic_or_stand_still() {
        let whole = records(&[NAME, PROTOCOLS], 50);
        for (place, byte) in (0..whole.len()).flat_map(|at| [0, 1, 22, 255].map(|to| (at, to))) {
            let mut input = whole.clone();
            input[place] = byte;
            assert!(!matches!(parse(&input), Parsed::Incomplete(size) if size <= input.len()));
        }
    }
}
