//! Session tickets that expire.
//!
//! rustls encrypts tickets and replaces their key every six hours, but only when a handshake
//! makes it look at the clock. On a quiet server an old ticket would stay valid, so each
//! carries the time of its issue.

use std::sync::Arc;

use rustls::{crypto::ring::Ticketer, pki_types::UnixTime, server::ProducesTickets};

use crate::limits::TLS_TICKET_LIFETIME;

#[derive(Debug)]
pub(super) struct Tickets(Arc<dyn ProducesTickets>);

impl Tickets {
    /// Tickets under new random keys.
    pub(super) fn new() -> Option<Self> {
        Ticketer::new().ok().map(Self)
    }

    fn decrypt_at(&self, ticket: &[u8], now: u64) -> Option<Vec<u8>> {
        let mut session = self.0.decrypt(ticket)?;
        let (rest, &issued) = session.split_last_chunk()?;
        let age = now.abs_diff(u64::from_be_bytes(issued));
        session.truncate(rest.len());
        (age <= u64::from(TLS_TICKET_LIFETIME)).then_some(session)
    }
}

impl ProducesTickets for Tickets {
    fn enabled(&self) -> bool {
        true
    }

    fn lifetime(&self) -> u32 {
        TLS_TICKET_LIFETIME
    }

    fn encrypt(&self, session: &[u8]) -> Option<Vec<u8>> {
        let issued = UnixTime::now().as_secs().to_be_bytes();
        self.0.encrypt(&[session, &issued].concat())
    }

    fn decrypt(&self, ticket: &[u8]) -> Option<Vec<u8>> {
        self.decrypt_at(ticket, UnixTime::now().as_secs())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ticket_opens_only_under_its_keys_and_within_its_lifetime() {
        let tickets = Tickets::new().unwrap();
        let ticket = tickets.encrypt(b"session").unwrap();
        let expiry = UnixTime::now().as_secs() + u64::from(TLS_TICKET_LIFETIME);
        assert_eq!(tickets.decrypt(&ticket).unwrap(), b"session");
        assert!(tickets.decrypt_at(&ticket, expiry - 600).is_some());
        assert_eq!(tickets.decrypt_at(&ticket, expiry + 1), None);
        assert_eq!(Tickets::new().unwrap().decrypt(&ticket), None);
    }

    #[test]
    fn a_key_outlasts_the_tickets_that_it_encrypts() {
        // rustls reports two periods: one in which a key encrypts, and one in which it still decrypts.
        assert!(Ticketer::new().unwrap().lifetime() / 2 >= TLS_TICKET_LIFETIME);
    }
}
