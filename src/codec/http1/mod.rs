//! HTTP/1 heads and body framing, for both roles.
//!
//! A reader passes its unread bytes to a [`HeadFinder`] until that finds the end of a head.
//! [`parse_request`] or [`parse_response`] reads the head, and its fields give the [`Framing`]
//! of the body. A [`BodyDecoder`] then picks the body out of the bytes that follow, and stops
//! where the next message starts. None of them keeps input: the reader drops what was consumed.
//!
//! A request's framing is read strictly, because a proxy in front may frame a malformed one
//! differently. A response is refused only where its end is in doubt.

mod decoder;
mod finder;
mod framing;
mod response;
#[cfg(test)]
mod response_tests;
#[cfg(test)]
mod tests;
#[cfg(any(test, fuzzing))]
pub(crate) mod transcript;
mod write;

pub(crate) use self::{
    decoder::BodyDecoder,
    finder::HeadFinder,
    framing::{Framing, is_target, parse_request},
    response::{may_be_response, parse_response, response_framing, settle_framing},
    write::{
        CHUNK_END, write_chunk_start, write_last_chunk, write_request_head, write_response_head,
    },
};
pub(crate) use crate::http::head::ParseError;
