//! The body of a request.

use std::{sync::Arc, time::Duration};

use gio::prelude::*;

use super::{Message, RequestRead, RequestSource};
use crate::{Encoding, gobject::Confined, http::Name, runtime, transport::Reader};

#[derive(Clone)]
pub(super) enum RequestBody {
    Bytes(glib::Bytes),
    Stream {
        stream: Confined<gio::InputStream>,
        /// Where the body starts, if the stream can seek.
        start: Option<i64>,
        is_read: bool,
    },
    Source(Arc<dyn RequestSource>),
}

/// What one attempt sends.
pub(crate) enum Content {
    Bytes(glib::Bytes),
    Stream(Box<dyn RequestRead>),
}

impl Message {
    /// Sets a body that is read while the request is written.
    ///
    /// If the message restarts, a stream that can seek is rewound. The stream is not closed.
    pub fn set_request_body(
        &self,
        content_type: Option<&str>,
        stream: &impl IsA<gio::InputStream>,
        length: Option<u64>,
    ) {
        let stream: &gio::InputStream = stream.as_ref();
        let start = (stream
            .dynamic_cast_ref::<gio::Seekable>()
            .filter(|it| it.can_seek()))
        .map(SeekableExt::tell);
        let body = RequestBody::Stream {
            stream: Confined::new(stream.clone()),
            start,
            is_read: false,
        };
        self.replace_body(content_type, body, length);
    }

    /// Sets a body that is in memory.
    pub fn set_request_body_from_bytes(&self, content_type: Option<&str>, bytes: &glib::Bytes) {
        self.replace_body(
            content_type,
            RequestBody::Bytes(bytes.clone()),
            Some(bytes.len() as u64),
        );
    }

    pub(crate) fn set_request_source(&self, source: Arc<dyn RequestSource>, length: Option<u64>) {
        self.replace_body(None, RequestBody::Source(source), length);
    }

    /// Removes the body, and the headers that describe it.
    pub fn clear_request_body(&self) {
        let _body = self.state().body.take();
        let mut fields = self.request_headers().lock();
        for name in [
            Name::ContentType,
            Name::ContentLength,
            Name::TransferEncoding,
            Name::Expect,
        ] {
            fields.remove(name);
        }
    }

    fn replace_body(&self, content_type: Option<&str>, body: RequestBody, length: Option<u64>) {
        let headers = self.request_headers();
        if let Some(content_type) = content_type {
            headers.replace("Content-Type", content_type);
        }
        match length {
            Some(length) => headers.set_content_length(length),
            None => headers.set_encoding(Encoding::Chunked),
        }
        let _replaced = self.state().body.replace(body);
    }

    pub(crate) fn has_request_body(&self) -> bool {
        self.state().body.is_some()
    }

    /// The body, if it is in memory. A request without one has an empty one.
    pub(crate) fn body_in_memory(&self) -> Option<glib::Bytes> {
        match &self.state().body {
            None => Some(glib::Bytes::from_static(b"")),
            Some(RequestBody::Bytes(bytes)) => Some(bytes.clone()),
            Some(RequestBody::Stream { .. } | RequestBody::Source(_)) => None,
        }
    }

    pub(crate) fn body_stream(&self) -> Option<Confined<gio::InputStream>> {
        match &self.state().body {
            Some(RequestBody::Stream { stream, .. }) => Some(stream.clone()),
            _ => None,
        }
    }

    fn stream_content(&self, stream: gio::InputStream) -> Content {
        let reader = Reader::of_program(stream, self.body_stream(), self.blocking_cancellable());
        Content::Stream(Box::new(reader))
    }

    /// Whether the body can be sent any number of times.
    pub(crate) fn can_replay_body(&self) -> bool {
        match &self.state().body {
            Some(RequestBody::Stream { start, .. }) => start.is_some(),
            Some(RequestBody::Source(source)) => source.can_replay(),
            _ => true,
        }
    }

    pub(crate) fn is_body_consumed(&self) -> bool {
        match &self.state().body {
            Some(RequestBody::Stream { start, is_read, .. }) => start.is_none() && *is_read,
            Some(RequestBody::Source(source)) => source.is_consumed(),
            _ => false,
        }
    }

    /// Whether reading the body gave an error, which is then no fault of the network.
    pub(crate) fn has_body_failed(&self) -> bool {
        self.state().has_body_failed
    }

    pub(crate) fn mark_body_failed(&self) {
        self.state().has_body_failed = true;
    }

    pub(crate) fn mark_body_read(&self) {
        if let Some(RequestBody::Stream { is_read, .. }) = &mut self.state().body {
            *is_read = true;
        }
    }

    /// Waits for the end of a read that an early response cancelled. Until then the stream cannot seek.
    pub(crate) async fn wait_for_body_stream(&self) {
        let body = self.state().body.clone();
        if let Some(RequestBody::Stream {
            stream,
            start: Some(_),
            is_read: true,
        }) = body
        {
            // Gio has no signal for this.
            while stream.with(InputStreamExt::has_pending) == Ok(true) {
                runtime::sleep(Duration::from_millis(1)).await;
            }
        }
    }

    /// The body from its start.
    pub(crate) fn content(&self) -> Result<Option<Content>, glib::Error> {
        let body = self.state().body.clone();
        let (stream, start) = match body {
            None => return Ok(None),
            Some(RequestBody::Bytes(bytes)) => return Ok(Some(Content::Bytes(bytes))),
            Some(RequestBody::Stream {
                stream,
                is_read: false,
                ..
            }) => return Ok(Some(self.stream_content(stream.get()?))),
            Some(RequestBody::Source(source)) => {
                return Ok(Some(Content::Stream(
                    source.open(self.blocking_cancellable())?,
                )));
            }
            Some(RequestBody::Stream { stream, start, .. }) => (stream.get()?, start),
        };
        let Some((seekable, start)) = stream.dynamic_cast_ref::<gio::Seekable>().zip(start) else {
            let text =
                "The request must be sent again, but its body was read and cannot be rewound";
            return Err(glib::Error::new(gio::IOErrorEnum::NotSupported, text));
        };
        seekable.seek(start, glib::SeekType::Set, gio::Cancellable::NONE)?;
        Ok(Some(self.stream_content(stream)))
    }
}
