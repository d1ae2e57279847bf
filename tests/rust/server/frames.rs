//! An HTTP/2 client that sends exactly the frames that a test names.

use crate::harness::{Address, Peer};

pub const DATA: u8 = 0;
pub const HEADERS: u8 = 1;
pub const RST_STREAM: u8 = 3;
pub const SETTINGS: u8 = 4;
pub const PING: u8 = 6;
pub const GOAWAY: u8 = 7;
pub const WINDOW_UPDATE: u8 = 8;
pub const CONTINUATION: u8 = 9;

pub const END_STREAM: u8 = 1;
pub const END_HEADERS: u8 = 4;
const ACK: u8 = 1;

pub const PREFACE: &[u8] = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n";

#[derive(Debug)]
pub struct Frame {
    pub kind: u8,
    pub flags: u8,
    pub stream: u32,
    pub payload: Vec<u8>,
}

impl Frame {
    /// The number in four bytes of the payload.
    pub fn number(&self, offset: usize) -> u32 {
        u32::from_be_bytes(self.payload[offset..][..4].try_into().unwrap())
    }

    /// The status of a response whose head is not in HPACK's dynamic table yet.
    pub fn status(&self) -> u16 {
        assert_eq!(self.kind, HEADERS, "{self:?}");
        match self.payload[..] {
            [0x88, ..] => 200,
            [0x8a, ..] => 206,
            [0x8c, ..] => 400,
            // A literal, whose digits have Huffman codes of five bits (0 to 2) or six.
            [0x48, length, ref rest @ ..] => {
                let bits: String = rest[..usize::from(length & 0x7f)]
                    .iter()
                    .map(|byte| format!("{byte:08b}"))
                    .collect();
                let mut bits = &bits[..];
                (0..3).fold(0, |status, _| {
                    let (width, base) = if bits.starts_with("000") {
                        (5, 0)
                    } else {
                        (6, 22)
                    };
                    let digit = u16::from_str_radix(&bits[..width], 2).unwrap() - base;
                    bits = &bits[width..];
                    status * 10 + digit
                })
            }
            _ => panic!("no status in {self:?}"),
        }
    }
}

pub fn frame(kind: u8, flags: u8, stream: u32, payload: &[u8]) -> Vec<u8> {
    let length = u32::try_from(payload.len()).unwrap().to_be_bytes();
    [&length[1..], &[kind, flags], &stream.to_be_bytes(), payload].concat()
}

/// A request's header block, of plain literals.
pub fn block(method: &str, path: &str, fields: &[(&str, &str)]) -> Vec<u8> {
    let pseudo = [
        (":method", method),
        (":scheme", "http"),
        (":authority", "test"),
        (":path", path),
    ];
    literals(&[&pseudo, fields].concat())
}

pub fn literals(fields: &[(&str, &str)]) -> Vec<u8> {
    let mut block = Vec::new();
    for (name, value) in fields {
        block.push(0);
        for text in [name, value] {
            block.push(text.len().min(127) as u8);
            if let Some(mut rest) = text.len().checked_sub(127) {
                while rest >= 128 {
                    block.push(rest as u8 | 128);
                    rest >>= 7;
                }
                block.push(rest as u8);
            }
            block.extend(text.bytes());
        }
    }
    block
}

pub struct Client(pub Peer);

impl Client {
    /// Connects, and exchanges settings.
    pub fn connect(address: &Address) -> Self {
        let mut client = Self(address.connect());
        client
            .0
            .send([PREFACE, &frame(SETTINGS, 0, 0, &[])].concat());
        assert_eq!(client.read().kind, SETTINGS);
        client.send(SETTINGS, ACK, 0, &[]);
        client
    }

    pub fn send(&mut self, kind: u8, flags: u8, stream: u32, payload: &[u8]) {
        self.0.send(frame(kind, flags, stream, payload));
    }

    /// Sends a request's head. Only a POST has a body to follow.
    pub fn open(&mut self, stream: u32, method: &str, path: &str, fields: &[(&str, &str)]) {
        self.send_block(stream, method != "POST", &block(method, path, fields));
    }

    pub fn send_block(&mut self, stream: u32, is_last: bool, block: &[u8]) {
        let pieces: Vec<_> = block.chunks(16_384).collect();
        for (index, piece) in pieces.iter().enumerate() {
            let ends_stream = if index == 0 && is_last { END_STREAM } else { 0 };
            let ends_head = if index == pieces.len() - 1 {
                END_HEADERS
            } else {
                0
            };
            self.send(
                if index == 0 { HEADERS } else { CONTINUATION },
                ends_stream | ends_head,
                stream,
                piece,
            );
        }
    }

    fn read(&mut self) -> Frame {
        let head = self.0.read_exact(9);
        let length = u32::from_be_bytes([0, head[0], head[1], head[2]]);
        let stream = u32::from_be_bytes(head[5..].try_into().unwrap());
        Frame {
            kind: head[3],
            flags: head[4],
            stream,
            payload: self.0.read_exact(length as usize),
        }
    }

    /// The next frame that is not housekeeping.
    pub fn next(&mut self) -> Frame {
        loop {
            match self.read() {
                Frame {
                    kind: PING,
                    flags: 0,
                    payload,
                    ..
                } => self.send(PING, ACK, 0, &payload),
                Frame {
                    kind: SETTINGS | WINDOW_UPDATE,
                    ..
                } => {}
                frame => return frame,
            }
        }
    }

    /// The body of a 200 that comes next, on `stream`.
    pub fn body(&mut self, stream: u32) -> String {
        let (status, body) = self.response(stream);
        assert_eq!(status, 200);
        body
    }

    /// The status and the body of the response that comes next, on `stream`.
    pub fn response(&mut self, stream: u32) -> (u16, String) {
        let mut frame = self.next();
        assert_eq!(frame.stream, stream);
        let status = frame.status();
        let mut body = Vec::new();
        while frame.flags & END_STREAM == 0 {
            frame = self.next();
            assert_eq!((frame.kind, frame.stream), (DATA, stream));
            body.extend(&frame.payload);
        }
        (status, String::from_utf8(body).unwrap())
    }
}
