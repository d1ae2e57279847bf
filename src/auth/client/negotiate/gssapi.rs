//! One SPNEGO exchange, through the system's GSSAPI. Any step may wait for a KDC.

use libgssapi::{
    context::{ClientCtx, CtxFlags},
    error::Error,
    name::Name,
    oid::{GSS_MECH_SPNEGO, GSS_NT_HOSTBASED_SERVICE},
};

use crate::gobject::LOG_DOMAIN;

pub(super) struct Context(ClientCtx);

impl Context {
    /// An exchange with the HTTP service of `host`, and its first token. Nothing is delegated.
    pub(super) fn start(host: &str) -> Option<(Self, Vec<u8>)> {
        let service = format!("HTTP@{host}");
        let service = report(Name::new(
            service.as_bytes(),
            Some(GSS_NT_HOSTBASED_SERVICE),
        ))?;
        let mut context = ClientCtx::new(None, service, CtxFlags::empty(), Some(GSS_MECH_SPNEGO));
        let token = report(context.step(None, None))??.to_vec();
        Some((Self(context), token))
    }

    /// The token that follows the server's, if the exchange goes on.
    pub(super) fn step(mut self, token: &[u8]) -> Option<(Self, Vec<u8>)> {
        let token = report(self.0.step(Some(token), None))??.to_vec();
        Some((self, token))
    }
}

/// Having no ticket is ordinary, so a failure is only a debug message.
fn report<T>(result: Result<T, Error>) -> Option<T> {
    let log = |error| glib::g_debug!(LOG_DOMAIN, "Negotiate failed: {error}");
    result.map_err(log).ok()
}
