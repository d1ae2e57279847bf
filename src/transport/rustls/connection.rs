//! The `GTlsServerConnection` that a program gets when it asks for a rustls connection's stream.

#![allow(unsafe_code)]

use std::{
    ffi::{CString, c_char, c_int},
    ptr,
    sync::{Arc, LazyLock, OnceLock},
};

use gio::{TlsProtocolVersion, ffi, prelude::*, subclass::prelude::*};
use glib::{
    ParamSpec, ParamSpecOverride, Value,
    ffi::{GError, GTRUE, gboolean, gpointer},
};
use rustls::ProtocolVersion;

use super::{
    Secured,
    streams::{InputStream, OutputStream},
};
use crate::gobject::{Confined, Shared, vfunc};

glib::wrapper! {
    struct Connection(ObjectSubclass<Imp>)
        @extends gio::TlsConnection, gio::IOStream,
        @implements gio::TlsServerConnection;
}

pub(super) fn new(secured: &Arc<Secured>, base: gio::SocketConnection) -> gio::IOStream {
    let protocol = secured
        .session
        .lock()
        .state()
        .alpn_protocol()
        .map(Vec::from);
    let connection: Connection = glib::Object::new();
    connection.imp().0.get_or_init(|| Parts {
        secured: secured.clone(),
        base: Shared(base),
        input: InputStream::new(secured),
        output: OutputStream::new(secured),
        protocol: protocol.and_then(|protocol| CString::new(protocol).ok()),
    });
    connection.upcast()
}

#[derive(Default)]
struct Imp(OnceLock<Parts>);

struct Parts {
    secured: Arc<Secured>,
    base: Shared<gio::SocketConnection>,
    input: Shared<InputStream>,
    output: Shared<OutputStream>,
    protocol: Option<CString>,
}

#[glib::object_subclass]
impl ObjectSubclass for Imp {
    const NAME: &'static str = type_name!("RustlsConnection");
    type Type = Connection;
    type ParentType = gio::TlsConnection;
    type Interfaces = (gio::TlsServerConnection,);
}

impl Imp {
    fn parts(&self) -> &Parts {
        self.0.get().expect("`new` is the only constructor")
    }
}

impl ObjectImpl for Imp {
    fn properties() -> &'static [ParamSpec] {
        static PROPERTIES: LazyLock<Vec<ParamSpec>> = LazyLock::new(|| {
            let class =
                glib::Class::<gio::TlsConnection>::from_type(gio::TlsConnection::static_type());
            let inherited = class.map(|class| class.list_properties());
            let mode = "authentication-mode";
            (inherited.iter().flatten())
                .filter(|spec| spec.owner_type() == gio::TlsConnection::static_type())
                .map(|spec| ParamSpecOverride::for_class::<gio::TlsConnection>(spec.name()))
                .chain([ParamSpecOverride::for_interface::<gio::TlsServerConnection>(mode)])
                .collect()
        });
        &PROPERTIES
    }

    fn property(&self, _: usize, spec: &ParamSpec) -> Value {
        let parts = self.parts();
        let info = &parts.secured.info;
        let (version, suite) = {
            let session = parts.secured.session.lock();
            let state = session.state();
            (state.protocol_version(), state.negotiated_cipher_suite())
        };
        match spec.name() {
            "base-io-stream" => parts.base.upcast_ref::<gio::IOStream>().to_value(),
            "certificate" => info.certificate.to_value(),
            "database" => (info.database.as_ref().map(Confined::for_any_thread)).to_value(),
            "use-system-certdb" => false.to_value(),
            "authentication-mode" => info.auth_mode.to_value(),
            "peer-certificate" => info.peer_certificate.as_deref().to_value(),
            "peer-certificate-errors" => info.peer_certificate_errors.to_value(),
            "require-close-notify" => parts.input.requires_close_notify().to_value(),
            "advertised-protocols" => info.advertised_protocols.to_value(),
            "negotiated-protocol" => (parts.protocol.as_ref())
                .and_then(|protocol| protocol.to_str().ok())
                .to_value(),
            "protocol-version" if version == Some(ProtocolVersion::TLSv1_3) => {
                TlsProtocolVersion::Tls13.to_value()
            }
            "protocol-version" => TlsProtocolVersion::Tls12.to_value(),
            // rustls' names are IANA's, but for this prefix.
            "ciphersuite-name" => (suite.and_then(|suite| suite.suite().as_str()))
                .map(|name| name.replace("TLS13_", "TLS_"))
                .to_value(),
            _ => spec.default_value().clone(),
        }
    }

    /// The other properties matter only before the handshake.
    fn set_property(&self, _: usize, value: &Value, spec: &ParamSpec) {
        if let ("require-close-notify", Some(parts)) = (spec.name(), self.0.get()) {
            parts.input.require_close_notify(value.get() == Ok(true));
        }
    }
}

impl IOStreamImpl for Imp {
    fn input_stream(&self) -> gio::InputStream {
        self.parts().input.0.clone().upcast()
    }

    fn output_stream(&self) -> gio::OutputStream {
        self.parts().output.0.clone().upcast()
    }

    fn close(&self, cancellable: Option<&gio::Cancellable>) -> Result<(), glib::Error> {
        self.parts().secured.send_close_notify();
        self.parts().base.close(cancellable)
    }
}

// SAFETY: the interface has no methods.
unsafe impl IsImplementable<Imp> for gio::TlsServerConnection {}

// SAFETY: each function has the signature of its slot.
unsafe impl IsSubclassable<Imp> for gio::TlsConnection {
    fn class_init(class: &mut glib::Class<Self>) {
        Self::parent_class_init::<Imp>(class);
        let class = class.as_mut();
        class.handshake = Some(handshake);
        class.handshake_async = Some(handshake_async);
        class.handshake_finish = Some(handshake_finish);
        class.get_negotiated_protocol = Some(negotiated_protocol);
    }
}

/// The handshake is over before the object exists, and TLS is never renegotiated.
extern "C" fn handshake(
    _: *mut ffi::GTlsConnection,
    _: *mut ffi::GCancellable,
    _: *mut *mut GError,
) -> gboolean {
    GTRUE
}

unsafe extern "C" fn handshake_async(
    connection: *mut ffi::GTlsConnection,
    priority: c_int,
    cancellable: *mut ffi::GCancellable,
    callback: ffi::GAsyncReadyCallback,
    data: gpointer,
) {
    // SAFETY: gio passes our instance, which the task keeps alive until it has called back.
    unsafe {
        let task = ffi::g_task_new(connection.cast(), cancellable, callback, data);
        ffi::g_task_set_priority(task, priority);
        ffi::g_task_return_boolean(task, GTRUE);
        glib::gobject_ffi::g_object_unref(task.cast());
    }
}

unsafe extern "C" fn handshake_finish(
    _: *mut ffi::GTlsConnection,
    result: *mut ffi::GAsyncResult,
    error: *mut *mut GError,
) -> gboolean {
    // SAFETY: the result is the task from `handshake_async`, which the function checks.
    unsafe { ffi::g_task_propagate_boolean(result.cast(), error) }
}

unsafe extern "C" fn negotiated_protocol(connection: *mut ffi::GTlsConnection) -> *const c_char {
    // SAFETY: gio passes our instance, which owns the string.
    let parts = unsafe { vfunc::instance::<Imp>(connection.cast()) }.parts();
    parts
        .protocol
        .as_deref()
        .map_or(ptr::null(), |protocol| protocol.as_ptr())
}
