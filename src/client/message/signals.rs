//! The signals of `Message`.

use gio::{
    SocketClientEvent, TlsCertificate, TlsCertificateFlags, TlsClientConnection, TlsPassword,
};
use glib::SignalHandlerId;

use super::Message;
use crate::{
    Auth, Params,
    gobject::{Signal, panics::Panic},
    http::params_value::ParamsTable,
};

pub(crate) static STARTING: Signal<Message> = Signal::first(c"starting").on_panic(fail);
pub(crate) static WROTE_HEADERS: Signal<Message> = Signal::first(c"wrote-headers").on_panic(fail);
pub(crate) static WROTE_BODY: Signal<Message> = Signal::first(c"wrote-body").on_panic(fail);
pub(crate) static GOT_INFORMATIONAL: Signal<Message> =
    Signal::first(c"got-informational").on_panic(fail);
pub(crate) static GOT_HEADERS: Signal<Message> = Signal::first(c"got-headers").on_panic(fail);
pub(crate) static GOT_BODY: Signal<Message> = Signal::first(c"got-body");
pub(crate) static RESTARTED: Signal<Message> = Signal::first(c"restarted").on_panic(fail);
pub(crate) static FINISHED: Signal<Message> = Signal::first(c"finished");
pub(crate) static WROTE_BODY_DATA: Signal<Message, (u32,)> =
    Signal::first(c"wrote-body-data").on_panic(fail);
pub(crate) static GOT_BODY_DATA: Signal<Message, (u32,)> =
    Signal::first(c"got-body-data").on_panic(fail);
pub(crate) static GOT_CHUNK: Signal<Message, (glib::Bytes,)> =
    Signal::first(c"got-chunk").on_panic(fail);
pub(super) static NETWORK_EVENT: Signal<Message, (SocketClientEvent, Option<gio::IOStream>)> =
    Signal::first(c"network-event").on_panic(fail);
pub(super) static ACCEPT_CERTIFICATE: Signal<Message, (TlsCertificate, TlsCertificateFlags), bool> =
    Signal::last(c"accept-certificate").on_panic(fail);
pub(super) static REQUEST_CERTIFICATE: Signal<Message, (TlsClientConnection,), bool> =
    Signal::last(c"request-certificate").on_panic(fail);
pub(super) static REQUEST_CERTIFICATE_PASSWORD: Signal<Message, (TlsPassword,), bool> =
    Signal::last(c"request-certificate-password").on_panic(fail);
pub(crate) static ACCEPT_REDIRECT: Signal<Message, (glib::Uri,), bool> =
    Signal::last(c"accept-redirect").unanimous().on_panic(fail);
static AUTHENTICATE: Signal<Message, (Auth, bool), bool> =
    Signal::last(c"authenticate").on_panic(fail);
static CONTENT_SNIFFED: Signal<Message, (String, ParamsTable)> =
    Signal::first(c"content-sniffed").on_panic(fail);
static HSTS_ENFORCED: Signal<Message> = Signal::last(c"hsts-enforced").on_panic(fail);

fn fail(message: &Message, panic: Panic) {
    let text = format!("A handler panicked: {}", panic.text());
    message.fail(glib::Error::new(gio::IOErrorEnum::Failed, &text));
}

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
    ACCEPT_REDIRECT.install();
    AUTHENTICATE.install();
    CONTENT_SNIFFED.install();
    crate::content::decoder::REQUEST_COMPRESSION_DICTIONARY.install();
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

/// Each signal's two methods: for a handler that stays on its thread, and for one that need not.
macro_rules! connectors {
    ($(
        $(#[$doc:meta])+
        $connect:ident, $send:ident => $signal:ident($($name:ident: $type:ty = $value:expr),*) $(-> $result:ty)?;
    )+) => {$(
        $(#[$doc])+
        pub fn $connect(&self, handler: impl Fn(&Self $(, $type)*) $(-> $result)? + 'static) -> SignalHandlerId {
            $signal.connect_local(self, move |message $(, $name)*| handler(message $(, $value)*))
        }

        #[doc = concat!("Like [`Self::", stringify!($connect), "`], for a message that any thread may send.")]
        pub fn $send(
            &self,
            handler: impl Fn(&Self $(, $type)*) $(-> $result)? + Send + Sync + 'static,
        ) -> SignalHandlerId {
            $signal.connect(self, move |message $(, $name)*| handler(message $(, $value)*))
        }
    )+};
}

/// Signals.
impl Message {
    connectors! {
        /// The request is about to be written. Its headers can still be changed.
        connect_starting, connect_starting_send => STARTING();
        /// The request head was written.
        connect_wrote_headers, connect_wrote_headers_send => WROTE_HEADERS();
        /// This many bytes of the request body were written.
        connect_wrote_body_data, connect_wrote_body_data_send
            => WROTE_BODY_DATA(size: u32 = *size);
        /// The whole request was written.
        connect_wrote_body, connect_wrote_body_send => WROTE_BODY();
        /// A 1xx response came. Its status and headers are on the message until the next response.
        connect_got_informational, connect_got_informational_send => GOT_INFORMATIONAL();
        /// The head of a final response came. A redirect or a challenge may still restart the message.
        connect_got_headers, connect_got_headers_send => GOT_HEADERS();
        /// This many bytes of the response body were received, with their framing and before decoding.
        connect_got_body_data, connect_got_body_data_send
            => GOT_BODY_DATA(size: u32 = *size);
        /// A piece of the final response's body was read, after decoding.
        connect_got_chunk, connect_got_chunk_send
            => GOT_CHUNK(chunk: &glib::Bytes = chunk);
        /// The whole response was read.
        connect_got_body, connect_got_body_send => GOT_BODY();
        /// A redirect leads to this URI. Unless every handler returns `true`, the redirect is the response.
        connect_accept_redirect, connect_accept_redirect_send
            => ACCEPT_REDIRECT(uri: &glib::Uri = uri) -> bool;
        /// The message is about to be sent again. A request body that cannot seek must be set anew here.
        connect_restarted, connect_restarted_send => RESTARTED();
        /// The session is done with the message, whether it succeeded or not.
        connect_finished, connect_finished_send => FINISHED();
        /// An HSTS policy changed the URI to `https`.
        connect_hsts_enforced, connect_hsts_enforced_send => HSTS_ENFORCED();
        /// A connection that is opened for this message has made progress.
        connect_network_event, connect_network_event_send
            => NETWORK_EVENT(event: SocketClientEvent = *event, stream: Option<&gio::IOStream> = stream.as_ref());
        /// The server's certificate failed verification. Return `true` to accept it.
        connect_accept_certificate, connect_accept_certificate_send
            => ACCEPT_CERTIFICATE(certificate: &TlsCertificate = certificate, errors: TlsCertificateFlags = *errors) -> bool;
        /// The server wants a client certificate. Return `true` and call, now or later,
        /// [`Self::set_tls_client_certificate`].
        connect_request_certificate, connect_request_certificate_send
            => REQUEST_CERTIFICATE(connection: &TlsClientConnection = connection) -> bool;
        /// The client certificate needs a password. Return `true`, set its value now or later,
        /// and then call [`Self::tls_client_certificate_password_request_complete`].
        connect_request_certificate_password, connect_request_certificate_password_send
            => REQUEST_CERTIFICATE_PASSWORD(password: &TlsPassword = password) -> bool;
        /// The server or a proxy wants credentials; the flag says that earlier ones were refused.
        /// Authenticate now, or return `true` and later authenticate or cancel.
        connect_authenticate, connect_authenticate_send
            => AUTHENTICATE(auth: &Auth = auth, retrying: bool = *retrying) -> bool;
        /// A content sniffer found the media type of the body, and its parameters.
        connect_content_sniffed, connect_content_sniffed_send
            => CONTENT_SNIFFED(media_type: &str = media_type, params: &Params = &params.0);
    }
}
