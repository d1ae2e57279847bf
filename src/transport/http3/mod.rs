//! HTTP/3's streams on a QUIC connection, as both ends use them.

mod control;
mod request;

pub(crate) use self::{control::Control, request::RequestStream};
use super::quic;
use crate::codec::http3::Violation;

#[derive(Clone, Debug)]
pub(crate) enum Error {
    Quic(quic::Error),
    /// If it is the connection's, that has been closed.
    Violation(Violation),
}

impl From<quic::Error> for Error {
    fn from(error: quic::Error) -> Self {
        Self::Quic(error)
    }
}
