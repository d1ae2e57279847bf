//! Puts the head of an HTTP/2 request into its message.

use h2::RecvStream;

use super::plain_heads::PlainHead;
use crate::{
    HttpVersion, ServerMessage, Status,
    codec::http2::{self, Note},
    http::percent,
    limits,
    server::{
        connection::Connection, exchange::RequestBodyInfo, proto::request_line::RequestLine,
        settings::Settings,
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
        let (method, authority, path) = match &self {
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

        let line = RequestLine {
            version: HttpVersion::Http20,
            method,
            authority,
            path,
            is_last: body.is_end_stream(),
        };
        line.apply(&mut fields, connection, settings, message)
    }
}

/// Whether a head or trailers exceed the limits. The server writes `Note::Fault` only for that.
pub(super) fn is_too_large(fields: &http::HeaderMap) -> bool {
    fields.len() > limits::REQUEST_HEAD_FIELDS || fields.contains_key(Note::Fault.name())
}
