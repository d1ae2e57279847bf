//! Rewriting a server's field blocks before h2 sees them, so that a bad one fails only its stream.

use std::sync::Arc;

use h2::Reason;
use http::HeaderMap;
use parking_lot::Mutex;

use super::{http2_error, state::State};
use crate::{
    client::proto::InterimLimit,
    codec::http2::{
        FieldFault, FieldList, FrameHeader, Kind, Note, Role, Violation, check_field, write_field,
    },
    http::syntax,
};

/// How many bytes of a field name or of `GOAWAY` debug data an error quotes.
const QUOTED: usize = 100;

/// What is wrong with a head or with trailers, from the mildest up.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Severity {
    /// Only the spelling is HTTP/1's. The block has been repaired, and has lost nothing.
    Repaired = b'0' as isize,
    /// HTTP/2 cannot carry it.
    Malformed,
    TooLarge,
    /// It is one informational response too many.
    Flood,
}

pub(super) struct Fault {
    pub(super) severity: Severity,
    cause: String,
}

impl Fault {
    fn new(severity: Severity, cause: impl Into<String>) -> Self {
        let cause = cause.into();
        Self { severity, cause }
    }

    fn of_field(severity: Severity, name: &[u8], fault: FieldFault) -> Self {
        Self::new(severity, format!("the field {} {fault}", quoted(name)))
    }

    /// The fault that is noted in `fields`.
    pub(super) fn noted_in(fields: &HeaderMap) -> Option<Self> {
        use Severity::*;
        let (&mark, cause) = fields.get(Note::Fault.name())?.as_bytes().split_first()?;
        let severity = [Repaired, Malformed, TooLarge, Flood]
            .into_iter()
            .find(|&it| it as u8 == mark)?;
        Some(Self::new(severity, syntax::text(cause)))
    }

    fn note(&self, block: &mut Vec<u8>) {
        Note::Fault.write(
            block,
            [&[self.severity as u8], self.cause.as_bytes()].concat(),
        );
    }

    /// Appends a final head that has nothing else to say. h2 ignores its status in trailers.
    fn write_alone(&self, block: &mut Vec<u8>) {
        write_field(block, b":status", b"500");
        self.note(block);
    }

    pub(super) fn error(&self) -> glib::Error {
        match self.severity {
            Severity::Flood => InterimLimit::error(),
            _ => http2_error(Reason::PROTOCOL_ERROR, &self.cause),
        }
    }
}

fn quoted(text: &[u8]) -> String {
    format!("“{}”", text[..text.len().min(QUOTED)].escape_ascii())
}

pub(super) struct ResponseFilter(pub(super) Arc<Mutex<State>>);

impl Role for ResponseFilter {
    fn rewrite(&mut self, frame: FrameHeader, fields: &FieldList, block: &mut Vec<u8>) -> bool {
        let start = block.len();
        let mut outcome = write_response(fields, block);
        let is_interim = matches!(fields.iter().next(), Some((b":status", [b'1', ..])));
        if is_interim && frame.has(FrameHeader::END_STREAM) {
            let cause = "an informational response ends the stream";
            outcome = Err(Fault::new(Severity::Malformed, cause));
        }
        match (
            self.0.lock().pending(frame.stream),
            is_interim && outcome.is_ok(),
        ) {
            (None, true) => return false,
            (None, false) => {}
            (Some(pending), true) => {
                if pending.interim.count(fields.size()).is_ok() {
                    return pending.queue_interim();
                }
                (pending.has_final_head, outcome) = (true, Err(Fault::new(Severity::Flood, "")));
            }
            (Some(pending), false) => pending.has_final_head = true,
        }
        if let Err(fault) = outcome {
            block.truncate(start);
            fault.write_alone(block);
        }
        true
    }

    fn on_input(&mut self) {
        self.0.lock().on_input();
    }

    fn on_data(&mut self, stream: u32) -> Option<Vec<u8>> {
        // h2 would end the connection.
        self.0.lock().pending(stream)?.has_final_head = true;
        let mut block = Vec::new();
        Fault::new(Severity::Malformed, "the body comes before the head").write_alone(&mut block);
        Some(block)
    }

    fn on_keepalive(&mut self) {
        self.0.lock().on_keepalive();
    }

    fn on_goaway(&mut self, code: u32, debug_data: &[u8]) {
        let cause = match debug_data {
            [] => "the server ended the connection".to_owned(),
            _ => format!(
                "the server ended the connection with {}",
                quoted(debug_data)
            ),
        };
        self.0.lock().on_goaway(code.into(), cause);
    }

    fn on_violation(&mut self, violation: Violation, out: &mut Vec<u8>) {
        self.0.lock().violation = Some(violation);
        // h2's client has no call that makes it send GOAWAY, but this frame on its own does.
        let stray = FrameHeader {
            length: 0,
            kind: Kind::CONTINUATION,
            flags: 0,
            stream: 0,
        };
        stray.write(out);
    }
}

/// Writes a head or trailers, with a note if they had to be repaired.
fn write_response(fields: &FieldList, block: &mut Vec<u8>) -> Result<(), Fault> {
    if fields.is_too_large() {
        return Err(Fault::new(
            Severity::TooLarge,
            "the response's fields are too large",
        ));
    }
    let (mut repaired, mut length) = (None, None);
    for (index, (name, value)) in fields.iter().enumerate() {
        let malformed = |fault| Err(Fault::of_field(Severity::Malformed, name, fault));
        if index == 0 && name == b":status" {
            if !matches!(value, [b'1'..=b'9', b'0'..=b'9', b'0'..=b'9']) {
                return malformed(FieldFault::Value);
            }
            write_field(block, name, value);
            continue;
        }

        let (lower_case, mut kept_name) = (&mut Vec::new(), name);
        let mut check = check_field(name, value);
        if check == Err(FieldFault::UpperCase) {
            repaired = Some((name, FieldFault::UpperCase));
            *lower_case = name.to_ascii_lowercase();
            kept_name = lower_case;
            check = check_field(kept_name, value);
        }
        match (check, kept_name) {
            (Ok(()), b"content-length") => {
                let number = syntax::decimal(syntax::trim_blanks(value));
                match length.replace(number) {
                    None if number.is_some() => Note::Length.write(block, value),
                    Some(first) if first == number => {}
                    _ => return malformed(FieldFault::Value),
                }
            }
            (Ok(()), _) if Note::is_name(kept_name) => {}
            (Ok(()), _) => write_field(block, kept_name, value),
            // After a transfer coding, nothing tells whether the data are still in it.
            (Err(fault @ FieldFault::OfConnection), _) if kept_name != b"transfer-encoding" => {
                repaired = Some((name, fault));
            }
            (Err(fault), _) => return malformed(fault),
        }
    }
    if let Some((name, fault)) = repaired {
        Fault::of_field(Severity::Repaired, name, fault).note(block);
    }
    Ok(())
}
