//! What the targets in `fuzz/` check of the wire formats, which are private.
//!
//! Each function reads its input whole and in pieces of `step` bytes, and panics if the results differ.

use crate::codec::{http1::transcript, websocket};

/// Reads requests as the server does.
pub fn requests(input: &[u8], step: usize) {
    assert_eq!(
        transcript::requests(input, step),
        transcript::requests(input, usize::MAX)
    );
}

/// Reads responses as the client does.
pub fn responses(input: &[u8], step: usize) {
    assert_eq!(
        transcript::responses(input, step),
        transcript::responses(input, usize::MAX)
    );
}

/// Reads HTTP/3 streams of both kinds, and the field that offers HTTP/3.
#[cfg(feature = "http3")]
pub fn http3(input: &[u8], step: usize) {
    use crate::codec::http3::transcript::{control, request};

    assert_eq!(request(input, step), request(input, usize::MAX));
    assert_eq!(control(input, step), control(input, usize::MAX));
    let _ = crate::http::alt_svc::http3_port(input, "host");
}

/// Reads WebSocket frames.
pub fn frames(input: &[u8], step: usize, masked: bool) {
    let limits = websocket::Limits {
        frame: 1000,
        message: 2000,
    };
    let read = |step| {
        let mut decoder = websocket::Decoder::new(masked, websocket::Hold::Nothing);
        let (mut events, mut unread) = (Vec::new(), Vec::new());
        for piece in input.chunks(step) {
            unread.extend_from_slice(piece);
            let mut rest = unread.as_slice();
            while let Some(outcome) = decoder.decode(&mut rest, limits).transpose() {
                let Ok(event) = outcome else {
                    return (events, false);
                };
                events.push(event);
            }
            unread = rest.to_vec();
        }
        (events, true)
    };
    assert_eq!(read(step), read(usize::MAX));
}
