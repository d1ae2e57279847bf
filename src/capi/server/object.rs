//! `SoupServer`.

use std::{
    ffi::{c_char, c_int, c_uint},
    os::fd::{BorrowedFd, FromRawFd, OwnedFd},
    ptr,
};

use gio::ffi::GAsyncReadyCallback;
use glib::ffi::GHashTable;

use crate::{
    AuthDomain, Server, ServerListenOptions, ServerMessage,
    capi::{
        client::task::{self, Task},
        prelude::*,
    },
    http::Table,
    runtime,
    server::{Handler, Stage, check_listening, invalid},
};

type Callback = unsafe extern "C" fn(
    Lent<Server>,
    Lent<ServerMessage>,
    *const c_char,
    *mut GHashTable,
    gpointer,
);

get_types! {
    soup_server_get_type => Server,
    soup_server_listen_options_get_type => ServerListenOptions,
}

fn options(bits: c_uint) -> ServerListenOptions {
    ServerListenOptions::from_bits_truncate(bits)
}

fn port(number: c_uint) -> Result<u16, glib::Error> {
    number
        .try_into()
        .map_err(|_| invalid(&format!("{number} is not a port")))
}

fn handler(callback: Callback, data: UserData) -> Handler {
    Handler::new(move |server, message, path, query| {
        let query = query.map(Table::from);
        let query = query.as_ref().map_or(ptr::null_mut(), Table::as_ptr);
        // SAFETY: the caller gave this callback for this data, and the arguments outlive the call.
        unsafe {
            callback(
                server.into(),
                message.into(),
                path.as_ptr(),
                query,
                data.get(),
            )
        }
    })
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_set_tls_certificate(
    server: Obj<Server>,
    certificate: Opt<Obj<gio::TlsCertificate>>,
) {
    args!(server, certificate);
    server.set_property("tls-certificate", certificate.as_deref());
}

getters! {
    server: Obj<Server>;
    soup_server_get_tls_certificate -> Lent<gio::TlsCertificate> = server.tls_certificate();
    soup_server_get_tls_database -> Lent<gio::TlsDatabase> = server.tls_database();
    soup_server_get_tls_auth_mode -> c_int = server.tls_auth_mode().into_glib();
    soup_server_is_https -> Bool = server.is_https();
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_add_tls_certificate(
    server: Obj<Server>,
    hostname: Str,
    certificate: Obj<gio::TlsCertificate>,
    error: ErrorOut,
) -> Bool {
    args!(server, hostname, certificate);
    error.succeeded(server.add_tls_certificate(hostname, &*certificate))
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_remove_tls_certificate(server: Obj<Server>, hostname: Str) -> Bool {
    args!(server, hostname);
    server.remove_tls_certificate(hostname).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_set_ssl_cert_file(
    server: Obj<Server>,
    certificate: RawStr,
    key: RawStr,
    error: ErrorOut,
) -> Bool {
    use std::{ffi::OsStr, os::unix::ffi::OsStrExt};
    args!(server, certificate, key);
    error
        .succeeded(server.set_ssl_cert_file(OsStr::from_bytes(certificate), OsStr::from_bytes(key)))
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_set_tls_database(
    server: Obj<Server>,
    database: Opt<Obj<gio::TlsDatabase>>,
) {
    args!(server, database);
    server.set_property("tls-database", database.as_deref());
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_set_tls_auth_mode(
    server: Obj<Server>,
    mode: Enum<gio::TlsAuthenticationMode>,
) {
    args!(server, mode);
    server.set_tls_auth_mode(mode);
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_listen(
    server: Obj<Server>,
    address: Obj<gio::SocketAddress>,
    bits: c_uint,
    error: ErrorOut,
) -> Bool {
    args!(server, address);
    error.succeeded(server.listen(&*address, options(bits)))
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_listen_all(
    server: Obj<Server>,
    number: c_uint,
    bits: c_uint,
    error: ErrorOut,
) -> Bool {
    args!(server);
    error.succeeded(port(number).and_then(|port| server.listen_all(port, options(bits))))
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_listen_local(
    server: Obj<Server>,
    number: c_uint,
    bits: c_uint,
    error: ErrorOut,
) -> Bool {
    args!(server);
    error.succeeded(port(number).and_then(|port| server.listen_local(port, options(bits))))
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_listen_socket(
    server: Obj<Server>,
    socket: Obj<gio::Socket>,
    bits: c_uint,
    error: ErrorOut,
) -> Bool {
    args!(server, socket);
    error.succeeded(server.listen_socket(&*socket, options(bits)))
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_listen_fd(
    server: Obj<Server>,
    fd: c_int,
    bits: c_uint,
    error: ErrorOut,
) -> Bool {
    args!(server);
    error.succeeded(server.listen_with(options(bits), || {
        if fd < 0 {
            return Err(invalid("The descriptor is negative"));
        }
        // SAFETY: the caller passes its descriptor, and gives it up if it is fit for use.
        let fd = unsafe {
            check_listening(BorrowedFd::borrow_raw(fd)).map(|()| OwnedFd::from_raw_fd(fd))
        };
        Ok(vec![gio::Socket::from_fd(fd?)?])
    }))
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_listen_activated(
    server: Obj<Server>,
    bits: c_uint,
    error: ErrorOut,
) -> Bool {
    args!(server);
    error.succeeded(server.listen_activated(options(bits)))
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_accept_iostream(
    server: Obj<Server>,
    stream: Obj<gio::IOStream>,
    local: Opt<Obj<gio::SocketAddress>>,
    remote: Opt<Obj<gio::SocketAddress>>,
    error: ErrorOut,
) -> Bool {
    args!(server, stream, local, remote);
    error.succeeded(server.accept_iostream(&*stream, local.as_deref(), remote.as_deref()))
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_get_uris(server: Obj<Server>) -> SList<Owned<glib::Uri>> {
    args!(server);
    server.uris().into_iter().collect()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_get_listeners(server: Obj<Server>) -> SList<Lent<gio::Socket>> {
    args!(server);
    server.listeners().into_iter().collect()
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_disconnect(server: Obj<Server>) {
    args!(server);
    server.disconnect();
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_shutdown_async(
    server: Obj<Server>,
    cancellable: Opt<Obj<gio::Cancellable>>,
    callback: GAsyncReadyCallback,
    data: gpointer,
) {
    args!(server, cancellable);
    let (server, cancellable) = (server.clone(), cancellable.as_deref().cloned());
    let tag = soup_server_shutdown_async as gpointer;
    let task = Task::new(
        &server,
        cancellable.as_ref(),
        callback,
        data,
        tag,
        glib::ffi::G_PRIORITY_DEFAULT,
    );
    let drained = server.shutdown_future();
    task.run(async move {
        let drained = async {
            drained.await;
            Ok(())
        };
        let outcome = runtime::cancellable(cancellable.as_ref(), drained).await;
        outcome.inspect_err(|_| server.disconnect())
    });
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_shutdown_finish(
    server: Obj<Server>,
    result: Obj<gio::AsyncResult>,
    error: ErrorOut,
) -> Bool {
    args!(server, result);
    error.succeeded(task::finish(&*server, &result))
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_add_handler(
    server: Obj<Server>,
    path: Opt<Str>,
    callback: Option<Callback>,
    data: gpointer,
    destroy: GDestroyNotify,
) {
    args!(server, path, callback);
    server.add_route(
        path,
        Stage::Normal,
        handler(callback, UserData::new(data, destroy)),
    );
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_add_early_handler(
    server: Obj<Server>,
    path: Opt<Str>,
    callback: Option<Callback>,
    data: gpointer,
    destroy: GDestroyNotify,
) {
    args!(server, path, callback);
    server.add_route(
        path,
        Stage::Early,
        handler(callback, UserData::new(data, destroy)),
    );
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_remove_handler(server: Obj<Server>, path: Opt<Str>) {
    args!(server, path);
    server.remove_handler(path);
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_add_auth_domain(server: Obj<Server>, domain: Obj<AuthDomain>) {
    args!(server, domain);
    server.add_auth_domain(&*domain);
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_remove_auth_domain(server: Obj<Server>, domain: Obj<AuthDomain>) {
    args!(server, domain);
    server.remove_auth_domain(&*domain);
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_pause_message(_server: Obj<Server>, message: Obj<ServerMessage>) {
    args!(_server, message);
    message.pause();
}

#[unsafe(no_mangle)]
extern "C" fn soup_server_unpause_message(_server: Obj<Server>, message: Obj<ServerMessage>) {
    args!(_server, message);
    message.unpause();
}
