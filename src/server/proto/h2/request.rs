//! Puts the head of an HTTP/2 request into its message.

use h2::RecvStream;

use super::plain_heads::PlainHead;
use crate::{
    Expectation, HttpVersion, Method, ServerMessage, Status,
    codec::{
        http1::is_target,
        http2::{self, Note},
    },
    http::{Name, percent},
    limits,
    server::{
        connection::Connection,
        exchange::RequestBodyInfo,
        message::Request,
        proto::h1::own_authority,
        settings::Settings,
        target::{Base, Target},
    },
};

pub(super) enum RequestHead {
    Plain(PlainHead),
    /// As h2 has decoded it.
    Decoded(Box<http::request::Parts>),
}

impl RequestHead {
    /// Puts the request into `message`.
    pub(super) fn parse(
        self,
        body: &RecvStream,
        connection: &Connection,
        settings: &Settings,
        message: &ServerMessage,
    ) -> Result<RequestBodyInfo, Status> {
        message.set_http_version(HttpVersion::Http20);
        let mut fields = message.request_headers().lock();
        let noted_target;
        let (method, sent_authority, path) = match &self {
            Self::Plain(head) => {
                http2::append_fields(head.fields(), &mut fields)
                    .map_err(|_| Status::BAD_REQUEST)?;
                let [method, authority, path] = head.request_line();
                (method, Some(authority), Some(path))
            }
            Self::Decoded(head) if is_too_large(&head.headers) => {
                return Err(Status::REQUEST_HEADER_FIELDS_TOO_LARGE);
            }
            Self::Decoded(head) => {
                http2::read_fields(&head.headers, &mut fields).map_err(|_| Status::BAD_REQUEST)?;
                noted_target = (head.headers.get(Note::Target.name()))
                    .and_then(|target| percent::decode(target.as_bytes()));
                let authority = head.uri.authority().map(|it| it.as_str().as_bytes());
                let path = head.uri.path_and_query().map(|it| it.as_str().as_bytes());
                (
                    head.method.as_str().as_bytes(),
                    authority,
                    noted_target.as_deref().or(path),
                )
            }
        };

        let own_name;
        let authority = match (sent_authority, fields.one(Name::Host)) {
            (Some(authority), Some(host)) if !authority.eq_ignore_ascii_case(host) => {
                return Err(Status::BAD_REQUEST);
            }
            (Some(authority), _) | (None, Some(authority)) => authority,
            (None, None) => {
                own_name = own_authority(message);
                own_name.as_bytes()
            }
        };
        let method = Method::new(method).ok_or(Status::BAD_REQUEST)?;
        let target = match path {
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
        message.set_request(Request { method, target }, HttpVersion::Http20);

        // Handlers that were written for HTTP/1 look for it.
        if let Some(authority) = sent_authority.filter(|_| !fields.has(Name::Host)) {
            fields.set(Name::Host, authority);
        }
        let expectations = fields.expectations();
        if expectations.contains(Expectation::UNRECOGNIZED) {
            return Err(Status::EXPECTATION_FAILED);
        }
        Ok(RequestBodyInfo {
            length: if body.is_end_stream() {
                Some(0)
            } else {
                fields.declared_length().filter(|&length| length > 0)
            },
            expects_continue: expectations.contains(Expectation::CONTINUE),
        })
    }
}

/// Whether a head or trailers exceed the limits. The server writes `Note::Fault` only for that.
pub(super) fn is_too_large(fields: &http::HeaderMap) -> bool {
    fields.len() > limits::REQUEST_HEAD_FIELDS || fields.contains_key(Note::Fault.name())
}
