//! The signals of [`ServerMessage`].

use gio::{TlsCertificate, TlsCertificateFlags};
use glib::{SignalHandlerId, prelude::*, subclass::SignalId};

use super::ServerMessage;
use crate::{
    Status,
    gobject::{
        Local, Signal,
        panics::{self, Panic},
    },
};

/// Passes a handler's panic on to [`ServerMessage::run_handlers`], which fails the request.
pub(in crate::server) fn resume<O>(_: &O, panic: Panic) {
    panic.resume();
}

/// For a signal that comes when there is no request left to fail.
pub(in crate::server) fn log<O>(_: &O, panic: Panic) {
    panic.log();
}

macro_rules! plain_signals {
    ($($(#[$doc:meta])+ $signal:ident $name:literal $connect:ident $connect_send:ident $on_panic:ident,)+) => {
        $(pub(in crate::server) static $signal: Signal<ServerMessage> =
            Signal::last($name).on_panic($on_panic);)+

        fn install_plain() {
            $($signal.install();)+
        }

        impl ServerMessage {
            $($(#[$doc])+
            pub fn $connect(&self, handler: impl Fn(&Self) + 'static) -> SignalHandlerId {
                $signal.connect_local(self, handler)
            }

            #[doc = concat!("Like [`Self::", stringify!($connect), "`], from any thread.")]
            pub fn $connect_send(
                &self,
                handler: impl Fn(&Self) + Send + Sync + 'static,
            ) -> SignalHandlerId {
                $signal.connect(self, handler)
            })+
        }
    };
}

plain_signals! {
    /// The connection is ready, its TLS handshake included. Only its first message emits this.
    CONNECTED c"connected" connect_connected connect_connected_send resume,
    /// The request's headers are read, and the auth domains and the early handler have run.
    GOT_HEADERS c"got-headers" connect_got_headers connect_got_headers_send resume,
    /// The request's body is read, and the handler has run.
    GOT_BODY c"got-body" connect_got_body connect_got_body_send resume,
    /// A 1xx response was written.
    WROTE_INFORMATIONAL c"wrote-informational" connect_wrote_informational connect_wrote_informational_send resume,
    /// The response's headers were written.
    WROTE_HEADERS c"wrote-headers" connect_wrote_headers connect_wrote_headers_send resume,
    /// One chunk of the response's body was written. This is the moment to append the next.
    WROTE_CHUNK c"wrote-chunk" connect_wrote_chunk connect_wrote_chunk_send resume,
    /// The whole response was written.
    WROTE_BODY c"wrote-body" connect_wrote_body connect_wrote_body_send log,
    /// The server is done with the message, whether or not the response got out.
    FINISHED c"finished" connect_finished connect_finished_send log,
    /// The connection was closed or stolen.
    DISCONNECTED c"disconnected" connect_disconnected connect_disconnected_send log,
}

pub(in crate::server) static GOT_CHUNK: Signal<ServerMessage, (glib::Bytes,)> =
    Signal::first(c"got-chunk").on_panic(resume);
pub(in crate::server) static WROTE_BODY_DATA: Signal<ServerMessage, (u32,)> =
    Signal::last(c"wrote-body-data").on_panic(resume);
pub(super) static ACCEPT_CERTIFICATE: Signal<
    ServerMessage,
    (TlsCertificate, TlsCertificateFlags),
    bool,
> = Signal::last(c"accept-certificate").on_panic(resume);

pub(super) fn install() {
    install_plain();
    GOT_CHUNK.install();
    WROTE_BODY_DATA.install();
    ACCEPT_CERTIFICATE.install();
}

/// When a conditional handler runs.
pub(crate) enum Condition {
    RequestHeader(String),
    Status(Status),
}

impl ServerMessage {
    /// A piece of the request's body was read.
    pub fn connect_got_chunk(
        &self,
        handler: impl Fn(&Self, &glib::Bytes) + 'static,
    ) -> SignalHandlerId {
        GOT_CHUNK.connect_local(self, handler)
    }

    /// Like [`Self::connect_got_chunk`], from any thread.
    pub fn connect_got_chunk_send(
        &self,
        handler: impl Fn(&Self, &glib::Bytes) + Send + Sync + 'static,
    ) -> SignalHandlerId {
        GOT_CHUNK.connect(self, handler)
    }

    /// That many bytes of the response's body were written.
    pub fn connect_wrote_body_data(
        &self,
        handler: impl Fn(&Self, u32) + 'static,
    ) -> SignalHandlerId {
        WROTE_BODY_DATA.connect_local(self, move |message, count| handler(message, *count))
    }

    /// Like [`Self::connect_wrote_body_data`], from any thread.
    pub fn connect_wrote_body_data_send(
        &self,
        handler: impl Fn(&Self, u32) + Send + Sync + 'static,
    ) -> SignalHandlerId {
        WROTE_BODY_DATA.connect(self, move |message, count| handler(message, *count))
    }

    /// A client sent a certificate, in which the server's database found these errors, if any.
    /// The connection is refused unless a handler returns `true`.
    pub fn connect_accept_certificate(
        &self,
        handler: impl Fn(&Self, &TlsCertificate, TlsCertificateFlags) -> bool + 'static,
    ) -> SignalHandlerId {
        ACCEPT_CERTIFICATE.connect_local(self, move |message, certificate, errors| {
            handler(message, certificate, *errors)
        })
    }

    /// Runs `handler` on `signal`, if the request then has `header`.
    ///
    /// `None`, and a critical, if there is no such signal or it wants an answer.
    pub fn add_header_handler(
        &self,
        signal: &str,
        header: &str,
        handler: impl Fn(&Self) + 'static,
    ) -> Option<SignalHandlerId> {
        let handler = Local::new(handler);
        self.connect_if(
            signal,
            Condition::RequestHeader(header.into()),
            move |message| handler.get()(message),
        )
    }

    /// Like [`Self::add_header_handler`], if the response then has `status`.
    pub fn add_status_code_handler(
        &self,
        signal: &str,
        status: Status,
        handler: impl Fn(&Self) + 'static,
    ) -> Option<SignalHandlerId> {
        let handler = Local::new(handler);
        self.connect_if(signal, Condition::Status(status), move |message| {
            handler.get()(message)
        })
    }

    pub(crate) fn connect_if(
        &self,
        signal: &str,
        condition: Condition,
        handler: impl Fn(&Self) + Send + Sync + 'static,
    ) -> Option<SignalHandlerId> {
        let found = SignalId::lookup(&signal.replace('_', "-"), Self::static_type());
        let Some(id) = found.filter(|id| id.query().return_type().type_() == glib::Type::UNIT)
        else {
            critical!("a server message has no signal {signal:?} that such a handler can take");
            return None;
        };
        Some(self.connect_id(id, None, false, move |arguments| {
            let message: Self = arguments[0].get().ok()?;
            let holds = match &condition {
                Condition::RequestHeader(name) => message.request_headers().contains(name),
                Condition::Status(status) => message.status() == *status,
            };
            holds.then(|| panics::contain(|| handler(&message)));
            None
        }))
    }
}
