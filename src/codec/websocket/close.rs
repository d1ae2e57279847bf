//! The payload of a close frame.

use super::{Violation, frame::SHORT_PAYLOAD};

/// Stands for a close frame without a code. It never goes on the wire.
pub(crate) const NO_STATUS: u16 = 1005;

/// Whether `code` may go on the wire, by IANA's registry.
pub(crate) fn is_valid(code: u16) -> bool {
    matches!(code, 1000..=1003 | 1007..=1014 | 3000..=4999)
}

/// The code and the reason.
pub(super) fn parse(payload: &[u8]) -> Result<(u16, String), Violation> {
    let (code, reason) = match payload {
        [] => return Ok((NO_STATUS, String::new())),
        [_] => return Err(Violation::Protocol("half a close code")),
        [high, low, reason @ ..] => (u16::from_be_bytes([*high, *low]), reason),
    };
    if !is_valid(code) {
        return Err(Violation::BadClose(code, "an invalid close code"));
    }
    match str::from_utf8(reason) {
        Ok(reason) => Ok((code, reason.into())),
        Err(_) => Err(Violation::BadClose(
            code,
            "a close reason that is not UTF-8",
        )),
    }
}

/// A reason that does not fit is cut, between characters.
pub(crate) fn payload(code: u16, reason: &str) -> Vec<u8> {
    if code == NO_STATUS {
        return Vec::new();
    }
    let reason = &reason[..reason.floor_char_boundary(SHORT_PAYLOAD - 2)];
    [&code.to_be_bytes(), reason.as_bytes()].concat()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_reason_is_cut_between_characters() {
        let long = payload(1000, &"é".repeat(100));
        assert_eq!(parse(&long), Ok((1000, "é".repeat(61))));
        assert_eq!(payload(1000, &"x".repeat(123)).len(), 125);
    }
}
