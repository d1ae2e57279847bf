//! Where each connection stands in its NTLM handshake.
//!
//! ```text
//!   (none) ── negotiate ──► Offered ── challenge ──► Challenged ── authenticate ──► Answered
//!     ▲                        │                                                       │
//!     └────────────────────────┴──────────────────── a bare "NTLM" ◄───────────────────┘
//! ```
//!
//! Requests on an `Answered` connection carry no header.

use std::sync::Weak;

use super::{
    messages::{self, Challenge},
    proofs::Identity,
    winbind::Helper,
};
use crate::http::digest::random;

/// Stands for a connection, and dies with it.
type Connection = Weak<()>;

/// From 1601, where Windows counts from, to 1970.
const EPOCH_MICROSECONDS: u64 = 11_644_473_600_000_000;

enum Stage {
    Offered(Option<Helper>),
    Challenged(Challenge),
    /// Challenged too, and winbind has made this answer.
    Prepared(Vec<u8>),
    Answered,
}

/// Whose name the handshakes use.
#[derive(Default)]
enum Login {
    /// Winbind has not been asked yet whether it holds one.
    #[default]
    Unknown,
    /// Winbind's, which no server has accepted yet.
    Winbind,
    /// Winbind's, on a connection that has gone on to further requests.
    WinbindAccepted,
    /// Winbind has none or it was refused, and the program has given none.
    Missing,
    Given(Identity),
}

#[derive(Default)]
pub(super) struct Handshakes {
    login: Login,
    stages: Vec<(Connection, Stage)>,
}

impl Handshakes {
    pub(super) fn is_authenticated(&self) -> bool {
        matches!(self.login, Login::Given(_) | Login::WinbindAccepted)
    }

    pub(super) fn needs_password(&mut self) -> bool {
        if matches!(self.login, Login::Unknown) {
            self.start_helper();
        }
        matches!(self.login, Login::Missing | Login::Given(_))
    }

    /// The connections of an earlier user start afresh.
    pub(super) fn log_in(&mut self, identity: Identity) {
        if !matches!(&self.login, Login::Given(known) if *known == identity) {
            (self.stages).retain(|(_, stage)| !matches!(stage, Stage::Answered));
        }
        self.login = Login::Given(identity);
    }

    pub(super) fn is_ready(&self, connection: &Connection) -> bool {
        let stage = self.position(connection).map(|index| &self.stages[index].1);
        !matches!(stage, Some(Stage::Challenged(_))) || matches!(self.login, Login::Given(_))
    }

    /// The server sent a bare `NTLM`. False if that refuses the handshake itself.
    pub(super) fn prompted(&mut self, connection: &Connection) -> bool {
        let stage = self.take(connection);
        if matches!(stage, Some(Stage::Answered)) {
            self.login = Login::Missing;
        }
        !matches!(stage, Some(Stage::Offered(_)))
    }

    /// The server sent `token`. False if that is no challenge, or comes out of turn.
    pub(super) fn challenged(
        &mut self,
        connection: &Connection,
        challenge: Option<Challenge>,
        token: &[u8],
    ) -> bool {
        let (Some(Stage::Offered(helper)), Some(challenge)) = (self.take(connection), challenge)
        else {
            return false;
        };
        let answer = helper.and_then(|helper| helper.answer(token));
        if answer.is_none() && !matches!(self.login, Login::Given(_)) {
            self.login = Login::Missing;
        }
        self.put(
            connection,
            answer.map_or(Stage::Challenged(challenge), Stage::Prepared),
        );
        true
    }

    /// What the next request on `connection` carries.
    pub(super) fn next_message(&mut self, connection: &Connection) -> Option<Vec<u8>> {
        let (stage, message) = match (self.take(connection), &self.login) {
            (Some(Stage::Answered), login) => {
                if matches!(login, Login::Winbind) {
                    self.login = Login::WinbindAccepted;
                }
                (Stage::Answered, None)
            }
            (Some(Stage::Prepared(answer)), _) => (Stage::Answered, Some(answer)),
            (Some(Stage::Challenged(challenge)), Login::Given(identity)) => {
                let now = (EPOCH_MICROSECONDS.saturating_add_signed(glib::real_time()))
                    .saturating_mul(10);
                (Stage::Answered, challenge.answer(identity, random(), now))
            }
            _ => match self.start_helper() {
                Some((helper, offer)) => (Stage::Offered(Some(helper)), Some(offer)),
                None => (Stage::Offered(None), Some(messages::negotiate())),
            },
        };
        self.put(connection, stage);
        message
    }

    /// Starts a handshake with winbind's login, unless that is known to be of no use.
    fn start_helper(&mut self) -> Option<(Helper, Vec<u8>)> {
        if matches!(self.login, Login::Missing | Login::Given(_)) {
            return None;
        }
        let started = Helper::start();
        match (&started, &self.login) {
            (None, _) => self.login = Login::Missing,
            (Some(_), Login::Unknown) => self.login = Login::Winbind,
            (Some(_), _) => {}
        }
        started
    }

    fn position(&self, connection: &Connection) -> Option<usize> {
        (self.stages.iter()).position(|(known, _)| known.ptr_eq(connection))
    }

    fn take(&mut self, connection: &Connection) -> Option<Stage> {
        Some(self.stages.swap_remove(self.position(connection)?).1)
    }

    fn put(&mut self, connection: &Connection, stage: Stage) {
        self.stages.retain(|(known, _)| known.strong_count() > 0);
        self.stages.push((connection.clone(), stage));
    }
}
