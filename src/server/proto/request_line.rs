//! Puts a request whose line came as pseudo-headers into its message, for HTTP/2 and HTTP/3.

use super::h1::own_authority;
use crate::{
    Expectation, HttpVersion, Method, ServerMessage, Status,
    codec::http1::is_target,
    http::{Fields, Name},
    server::{
        connection::Connection,
        exchange::RequestBodyInfo,
        message::Request,
        settings::Settings,
        target::{Base, Target},
    },
};

pub(super) struct RequestLine<'a> {
    pub(super) version: HttpVersion,
    pub(super) method: &'a [u8],
    pub(super) authority: Option<&'a [u8]>,
    pub(super) path: Option<&'a [u8]>,
    /// The head has ended the stream.
    pub(super) is_last: bool,
}

impl RequestLine<'_> {
    /// `fields` are the message's request headers, which hold the rest of the head.
    pub(super) fn apply(
        self,
        fields: &mut Fields,
        connection: &Connection,
        settings: &Settings,
        message: &ServerMessage,
    ) -> Result<RequestBodyInfo, Status> {
        let own_name;
        let authority = match (self.authority, fields.one(Name::Host)) {
            (Some(authority), Some(host)) if !authority.eq_ignore_ascii_case(host) => {
                return Err(Status::BAD_REQUEST);
            }
            (Some(authority), _) | (None, Some(authority)) => authority,
            (None, None) => {
                own_name = own_authority(message);
                own_name.as_bytes()
            }
        };
        let method = Method::new(self.method).ok_or(Status::BAD_REQUEST)?;
        let target = match self.path {
            Some(target @ ([b'/', ..] | b"*")) if is_target(target) => target,
            None if method == Method::CONNECT => authority,
            _ => return Err(Status::BAD_REQUEST),
        };
        let base = Base {
            settings,
            is_https: connection.is_https(),
            authority,
        };
        let target = Target::parse(&method, target, &base).ok_or(Status::BAD_REQUEST)?;
        message.set_request(Request { method, target }, self.version);

        // Handlers that were written for HTTP/1 look for it.
        if let Some(authority) = self.authority.filter(|_| !fields.has(Name::Host)) {
            fields.set(Name::Host, authority);
        }
        let expectations = fields.expectations();
        if expectations.contains(Expectation::UNRECOGNIZED) {
            return Err(Status::EXPECTATION_FAILED);
        }
        Ok(RequestBodyInfo {
            length: if self.is_last {
                Some(0)
            } else {
                fields.declared_length().filter(|&length| length > 0)
            },
            expects_continue: expectations.contains(Expectation::CONTINUE),
        })
    }
}
