//! What the decoders make of a stream that arrives in pieces, for the tests and the fuzzer.

use bytes::Bytes;

use super::{Code, ControlDecoder, ControlEvent, Event, Head, MessageDecoder, append_trailers};
use crate::{MessageHeaders, MessageHeadersType};

const LIMIT: usize = 1000;

/// The field sections and the body of a request, and how its stream ended.
pub(crate) fn request(input: &[u8], step: usize) -> (Vec<String>, Vec<u8>, Result<(), Code>) {
    let (mut sections, mut body) = (Vec::new(), Vec::new());
    let (mut decoder, headers) = (
        MessageDecoder::new(LIMIT),
        MessageHeaders::new(MessageHeadersType::Request),
    );
    let mut read = || {
        for mut piece in input.chunks(step).map(Bytes::copy_from_slice) {
            while let Some(event) = decoder.decode(&mut piece)? {
                let list = match event {
                    Event::Data(data) => {
                        body.extend(data);
                        continue;
                    }
                    Event::Fields(list) => list,
                };
                if sections.is_empty() {
                    let head = Head::read(&list, [":method", ":path"], &mut headers.lock())?;
                    decoder.begin_body(head.content_length);
                } else {
                    append_trailers(&list, &mut headers.lock())?;
                }
                let lines = (list.iter()).map(|(name, value)| {
                    format!("{}={};", name.escape_ascii(), value.escape_ascii())
                });
                sections.push(match list.is_too_large() {
                    true => "too large".into(),
                    false => lines.collect(),
                });
            }
        }
        decoder.finish()
    };
    let outcome = read().map_err(|violation| violation.code);
    // How much of a body that is too long gets through depends on the pieces.
    if outcome.is_err() {
        body.clear();
    }
    (sections, body, outcome)
}

pub(crate) fn control(input: &[u8], step: usize) -> Result<Vec<ControlEvent>, Code> {
    let (mut decoder, mut events) = (ControlDecoder::default(), Vec::new());
    for mut piece in input.chunks(step).map(Bytes::copy_from_slice) {
        while let Some(event) = decoder.decode(&mut piece).map_err(|it| it.code)? {
            events.push(event);
        }
    }
    Ok(events)
}
