//! One exchange on an HTTP/2 stream, up to the final response's head.

use std::{
    future::poll_fn,
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll, ready},
};

use bytes::Bytes;
use h2::{Reason, RecvStream, SendStream, client::ResponseFuture};
use http::{HeaderMap, HeaderValue, header};

use super::{Arrival, FRAME_HEADER, Http2, check_size};
use crate::{
    HttpVersion, MessageHeaders, MessagePriority, Status,
    client::{
        Message,
        connection::{
            CONTINUE_WAIT, Failure, ended_early, malformed, patience::Patience, upload::Upload,
        },
        exchange::Exchange,
        metrics::Measure,
        pool::Lease,
    },
    net, uri,
    wire::http2::{field_size, read_fields, write_fields},
};

impl Http2 {
    pub(in crate::client) async fn send(
        self: Arc<Self>,
        lease: Option<Lease>,
        exchange: &Exchange,
    ) -> Result<Arrival, Failure> {
        let message = exchange.message();
        let upload = Upload::of(message)?;
        let request = request_of(message)?;
        let head_size = size_of_fields(request.headers());
        let is_whole = upload.is_done() && message.trailers_to_send().is_none();

        self.keep_pumping();
        let mut sender = self.sender.clone().ok_or_else(ended_early)?;
        let (response, outgoing) = sender.send_request(request, is_whole).map_err(|error| {
            self.retire();
            Failure::Refused {
                error: self.explain(&error),
                served_others: false,
            }
        })?;
        let mut stream = Stream {
            exchange,
            connection: &self,
            response,
            outgoing,
            upload,
            piece: Bytes::new(),
            informational: 0,
            patience: Patience::new(exchange.settings().timeout()),
        };
        exchange.wrote_headers(head_size)?;
        let outcome = stream.converse(is_whole).await;
        if let Err(Failure::Final(error)) = &outcome {
            self.retire_if_silent(error);
        }
        let (incoming, patience) = (outcome?, stream.patience);
        Ok(Arrival::new(
            incoming,
            self.clone(),
            lease,
            message,
            patience,
        ))
    }
}

struct Stream<'a> {
    exchange: &'a Exchange,
    connection: &'a Http2,
    response: ResponseFuture,
    outgoing: SendStream<Bytes>,
    upload: Upload,
    /// What is left of the piece that is being sent.
    piece: Bytes,
    informational: usize,
    patience: Patience,
}

impl Stream<'_> {
    /// Sends the body while listening for an early answer, then waits for the final head.
    async fn converse(&mut self, is_whole: bool) -> Result<RecvStream, Failure> {
        let mut incoming = None;
        let mut continue_wait = pin!(net::sleep(CONTINUE_WAIT));
        let sending = poll_fn(|cx| {
            if incoming.is_none()
                && let Poll::Ready(answer) = self.poll_head(cx)
            {
                incoming = Some(answer?);
                // A server that accepts the request may answer while it reads.
                if self.upload.awaits_continue || !self.exchange.message().status().is_successful()
                {
                    return Poll::Ready(Ok(false));
                }
            }
            if self.upload.awaits_continue {
                ready!(continue_wait.as_mut().poll(cx));
                self.upload.awaits_continue = false;
            }
            self.poll_body(cx)
        });
        if is_whole || sending.await? {
            self.exchange.wrote_body()?;
        }
        match incoming {
            Some(incoming) => Ok(incoming),
            None => {
                poll_fn(|cx| {
                    let head = self.poll_head(cx);
                    self.patience.check(cx, head)
                })
                .await
            }
        }
    }

    /// True once all is sent, and false if the stream takes no more. The response then says why.
    fn poll_body(&mut self, cx: &mut Context<'_>) -> Poll<Result<bool, Failure>> {
        let message = self.exchange.message();
        loop {
            if self.piece.is_empty() {
                if self.outgoing.poll_reset(cx).is_ready() {
                    return Poll::Ready(Ok(false));
                }
                self.piece = ready!(self.upload.poll_piece(cx, message))?;
            }
            if self.piece.is_empty() {
                let ended = match message.trailers_to_send() {
                    Some(trailers) => self.outgoing.send_trailers(fields_of(trailers)),
                    None => self.outgoing.send_data(Bytes::new(), true),
                };
                return Poll::Ready(Ok(ended.is_ok()));
            }

            self.outgoing.reserve_capacity(self.piece.len());
            while self.outgoing.capacity() == 0 {
                let room = self.outgoing.poll_capacity(cx).map(Ok::<_, Failure>);
                if !matches!(ready!(self.patience.check(cx, room))?, Some(Ok(_))) {
                    return Poll::Ready(Ok(false));
                }
            }
            self.patience.renew();
            let data = self
                .piece
                .split_to(self.outgoing.capacity().min(self.piece.len()));
            let is_last = self.piece.is_empty()
                && self.upload.is_done()
                && message.trailers_to_send().is_none();
            if self.outgoing.send_data(data.clone(), is_last).is_err() {
                return Poll::Ready(Ok(false));
            }
            self.exchange.wrote_body_data(&data, FRAME_HEADER)?;
            if is_last {
                return Poll::Ready(Ok(true));
            }
        }
    }

    fn poll_head(&mut self, cx: &mut Context<'_>) -> Poll<Result<RecvStream, Failure>> {
        while let Some(interim) = ready!(self.response.poll_informational(cx)) {
            let interim = interim.map_err(|error| self.failure(&error))?;
            self.take_head(interim.status(), interim.headers())?;
            self.upload.awaits_continue &= interim.status() != http::StatusCode::CONTINUE;
            self.exchange.got_informational(&mut self.informational)?;
        }
        let response =
            ready!(Pin::new(&mut self.response).poll(cx)).map_err(|error| self.failure(&error))?;
        self.take_head(response.status(), response.headers())?;
        Poll::Ready(Ok(response.into_body()))
    }

    fn take_head(
        &mut self,
        status: http::StatusCode,
        fields: &HeaderMap,
    ) -> Result<(), glib::Error> {
        let message = self.exchange.message();
        self.patience.renew();
        message.stamp(Measure::ResponseStart);
        message.count(Measure::ResponseHeaderBytesReceived, size_of_fields(fields));
        if status == http::StatusCode::SWITCHING_PROTOCOLS {
            return Err(malformed("HTTP/2 cannot switch protocols"));
        }
        check_size(fields, field_size(":status", status.as_str()))?;
        read_fields(fields, &mut message.response_headers().lock()).map_err(malformed)?;
        message.mend_response_headers();
        message.set_http_version(HttpVersion::Http20);
        message.set_status(Status::new(status.as_u16()), None);
        Ok(())
    }

    fn failure(&self, cause: &h2::Error) -> Failure {
        let error = self.connection.explain(cause);
        match cause.reason().filter(|_| cause.is_remote()) {
            Some(Reason::HTTP_1_1_REQUIRED) => Failure::Http1Required,
            // h2 fails a stream with a GOAWAY only if that does not cover it.
            Some(_) if cause.is_go_away() => {
                self.connection.retire();
                Failure::Refused {
                    error,
                    served_others: self.response.stream_id().as_u32() > 1,
                }
            }
            Some(Reason::REFUSED_STREAM) => Failure::Refused {
                error,
                served_others: false,
            },
            None if cause.is_io() && self.informational == 0 => Failure::Stale(error),
            _ => Failure::Final(error),
        }
    }
}

fn request_of(message: &Message) -> Result<http::Request<()>, glib::Error> {
    let (uri, headers) = (message.uri(), message.request_headers());
    let target = match message.is_options_ping() {
        true => "*".to_owned(),
        // The `http` crate refuses these, though servers take them.
        false => uri::path_and_query(&uri)
            .replace('<', "%3C")
            .replace('>', "%3E")
            .replace('`', "%60")
            .replace('"', "%22"),
    };
    let authority = headers
        .one_bytes("Host")
        .unwrap_or_else(|| uri::authority(&uri).into());
    let uri = http::Uri::builder()
        .scheme("https")
        .authority(authority)
        .path_and_query(target);
    let request = http::Request::builder()
        .method(message.method().as_str())
        .version(http::Version::HTTP_2);
    let mut request = uri
        .build()
        .and_then(|uri| request.uri(uri).body(()))
        .map_err(unsendable)?;
    *request.headers_mut() = fields_of(headers);

    // RFC 9218. Without the field, the urgency is 3.
    let urgency = match message.priority() {
        MessagePriority::VeryHigh => "u=1",
        MessagePriority::High => "u=2",
        MessagePriority::Normal => return Ok(request),
        MessagePriority::Low => "u=4",
        MessagePriority::VeryLow => "u=5",
    };
    let entry = request
        .headers_mut()
        .try_entry("priority")
        .map_err(unsendable)?;
    entry
        .or_try_insert(HeaderValue::from_static(urgency))
        .map_err(unsendable)?;
    Ok(request)
}

fn fields_of(headers: &MessageHeaders) -> HeaderMap {
    let mut map = write_fields(&headers.lock());
    map.remove(header::HOST);
    // Kept out of the compression table, where their length could be probed.
    for name in [header::AUTHORIZATION, header::PROXY_AUTHORIZATION] {
        map.get_mut(name)
            .into_iter()
            .for_each(|value| value.set_sensitive(true));
    }
    map
}

fn size_of_fields(fields: &HeaderMap) -> usize {
    FRAME_HEADER
        + fields
            .iter()
            .map(|(name, value)| name.as_str().len() + value.len())
            .sum::<usize>()
}

fn unsendable(fault: impl std::fmt::Display) -> glib::Error {
    glib::Error::new(
        gio::IOErrorEnum::InvalidArgument,
        &format!("HTTP/2 cannot carry the request: {fault}"),
    )
}
