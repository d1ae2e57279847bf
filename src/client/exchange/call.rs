//! The ways to send a message. Blocking calls, futures and C's callbacks all run these.

#![allow(unsafe_code)]

use gio::{OutputStreamSpliceFlags, prelude::*};

use super::{Exchange, Purpose, attempt::Outcome, connect::Route, response::Response, stream};
use crate::{
    client::{Message, Session, feature::Body},
    net::{self, Transport, Writer},
};

/// What `splice` moves at a time.
const SPLICE_BUFFER: usize = 256 * 1024;

/// A message that has just been queued, or the reason why it could not be.
pub(crate) struct Call(Result<Exchange, glib::Error>);

impl Call {
    pub(crate) fn new(
        session: &Session,
        message: &Message,
        cancellable: Option<&gio::Cancellable>,
    ) -> Self {
        Self(Exchange::queue(
            session,
            message,
            cancellable,
            Purpose::Response,
            false,
        ))
    }

    /// A call for `block_on`.
    pub(in crate::client) fn blocking(
        session: &Session,
        message: &Message,
        cancellable: Option<&gio::Cancellable>,
    ) -> Self {
        Self(Exchange::queue(
            session,
            message,
            cancellable,
            Purpose::Response,
            true,
        ))
    }

    fn start(self, purpose: Purpose) -> Result<Exchange, glib::Error> {
        let mut exchange = self.0?;
        exchange.purpose = purpose;
        exchange.start();
        Ok(exchange)
    }

    async fn response(self) -> Result<(Response, Option<gio::InputStream>), glib::Error> {
        let exchange = self.start(Purpose::Response)?;
        // Boxed, since thousands of calls may be waiting for their turn to start.
        Ok(
            match exchange
                .guard(Box::pin(exchange.respond(Route::default())))
                .await?
            {
                Outcome::Body(mut response) => {
                    let file = response.file.take();
                    (Response::new(exchange, response), file)
                }
                Outcome::Switched(_) | Outcome::Refused => (Response::empty(), None),
            },
        )
    }

    fn cancellable(&self) -> Option<gio::Cancellable> {
        self.0.as_ref().ok()?.cancellable.clone()
    }

    pub(crate) async fn stream(self) -> Result<gio::InputStream, glib::Error> {
        let (mut response, file) = self.response().await?;
        response.forget_cancellable();
        Ok(stream::of(response, file))
    }

    pub(crate) async fn read(self) -> Result<glib::Bytes, glib::Error> {
        let cancellable = self.cancellable();
        let limit = self
            .0
            .as_ref()
            .map_or(0, |exchange| exchange.settings.max_response_body_size);
        let (mut response, _) = self.response().await?;
        net::cancellable(cancellable.as_ref(), response.read_to_end(limit)).await
    }

    pub(crate) async fn splice(
        self,
        output: gio::OutputStream,
        flags: OutputStreamSpliceFlags,
    ) -> Result<u64, glib::Error> {
        let cancellable = self.cancellable();
        let (mut response, _) = self.response().await?;
        let copied = net::cancellable(cancellable.as_ref(), copy(&mut response, &output)).await;
        drop(response);
        if flags.contains(OutputStreamSpliceFlags::CLOSE_TARGET) {
            let closed = close(&output, copied.is_ok()).await;
            return copied.and_then(|size| closed.map(|()| size));
        }
        copied
    }

    pub(crate) async fn preconnect(self) -> Result<(), glib::Error> {
        let exchange = self.start(Purpose::Preconnect)?;
        exchange
            .features()
            .for_each(|hooks| hooks.route(&exchange.message));
        let held = exchange
            .guard(exchange.connect(&mut Route::default()))
            .await?;
        let held = held.ok_or_else(|| {
            let text = format!(
                "The proxy refused the tunnel: {}",
                exchange.message.status()
            );
            glib::Error::new(gio::IOErrorEnum::ProxyFailed, &text)
        })?;
        exchange.message.set_peer(Some(held.peer().clone()));
        // The message that comes later may have the certificate, and must be asked.
        match exchange.message.lacked_certificate() {
            true => held.retire(),
            false => held.give_back(),
        }
        Ok(())
    }
}

async fn copy(response: &mut Response, output: &gio::OutputStream) -> Result<u64, glib::Error> {
    let mut writer = Writer::new(output.clone());
    let mut buffer = vec![0; SPLICE_BUFFER];
    let mut size = 0;
    loop {
        match response.read(&mut buffer).await? {
            0 => return Ok(size),
            count => {
                response
                    .unless_aborted(writer.write_all(&buffer[..count]))
                    .await?;
                size += count as u64;
            }
        }
    }
}

/// A file that is being replaced keeps its old content if its closing is cancelled.
async fn close(output: &gio::OutputStream, is_whole: bool) -> Result<(), glib::Error> {
    let cancelled = gio::Cancellable::new();
    cancelled.cancel();
    net::gio_call(
        // SAFETY: the stream and the cancellable are alive, and the operation takes its own references.
        |cancellable, done, data| unsafe {
            let cancellable = if is_whole {
                cancellable
            } else {
                cancelled.as_ptr()
            };
            gio::ffi::g_output_stream_close_async(
                output.as_ptr(),
                glib::ffi::G_PRIORITY_DEFAULT,
                cancellable,
                done,
                data,
            );
        },
        // SAFETY: the result is that of the call above.
        |result, error| unsafe {
            gio::ffi::g_output_stream_close_finish(output.as_ptr(), result, error);
        },
    )
    .await
}

/// For features.
impl Session {
    /// Sends a feature's own message, which `parent` waits for. The body comes once
    /// the head has, and dropping it abandons it.
    pub(crate) async fn fetch(
        &self,
        message: &Message,
        parent: &Message,
    ) -> Result<Body, glib::Error> {
        let exchange =
            Exchange::queue(self, message, None, Purpose::Response, parent.is_blocking());
        let (response, _) = Call(exchange).response().await?;
        Ok(Box::new(response))
    }

    /// Queues a request to switch protocols. After a 101 it gives the connection and its
    /// unread bytes, and after any other status `None`. Dropping the `Call` finishes the message.
    pub(crate) fn upgrade(
        &self,
        message: &Message,
        cancellable: Option<&gio::Cancellable>,
    ) -> impl Future<Output = Result<(Option<Upgraded>, Call), glib::Error>> + use<> {
        let call = Call::new(self, message, cancellable);
        async {
            let exchange = call.start(Purpose::Upgrade)?;
            let upgraded = match exchange.guard(exchange.respond(Route::default())).await? {
                Outcome::Switched(connection) => Some(connection.into_parts()),
                Outcome::Body(_) | Outcome::Refused => None,
            };
            Ok((upgraded, Call(Ok(exchange))))
        }
    }
}

type Upgraded = (Transport, Vec<u8>);
