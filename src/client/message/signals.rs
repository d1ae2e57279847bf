//! The signals of `Message`.

use gio::{
    SocketClientEvent, TlsCertificate, TlsCertificateFlags, TlsClientConnection, TlsPassword,
};
use glib::SignalHandlerId;

use super::{Message, table::ParamsTable};
use crate::{Auth, Params, object::Signal};

pub(in crate::client) static STARTING: Signal<Message> = Signal::first(c"starting");
pub(in crate::client) static WROTE_HEADERS: Signal<Message> = Signal::first(c"wrote-headers");
pub(in crate::client) static WROTE_BODY: Signal<Message> = Signal::first(c"wrote-body");
pub(in crate::client) static GOT_INFORMATIONAL: Signal<Message> =
    Signal::first(c"got-informational");
pub(in crate::client) static GOT_HEADERS: Signal<Message> = Signal::first(c"got-headers");
pub(in crate::client) static GOT_BODY: Signal<Message> = Signal::first(c"got-body");
pub(in crate::client) static RESTARTED: Signal<Message> = Signal::first(c"restarted");
pub(in crate::client) static FINISHED: Signal<Message> = Signal::first(c"finished");
pub(in crate::client) static WROTE_BODY_DATA: Signal<Message, (u32,)> =
    Signal::first(c"wrote-body-data");
pub(super) static GOT_BODY_DATA: Signal<Message, (u32,)> = Signal::first(c"got-body-data");
pub(in crate::client) static GOT_CHUNK: Signal<Message, (glib::Bytes,)> =
    Signal::first(c"got-chunk");
pub(super) static NETWORK_EVENT: Signal<Message, (SocketClientEvent, Option<gio::IOStream>)> =
    Signal::first(c"network-event");
pub(super) static ACCEPT_CERTIFICATE: Signal<Message, (TlsCertificate, TlsCertificateFlags), bool> =
    Signal::last(c"accept-certificate");
pub(super) static REQUEST_CERTIFICATE: Signal<Message, (TlsClientConnection,), bool> =
    Signal::last(c"request-certificate");
pub(super) static REQUEST_CERTIFICATE_PASSWORD: Signal<Message, (TlsPassword,), bool> =
    Signal::last(c"request-certificate-password");
static AUTHENTICATE: Signal<Message, (Auth, bool), bool> = Signal::last(c"authenticate");
static CONTENT_SNIFFED: Signal<Message, (String, ParamsTable)> = Signal::first(c"content-sniffed");
static HSTS_ENFORCED: Signal<Message> = Signal::last(c"hsts-enforced");

pub(super) fn install() {
    for signal in [
        &STARTING,
        &WROTE_HEADERS,
        &WROTE_BODY,
        &GOT_INFORMATIONAL,
        &GOT_HEADERS,
        &GOT_BODY,
        &RESTARTED,
        &FINISHED,
        &HSTS_ENFORCED,
    ] {
        signal.install();
    }
    WROTE_BODY_DATA.install();
    GOT_BODY_DATA.install();
    GOT_CHUNK.install();
    NETWORK_EVENT.install();
    ACCEPT_CERTIFICATE.install();
    REQUEST_CERTIFICATE.install();
    REQUEST_CERTIFICATE_PASSWORD.install();
    AUTHENTICATE.install();
    CONTENT_SNIFFED.install();
}

/// What features emit.
impl Message {
    /// A tunnel's request asks the program's message.
    pub(crate) fn emit_authenticate(
        &self,
        auth: &impl glib::object::IsA<Auth>,
        retrying: bool,
    ) -> bool {
        AUTHENTICATE.ask(
            self.tunnel_for().as_ref().unwrap_or(self),
            auth.as_ref(),
            &retrying,
        )
    }

    pub(crate) fn emit_content_sniffed(&self, media_type: &str, params: &Params) {
        CONTENT_SNIFFED.emit(self, &media_type.to_owned(), &ParamsTable(params.clone()));
    }

    pub(crate) fn emit_hsts_enforced(&self) {
        HSTS_ENFORCED.emit(self);
    }
}

macro_rules! connectors {
    ($($(#[$doc:meta])+ $connect:ident => $signal:ident,)+) => {$(
        $(#[$doc])+
        pub fn $connect(&self, handler: impl Fn(&Self) + 'static) -> SignalHandlerId {
            $signal.connect_local(self, handler)
        }
    )+};
}

/// Signals.
impl Message {
    connectors! {
        /// The request is about to be written. Its headers can still be changed.
        connect_starting => STARTING,
        /// The request head was written.
        connect_wrote_headers => WROTE_HEADERS,
        /// The whole request was written.
        connect_wrote_body => WROTE_BODY,
        /// A 1xx response came. Its status and headers are on the message until the next response.
        connect_got_informational => GOT_INFORMATIONAL,
        /// The head of a final response came. A redirect or a challenge may still restart the message.
        connect_got_headers => GOT_HEADERS,
        /// The whole response was read.
        connect_got_body => GOT_BODY,
        /// The message is about to be sent again. A request body that cannot seek must be set anew here.
        connect_restarted => RESTARTED,
        /// The session is done with the message, whether it succeeded or not.
        connect_finished => FINISHED,
        /// An HSTS policy changed the URI to `https`.
        connect_hsts_enforced => HSTS_ENFORCED,
    }

    /// This many bytes of the request body were written.
    pub fn connect_wrote_body_data(
        &self,
        handler: impl Fn(&Self, u32) + 'static,
    ) -> SignalHandlerId {
        WROTE_BODY_DATA.connect_local(self, move |message, size| handler(message, *size))
    }

    /// This many bytes of the response body were received, counted before decoding.
    pub fn connect_got_body_data(&self, handler: impl Fn(&Self, u32) + 'static) -> SignalHandlerId {
        GOT_BODY_DATA.connect_local(self, move |message, size| handler(message, *size))
    }

    /// A piece of the final response's body was read, after decoding.
    pub fn connect_got_chunk(
        &self,
        handler: impl Fn(&Self, &glib::Bytes) + 'static,
    ) -> SignalHandlerId {
        GOT_CHUNK.connect_local(self, handler)
    }

    /// A connection that is opened for this message has made progress.
    pub fn connect_network_event(
        &self,
        handler: impl Fn(&Self, SocketClientEvent, Option<&gio::IOStream>) + 'static,
    ) -> SignalHandlerId {
        NETWORK_EVENT.connect_local(self, move |message, event, stream| {
            handler(message, *event, stream.as_ref())
        })
    }

    /// The server's certificate failed verification. Return `true` to accept it.
    pub fn connect_accept_certificate(
        &self,
        handler: impl Fn(&Self, &TlsCertificate, TlsCertificateFlags) -> bool + 'static,
    ) -> SignalHandlerId {
        ACCEPT_CERTIFICATE.connect_local(self, move |message, certificate, errors| {
            handler(message, certificate, *errors)
        })
    }

    /// The server wants a client certificate. Return `true` and call, now or later,
    /// [`Self::set_tls_client_certificate`].
    pub fn connect_request_certificate(
        &self,
        handler: impl Fn(&Self, &TlsClientConnection) -> bool + 'static,
    ) -> SignalHandlerId {
        REQUEST_CERTIFICATE.connect_local(self, handler)
    }

    /// The client certificate needs a password. Return `true`, set its value now or later,
    /// and then call [`Self::tls_client_certificate_password_request_complete`].
    pub fn connect_request_certificate_password(
        &self,
        handler: impl Fn(&Self, &TlsPassword) -> bool + 'static,
    ) -> SignalHandlerId {
        REQUEST_CERTIFICATE_PASSWORD.connect_local(self, handler)
    }

    /// The server or a proxy wants credentials; the flag says that earlier ones were refused.
    /// Authenticate now, or return `true` and later authenticate or cancel.
    pub fn connect_authenticate(
        &self,
        handler: impl Fn(&Self, &Auth, bool) -> bool + 'static,
    ) -> SignalHandlerId {
        AUTHENTICATE.connect_local(self, move |message, auth, retrying| {
            handler(message, auth, *retrying)
        })
    }

    /// A content sniffer found the media type of the body, and its parameters.
    pub fn connect_content_sniffed(
        &self,
        handler: impl Fn(&Self, &str, &Params) + 'static,
    ) -> SignalHandlerId {
        CONTENT_SNIFFED.connect_local(self, move |message, media_type, params| {
            handler(message, media_type, &params.0)
        })
    }
}
