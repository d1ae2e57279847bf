//! Reads a whole connection as a server or a client would, for tests and fuzzing.

use super::*;
use crate::{MessageHeaders, MessageHeadersType, Method, limits};

/// What was read of one message.
#[derive(Debug, Default, PartialEq, Eq)]
pub(crate) struct Reading {
    pub(crate) first_line: String,
    pub(crate) fields: Vec<(String, Vec<u8>)>,
    pub(crate) body: Vec<u8>,
    pub(crate) trailers: Vec<(String, Vec<u8>)>,
}

/// Why reading stopped.
#[derive(Debug, PartialEq, Eq)]
pub(crate) enum End {
    BetweenMessages,
    Early,
    Refused(u16),
}

impl From<ParseError> for End {
    fn from(error: ParseError) -> Self {
        Self::Refused(error.status().code())
    }
}

/// Reads `input` as requests that arrive `step` bytes at a time.
pub(crate) fn requests(input: &[u8], step: usize) -> (Vec<Reading>, End) {
    Feed::new(input, step).read(
        MessageHeadersType::Request,
        limits::REQUEST_HEAD_SIZE,
        |head, headers| {
            let request = parse_request(head, headers)?;
            let line = format!(
                "{} {} {}",
                request.method,
                request.target.escape_ascii(),
                request.version
            );
            Ok((
                line,
                BodyDecoder::for_request(request.framing, limits::REQUEST_HEAD_SIZE),
            ))
        },
    )
}

/// Reads `input` as responses to `GET` that arrive `step` bytes at a time.
pub(crate) fn responses(input: &[u8], step: usize) -> (Vec<Reading>, End) {
    Feed::new(input, step).read(
        MessageHeadersType::Response,
        limits::RESPONSE_HEAD_SIZE,
        |head, headers| {
            let line = parse_response(head, headers)?;
            let framing = settle_framing(&Method::GET, line.status, line.version, headers)?.framing;
            let line = format!(
                "{} {} {}",
                line.version,
                line.status.code(),
                line.reason.escape_ascii()
            );
            Ok((line, BodyDecoder::for_response(framing)))
        },
    )
}

struct Feed<'a> {
    input: &'a [u8],
    step: usize,
    consumed: usize,
    arrived: usize,
}

impl<'a> Feed<'a> {
    fn new(input: &'a [u8], step: usize) -> Self {
        Self {
            input,
            step,
            consumed: 0,
            arrived: 0,
        }
    }

    fn unread(&self) -> &'a [u8] {
        &self.input[self.consumed..self.arrived]
    }

    fn receive(&mut self) -> bool {
        let count = self.step.min(self.input.len() - self.arrived);
        self.arrived += count;
        count > 0
    }

    fn read(
        mut self,
        kind: MessageHeadersType,
        limit: usize,
        parse: impl Fn(&[u8], &MessageHeaders) -> Result<(String, BodyDecoder), ParseError>,
    ) -> (Vec<Reading>, End) {
        let mut read_message = || {
            let headers = MessageHeaders::new(kind);
            let (first_line, mut decoder) = parse(self.head(kind, limit)?, &headers)?;
            Ok(Reading {
                first_line,
                fields: headers.iter_bytes().collect(),
                body: self.body(&mut decoder)?,
                trailers: decoder
                    .take_trailers()
                    .iter()
                    .flat_map(MessageHeaders::iter_bytes)
                    .collect(),
            })
        };
        let mut messages = Vec::new();
        loop {
            match read_message() {
                Ok(message) => messages.push(message),
                Err(end) => return (messages, end),
            }
        }
    }

    fn head(&mut self, kind: MessageHeadersType, limit: usize) -> Result<&'a [u8], End> {
        let mut finder = match kind {
            MessageHeadersType::Response => HeadFinder::for_response(),
            _ => HeadFinder::default(),
        };
        loop {
            let unread = self.unread();
            match finder.find(unread, limit)? {
                Some(length) => {
                    self.consumed += length;
                    return Ok(&unread[..length]);
                }
                None if self.receive() => {}
                None if unread.trim_ascii().is_empty() => return Err(End::BetweenMessages),
                None => return Err(End::Early),
            }
        }
    }

    fn body(&mut self, decoder: &mut BodyDecoder) -> Result<Vec<u8>, End> {
        let mut body = Vec::new();
        while !decoder.is_done() {
            let decoded = decoder.decode(self.unread(), usize::MAX)?;
            self.consumed += decoded.consumed;
            body.extend_from_slice(decoded.data);
            if decoded.data.is_empty() && !self.receive() && !decoder.close() {
                return Err(End::Early);
            }
        }
        Ok(body)
    }
}
