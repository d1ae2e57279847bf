//! The state and the properties of `Message`.

use std::{
    any::Any,
    sync::{Arc, LazyLock, OnceLock, atomic::AtomicBool},
    time::Duration,
};

use glib::{ParamSpec, Type, Uri, Value, prelude::*, subclass::prelude::*};
use parking_lot::Mutex;

use super::{
    ConnectionInfo, MessageFlags, MessagePriority, QueueTicket, body::RequestBody,
    cancellable::BlockingCancellable, signals,
};
use crate::{
    HttpVersion, MessageHeaders, MessageHeadersType, MessageMetrics, Method, SharedStr, Status,
    gobject::{Shared, seconds, tls_interaction::TlsPrompt},
    runtime::Wakers,
};

/// No lock here is taken while another is held, except by the closure of `with_state`.
pub struct Message {
    pub(super) state: Mutex<State>,
    pub(super) request_headers: MessageHeaders,
    pub(super) response_headers: MessageHeaders,
    pub(super) request_trailers: OnceLock<MessageHeaders>,
    pub(super) response_trailers: OnceLock<MessageHeaders>,
    pub(super) metrics: OnceLock<Box<MessageMetrics>>,
    pub(super) feature_states: Mutex<Vec<Box<dyn Any + Send>>>,
    /// Whether `State::disabled` has entries, so that hooks need not lock the state.
    pub(super) disables_features: AtomicBool,
    pub(super) aborted: AtomicBool,
    pub(super) is_requeued: AtomicBool,
    /// The task that is sending or reading the message, which an abort wakes.
    pub(super) sender: Wakers,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) method: Method,
    pub(super) uri: Option<Uri>,
    pub(super) body: Option<RequestBody>,
    pub(super) flags: MessageFlags,
    pub(super) priority: MessagePriority,
    pub(super) highest_version: Option<HttpVersion>,
    pub(super) first_party: Option<Uri>,
    pub(super) site_for_cookies: Option<Uri>,
    pub(super) is_top_level_navigation: bool,
    pub(super) is_options_ping: bool,
    pub(super) disabled: Vec<Type>,
    pub(super) client_certificate: Option<Shared<gio::TlsCertificate>>,
    pub(super) tunnel_for: Option<super::Message>,
    pub(super) io_priority: glib::Priority,
    pub(super) total_timeout: Option<Duration>,
    pub(super) max_response_body_size: Option<u64>,

    pub(super) queue_state: QueueState,
    /// Cancels the blocking gio calls that are made for the message.
    pub(super) cancellable: BlockingCancellable,
    /// Why the message was aborted, unless it was simply cancelled.
    pub(super) failure: Option<glib::Error>,
    pub(super) queue_ticket: Option<QueueTicket>,
    /// The `Host` header that the session added. It follows the URI, unlike a program's own.
    pub(super) added_host: Option<String>,
    pub(super) connection: Option<Arc<ConnectionInfo>>,
    pub(super) prompt: Option<TlsPrompt>,
    pub(super) lacked_certificate: bool,
    pub(super) has_body_failed: bool,
    pub(super) http_version: HttpVersion,
    pub(super) status: Status,
    pub(super) reason: Option<SharedStr>,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) enum QueueState {
    #[default]
    Idle,
    Queued {
        blocking: bool,
    },
}

/// In the order of [`PROPERTIES`].
#[derive(Clone, Copy)]
pub(super) enum Property {
    Method,
    Uri,
    HttpVersion,
    Flags,
    StatusCode,
    ReasonPhrase,
    FirstParty,
    TlsPeerCertificate,
    TlsPeerCertificateErrors,
    TlsProtocolVersion,
    TlsCiphersuiteName,
    RemoteAddress,
    Priority,
    SiteForCookies,
    IsTopLevelNavigation,
    IsOptionsPing,
    TotalTimeout,
    MaxResponseBodySize,
}

pub(super) static PROPERTIES: LazyLock<Vec<ParamSpec>> = LazyLock::new(|| {
    use glib::{
        ParamSpecBoolean, ParamSpecBoxed, ParamSpecEnum, ParamSpecFlags, ParamSpecObject,
        ParamSpecString, ParamSpecUInt,
    };

    vec![
        ParamSpecString::builder("method")
            .default_value("GET")
            .build(),
        ParamSpecBoxed::builder::<Uri>("uri").build(),
        ParamSpecEnum::builder::<HttpVersion>("http-version")
            .read_only()
            .build(),
        ParamSpecFlags::builder::<MessageFlags>("flags").build(),
        ParamSpecUInt::builder("status-code")
            .maximum(999)
            .read_only()
            .build(),
        ParamSpecString::builder("reason-phrase")
            .read_only()
            .build(),
        ParamSpecBoxed::builder::<Uri>("first-party").build(),
        ParamSpecObject::builder::<gio::TlsCertificate>("tls-peer-certificate")
            .read_only()
            .build(),
        ParamSpecFlags::builder::<gio::TlsCertificateFlags>("tls-peer-certificate-errors")
            .read_only()
            .build(),
        ParamSpecEnum::builder_with_default(
            "tls-protocol-version",
            gio::TlsProtocolVersion::Unknown,
        )
        .read_only()
        .build(),
        ParamSpecString::builder("tls-ciphersuite-name")
            .read_only()
            .build(),
        ParamSpecObject::builder::<gio::SocketAddress>("remote-address")
            .read_only()
            .build(),
        ParamSpecEnum::builder::<MessagePriority>("priority").build(),
        ParamSpecBoxed::builder::<Uri>("site-for-cookies").build(),
        ParamSpecBoolean::builder("is-top-level-navigation").build(),
        ParamSpecBoolean::builder("is-options-ping").build(),
        seconds::property("total-timeout", None),
        glib::ParamSpecInt64::builder("max-response-body-size")
            .minimum(-1)
            .default_value(-1)
            .build(),
        ParamSpecBoxed::builder::<MessageHeaders>("request-headers")
            .read_only()
            .build(),
        ParamSpecBoxed::builder::<MessageHeaders>("response-headers")
            .read_only()
            .build(),
    ]
});

#[glib::object_subclass]
impl ObjectSubclass for Message {
    const NAME: &'static str = type_name!("Message");
    type Type = super::Message;

    /// Registering a type from `class_init` can deadlock with another thread that registers it too.
    fn type_init(_: &mut glib::subclass::InitializingType<Self>) {
        crate::Auth::ensure_type();
        gio::IOStream::ensure_type();
        gio::SocketAddress::ensure_type();
        gio::TlsCertificate::ensure_type();
        gio::TlsClientConnection::ensure_type();
        gio::TlsPassword::ensure_type();
    }

    fn class_init(class: &mut Self::Class) {
        crate::gobject::keep_plain_notify::<Self>(class);
        signals::install();
    }

    fn new() -> Self {
        Self {
            state: Mutex::default(),
            request_headers: MessageHeaders::new(MessageHeadersType::Request),
            response_headers: MessageHeaders::new(MessageHeadersType::Response),
            request_trailers: OnceLock::new(),
            response_trailers: OnceLock::new(),
            metrics: OnceLock::new(),
            feature_states: Mutex::default(),
            disables_features: AtomicBool::new(false),
            aborted: AtomicBool::new(false),
            is_requeued: AtomicBool::new(false),
            sender: Wakers::default(),
        }
    }
}

impl ObjectImpl for Message {
    fn properties() -> &'static [ParamSpec] {
        &PROPERTIES
    }

    fn property(&self, _: usize, property: &ParamSpec) -> Value {
        let message = self.obj();
        match property.name() {
            "method" => message.method().to_value(),
            "uri" => message.try_uri().into(),
            "http-version" => message.http_version().into(),
            "flags" => message.flags().into(),
            "status-code" => u32::from(message.status()).into(),
            "reason-phrase" => message.reason_phrase().as_deref().to_value(),
            "first-party" => message.first_party().into(),
            "tls-peer-certificate" => message.tls_peer_certificate().into(),
            "tls-peer-certificate-errors" => message.tls_peer_certificate_errors().into(),
            "tls-protocol-version" => message.tls_protocol_version().into(),
            "tls-ciphersuite-name" => message.tls_ciphersuite_name().as_deref().to_value(),
            "remote-address" => message.remote_address().into(),
            "priority" => message.priority().into(),
            "site-for-cookies" => message.site_for_cookies().into(),
            "is-top-level-navigation" => message.is_top_level_navigation().into(),
            "is-options-ping" => message.is_options_ping().into(),
            "total-timeout" => seconds::from_duration(message.total_timeout()).into(),
            "max-response-body-size" => (message.max_response_body_size())
                .map_or(-1, |size| size.try_into().unwrap_or(i64::MAX))
                .into(),
            "request-headers" => self.request_headers.to_value(),
            _ => self.response_headers.to_value(),
        }
    }

    fn set_property(&self, _: usize, value: &Value, property: &ParamSpec) {
        if crate::gobject::utf8::refuses(property, value) {
            return;
        }
        let message = self.obj();
        match property.name() {
            "method" => message.set_method(value.get::<&str>().unwrap_or_default()),
            "uri" => match value.get() {
                Ok(uri) => message.set_uri(&uri),
                Err(_) => critical!("A message's URI cannot be unset"),
            },
            "flags" => message.set_flags(value.get().unwrap_or_default()),
            "first-party" => message.set_first_party(value.get().ok().as_ref()),
            "priority" => message.set_priority(value.get().unwrap_or_default()),
            "site-for-cookies" => message.set_site_for_cookies(value.get().ok().as_ref()),
            "is-top-level-navigation" => {
                message.set_is_top_level_navigation(value.get().unwrap_or_default())
            }
            "total-timeout" => {
                message.set_total_timeout(value.get().ok().and_then(seconds::to_duration))
            }
            "max-response-body-size" => {
                message.set_max_response_body_size(value.get().unwrap_or(-1i64).try_into().ok())
            }
            _ => message.set_is_options_ping(value.get().unwrap_or_default()),
        }
    }
}
