//! The ways to send a message. Blocking calls, futures and C's callbacks all run these.

use gio::{OutputStreamSpliceFlags, prelude::*};

use super::{
    Exchange, Purpose, attempt::Outcome, checkout::Constraints, response::Response, stream,
};
use crate::{
    MessageFlags, Status,
    client::{Message, Session, feature::Body, proto::RawConnection},
    gobject::Confined,
    runtime::{self, gio_call},
    transport::{self, Writer},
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
        Self(Exchange::queue(session, message, cancellable, false))
    }

    /// A call for `block_on`.
    pub(crate) fn blocking(
        session: &Session,
        message: &Message,
        cancellable: Option<&impl IsA<gio::Cancellable>>,
    ) -> Self {
        let cancellable = cancellable.map(AsRef::as_ref);
        Self(Exchange::queue(session, message, cancellable, true))
    }

    fn start(self, purpose: Purpose) -> Result<Exchange, glib::Error> {
        let mut exchange = self.0?;
        exchange.purpose = purpose;
        exchange.start();
        Ok(exchange)
    }

    async fn response(self) -> Result<Response, glib::Error> {
        let exchange = self.start(Purpose::Response)?;
        exchange.take_over_body().await?;
        let outcome = {
            let responding = std::pin::pin!(exchange.respond(Constraints::default()));
            exchange.run_cancellable(responding).await?
        };
        Ok(match outcome {
            Outcome::Body(response) => Response::new(exchange, response),
            Outcome::Switched(_) | Outcome::TunnelRefused => Response::empty(),
        })
    }

    fn cancellable(&self) -> Option<gio::Cancellable> {
        self.0.as_ref().ok()?.cancellable.clone()
    }

    pub(crate) async fn stream(self) -> Result<gio::InputStream, glib::Error> {
        let cancellable = self.cancellable();
        let mut response = self.response().await?;
        runtime::cancellable(cancellable.as_ref(), response.read_ahead()).await?;
        response.detach();
        Ok(stream::of(response))
    }

    pub(crate) async fn read(self) -> Result<glib::Bytes, glib::Error> {
        let cancellable = self.cancellable();
        // A message's own limit replaces the session's, and is a stage of its body.
        let limit = (self.0.as_ref()).map_or(0, |it| it.settings.max_response_body_size);
        let message = self.0.as_ref().ok().map(|it| it.message.clone());
        let mut response = self.response().await?;
        let limit = message
            .and_then(|it| it.max_response_body_size())
            .unwrap_or(limit);
        runtime::cancellable(cancellable.as_ref(), response.read_to_end(limit)).await
    }

    pub(crate) fn splice(
        self,
        output: gio::OutputStream,
        flags: OutputStreamSpliceFlags,
    ) -> impl Future<Output = Result<u64, glib::Error>> {
        let output = Confined::new(output);
        async move {
            let stream = transport::take_over(&output).await?;
            output.guard(self.splice_here(stream, flags)).await
        }
    }

    async fn splice_here(
        self,
        output: gio::OutputStream,
        flags: OutputStreamSpliceFlags,
    ) -> Result<u64, glib::Error> {
        let cancellable = self.cancellable();
        let blocking = (self.0.as_ref().ok())
            .and_then(|exchange| exchange.message.blocking_cancellable())
            .filter(|_| Writer::can_block(&output));
        let mut response = self.response().await?;
        let copying = copy(&mut response, &output, blocking.as_ref());
        let copied = runtime::cancellable(cancellable.as_ref(), copying).await;
        drop(response);
        if flags.contains(OutputStreamSpliceFlags::CLOSE_TARGET) {
            // A file that is being replaced keeps its old content if its closing is cancelled.
            let cancelled = copied.is_err().then(gio::Cancellable::new);
            cancelled.iter().for_each(CancellableExt::cancel);
            let closed = match blocking {
                Some(_) => output.close(cancelled.as_ref()),
                None => gio_call::close_output(&output, cancelled.as_ref()).await,
            };
            return copied.and_then(|size| closed.map(|()| size));
        }
        copied
    }

    pub(crate) async fn preconnect(self) -> Result<(), glib::Error> {
        let exchange = self.start(Purpose::Preconnect)?;
        exchange
            .features()
            .for_each(|hooks| hooks.before_attempt(&exchange.message));
        let pooled = exchange
            .run_cancellable(exchange.checkout(&mut Constraints::default()))
            .await?;
        // A proxy's refusal is the message's status, as in a send.
        let Some(pooled) = pooled else {
            return Ok(());
        };
        exchange
            .message
            .set_connection(Some(pooled.connection.info().clone()));
        // The message that comes later may have the certificate, and must be asked.
        match exchange.message.lacked_certificate() {
            true => pooled.connection.retire(),
            false => pooled.check_in(),
        }
        Ok(())
    }
}

/// With `blocking`, it uses the blocking methods of `output`.
async fn copy(
    response: &mut Response,
    output: &gio::OutputStream,
    blocking: Option<&gio::Cancellable>,
) -> Result<u64, glib::Error> {
    let mut writer = Writer::buffered(output.clone(), SPLICE_BUFFER);
    let mut size = 0;
    loop {
        match response.read(writer.buffer()).await? {
            0 => return Ok(size),
            count => {
                response
                    .run_cancellable(writer.write_all(count, blocking))
                    .await?;
                size += count as u64;
            }
        }
    }
}

impl Exchange {
    /// The thread that runs the call may not be the one that set the request's stream.
    async fn take_over_body(&self) -> Result<(), glib::Error> {
        match self.message.body_stream() {
            Some(stream) => Box::pin(transport::take_over(&stream)).await.map(drop),
            None => Ok(()),
        }
    }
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
        message.add_flags(parent.flags() & MessageFlags::COLLECT_METRICS);
        if parent != message {
            message.inherit_deadline(parent);
        }
        let exchange = Exchange::queue(self, message, None, parent.is_blocking());
        let mut response = Call(exchange).response().await?;
        response.detach();
        let is_for_parent = !matches!(
            message.status(),
            Status::NOT_MODIFIED | Status::UNAUTHORIZED | Status::PROXY_UNAUTHORIZED
        );
        if is_for_parent && parent != message {
            parent.adopt_connection(message);
        }
        Ok(Box::new(response))
    }

    /// Queues a request to switch protocols. After a 101 it gives the connection,
    /// and after any other status `None`. Dropping the `Call` finishes the message.
    pub(crate) fn upgrade(
        &self,
        message: &Message,
        cancellable: Option<&gio::Cancellable>,
    ) -> impl Future<Output = Result<(Option<RawConnection>, Call), glib::Error>> + use<> {
        let call = Call::new(self, message, cancellable);
        async {
            let exchange = call.start(Purpose::Upgrade)?;
            let upgraded = match exchange
                .run_cancellable(exchange.respond(Constraints::default()))
                .await?
            {
                Outcome::Switched(connection) => Some(*connection),
                Outcome::Body(_) | Outcome::TunnelRefused => None,
            };
            Ok((upgraded, Call(Ok(exchange))))
        }
    }
}
