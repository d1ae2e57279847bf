//! The state and the properties of [`ServerMessage`](super::ServerMessage).

use std::{
    any::Any,
    sync::{
        Arc, LazyLock, OnceLock,
        atomic::{AtomicBool, AtomicU32},
    },
    task::Waker,
};

use glib::{ParamSpec, ParamSpecFlags, ParamSpecObject, Value, prelude::*, subclass::prelude::*};
use parking_lot::Mutex;

use super::{
    lifecycle::{Flow, MessagePhase},
    request_stream::{BodyProgress, RequestStream},
    signals, spare,
};
use crate::{
    AuthDomain, Encoding, HttpVersion, MessageBody, MessageHeaders, Method, SharedStr, Status,
    gobject::{Confined, WriteOnce},
    server::{connection::Connection, target::Target},
};

pub struct ServerMessage {
    /// Unset only in a message that a program made with `g_object_new`.
    pub(super) connection: WriteOnce<Arc<Connection>>,
    pub(super) method: WriteOnce<Method>,
    pub(super) target: WriteOnce<Target>,
    pub(super) request_headers: MessageHeaders,
    pub(super) response_headers: MessageHeaders,
    pub(super) response_body: MessageBody,
    // Most requests need none of these four.
    pub(super) request_body: OnceLock<MessageBody>,
    pub(super) request_stream: OnceLock<Box<RequestStream>>,
    pub(super) request_trailers: OnceLock<MessageHeaders>,
    pub(super) response_trailers: OnceLock<MessageHeaders>,
    /// What an auth scheme remembers of this request.
    pub(super) auth_state: OnceLock<Box<dyn Any + Send + Sync>>,
    pub(super) state: Mutex<State>,
    /// Set when the message is first paused or ends, and never cleared. Until then, checking for
    /// either needs no lock.
    pub(super) needs_state_check: AtomicBool,
    /// How many calls that run the program's handlers are on the stack of the server's thread.
    pub(super) handler_depth: AtomicU32,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) status: Status,
    pub(super) reason: Option<SharedStr>,
    pub(super) version: HttpVersion,
    pub(super) phase: MessagePhase,
    pub(super) flow: Flow,
    /// A handler has panicked or called `fail`, and the exchange is yet to deal with that.
    pub(super) has_failed: bool,
    /// What a failed handler answers, if not 500.
    pub(super) failure_status: Option<Status>,
    pub(super) body_progress: BodyProgress,
    pub(super) is_event_stream: bool,
    pub(super) waker: Option<Waker>,
    pub(super) authenticated: Option<(SharedStr, AuthDomain)>,
    pub(super) response_stream: Option<(Confined<gio::InputStream>, Option<u64>)>,
}

#[glib::object_subclass]
impl ObjectSubclass for ServerMessage {
    const NAME: &'static str = type_name!("ServerMessage");
    type Type = super::ServerMessage;

    fn new() -> Self {
        let (request_headers, response_headers, response_body) = spare::take();
        response_headers
            .lock()
            .assume_encoding(Encoding::ContentLength);
        Self {
            connection: WriteOnce::new(),
            method: WriteOnce::new(),
            target: WriteOnce::new(),
            request_headers,
            response_headers,
            response_body,
            request_body: OnceLock::new(),
            request_stream: OnceLock::new(),
            request_trailers: OnceLock::new(),
            response_trailers: OnceLock::new(),
            auth_state: OnceLock::new(),
            state: Mutex::default(),
            needs_state_check: AtomicBool::new(false),
            handler_depth: AtomicU32::new(0),
        }
    }

    fn class_init(class: &mut Self::Class) {
        crate::gobject::keep_plain_notify::<Self>(class);
        signals::install();
    }
}

impl Drop for ServerMessage {
    fn drop(&mut self) {
        spare::keep(
            &mut self.request_headers,
            &mut self.response_headers,
            &mut self.response_body,
        );
    }
}

impl ObjectImpl for ServerMessage {
    fn properties() -> &'static [ParamSpec] {
        static PROPERTIES: LazyLock<[ParamSpec; 2]> = LazyLock::new(|| {
            [
                ParamSpecObject::builder::<gio::TlsCertificate>("tls-peer-certificate")
                    .read_only()
                    .build(),
                ParamSpecFlags::builder::<gio::TlsCertificateFlags>("tls-peer-certificate-errors")
                    .read_only()
                    .build(),
            ]
        });
        &*PROPERTIES
    }

    fn property(&self, _: usize, spec: &ParamSpec) -> Value {
        match spec.name() {
            "tls-peer-certificate" => self.obj().tls_peer_certificate().to_value(),
            _ => self.obj().tls_peer_certificate_errors().to_value(),
        }
    }
}
