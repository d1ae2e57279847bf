//! The request's body as a stream that the program reads at its own pace.

use std::sync::Arc;

use gio::IOErrorEnum;
use glib::{prelude::*, subclass::prelude::*};

use super::{
    MessagePhase, ServerMessage,
    pipe::{Pipe, PipeReader},
};
use crate::{gobject::Confined, transport::PollStream};

/// The program's stream, and the pipe behind it.
pub(super) struct RequestStream {
    pipe: Arc<Pipe>,
    stream: Confined<gio::InputStream>,
}

/// How the request's body has been read.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum BodyProgress {
    /// It is still to come, or is going through the pipe.
    #[default]
    Open,
    /// It went through the pipe, or there was none.
    Ended,
    /// It is going to [`ServerMessage::request_body`].
    Buffering,
    Buffered,
}

impl BodyProgress {
    pub(super) fn completed(self) -> Self {
        match self {
            Self::Open | Self::Ended => Self::Ended,
            Self::Buffering | Self::Buffered => Self::Buffered,
        }
    }
}

impl ServerMessage {
    /// The request's body, as a pollable stream. Each call gives the same one.
    ///
    /// In an early handler, pause the message and read: the server then takes the body from the
    /// client only as fast as you do, and no size limit applies. The response goes out on
    /// [`Self::unpause`], and what is unread by then is dropped. In a normal handler the stream
    /// gives the body that has accumulated.
    ///
    /// A body that breaks off gives an error, never an early end. The call itself fails only
    /// while another thread holds the stream.
    ///
    /// ```
    /// use bisque::{BodyStream, Server, Status, prelude::*};
    /// use futures_util::TryStreamExt;
    ///
    /// Server::new().add_fallible_early_handler(Some("/count"), async |_, message, _, _| {
    ///     let (mut body, mut size) = (BodyStream::new(&message.request_stream()?), 0);
    ///     while let Some(piece) = body.try_next().await? {
    ///         size += piece.len();
    ///     }
    ///     message.set_response(Some("text/plain"), size.to_string());
    ///     message.set_status(Status::OK, None);
    ///     Ok(())
    /// });
    /// ```
    pub fn request_stream(&self) -> Result<gio::InputStream, glib::Error> {
        let create = || {
            let pipe = Arc::<Pipe>::default();
            let stream = PollStream::new(PipeReader {
                pipe: pipe.clone(),
                server_thread: self.connection().and_then(|it| it.thread_id()),
            });
            Box::new(RequestStream {
                pipe,
                stream: Confined::new(stream.upcast()),
            })
        };
        let opened = self.imp().request_stream.get_or_init(create);
        self.update_request_pipe();
        // The exchange of a paused message is yet to watch the pipe.
        self.update_and_wake(|_| ());
        opened.stream.get()
    }

    /// The pipe, if the program has asked for the body as a stream.
    pub(in crate::server) fn request_pipe(&self) -> Option<&Pipe> {
        Some(&self.imp().request_stream.get()?.pipe)
    }

    /// Takes note that the body goes to [`Self::request_body`], and not through the pipe.
    pub(in crate::server) fn begin_buffering(&self) {
        self.imp().state.lock().body_progress = BodyProgress::Buffering;
        self.update_request_pipe();
    }

    /// Tells the pipe's reader what has become of the body. Called after each change of phase.
    pub(super) fn update_request_pipe(&self) {
        let Some(pipe) = self.request_pipe() else {
            return;
        };
        let (progress, phase) = {
            let state = self.imp().state.lock();
            (state.body_progress, state.phase)
        };
        let fail = |code, text| pipe.end(Err(glib::Error::new(code, text)));
        match (progress, phase) {
            (BodyProgress::Ended, _) => pipe.end(Ok(None)),
            (BodyProgress::Buffered, _) if self.request_body().accumulates() => {
                pipe.end(Ok(Some(self.request_body().flatten())));
            }
            (BodyProgress::Buffered, _) => {
                fail(IOErrorEnum::Closed, "The request's body was not kept");
            }
            (BodyProgress::Open, MessagePhase::Receiving) if self.connection().is_some() => {}
            (BodyProgress::Buffering, MessagePhase::Receiving) => pipe.bypass(),
            (_, MessagePhase::Responding) => fail(
                IOErrorEnum::Closed,
                "The response began before the request's body was read",
            ),
            _ => fail(
                IOErrorEnum::PartialInput,
                "The request ended before its body was complete",
            ),
        }
    }
}
