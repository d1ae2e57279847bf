//! Telling clients on which ports the server takes QUIC (RFC 7838).

use parking_lot::RwLock;

use super::connection::{Connection, Security};
use crate::SharedStr;

/// The value of `Alt-Svc` for each such port.
#[derive(Default)]
pub(super) struct AltSvc(RwLock<Vec<(u16, SharedStr)>>);

impl AltSvc {
    pub(super) fn add(&self, port: u16) {
        let value = format!("h3=\":{port}\"; ma=86400");
        self.0.write().push((port, value.as_str().into()));
    }

    pub(super) fn clear(&self) {
        self.0.write().clear();
    }

    /// What the responses on `connection` advertise.
    pub(super) fn of(&self, connection: &Connection) -> Option<SharedStr> {
        (connection.security == Security::Tls).then_some(())?;
        let port = connection.endpoints.local_port(connection.socket())?;
        let ports = self.0.read();
        Some(ports.iter().find(|it| it.0 == port)?.1.clone())
    }
}
