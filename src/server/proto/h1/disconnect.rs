//! Detecting that a client has disconnected, without sending it a byte.
//!
//! A peer that closed its socket and one that only shut down its sending both show as a FIN,
//! and the second still waits for its answer. Only data would draw a reset from the first at
//! once. So the kernel is asked about a peer on this machine. Any other gets keep-alive probes,
//! which its system answers with a reset once it has forgotten the socket: on Linux, in a minute.

use std::{
    os::fd::AsFd,
    task::{Context, Poll, ready},
    time::{Duration, Instant},
};

use gio::prelude::*;

use crate::{
    runtime::{Timer, tcp},
    transport::Transport,
};

/// The pauses between questions to the kernel double from the first to the last.
/// The first is short, because a closing socket sends its FIN just before it counts as closed.
const FIRST_PAUSE: Duration = Duration::from_millis(5);
const LAST_PAUSE: Duration = Duration::from_secs(1);

/// A wait for the peer of one transport to leave.
#[derive(Default)]
pub(super) struct DisconnectWatch {
    state: State,
    timer: Timer,
}

#[derive(Clone, Copy, Default)]
enum State {
    #[default]
    Sending,
    /// It has sent a FIN, and the kernel is to be asked about its socket.
    Asking { due: Instant, pause: Duration },
    /// It has sent a FIN, and only a reset can tell more.
    Probing,
}

impl DisconnectWatch {
    /// Ready once the peer no longer listens, whatever is still unread.
    ///
    /// It replaces the waker of any pending read. A transport without a socket is ready only on an
    /// error.
    pub(super) fn poll(&mut self, cx: &mut Context<'_>, transport: &Transport) -> Poll<()> {
        if transport.poll_broken(cx).is_ready() {
            return Poll::Ready(());
        }
        let Some(socket) = transport.socket().filter(|socket| !socket.is_closed()) else {
            return Poll::Pending;
        };
        loop {
            self.state = match self.state {
                State::Sending => {
                    ready!(transport.poll_hangup(cx));
                    // It fails for a Unix socket, which reports a close by itself.
                    let _ = tcp::start_probes(socket.as_fd());
                    State::Asking {
                        due: Instant::now(),
                        pause: FIRST_PAUSE,
                    }
                }
                State::Asking { due, pause } => {
                    ready!(self.timer.poll_until(cx, Some(due)));
                    match tcp::is_local_peer_closed(socket.as_fd()) {
                        Some(true) => return Poll::Ready(()),
                        Some(false) => State::Asking {
                            due: Instant::now() + pause,
                            pause: LAST_PAUSE.min(pause * 2),
                        },
                        None => State::Probing,
                    }
                }
                State::Probing => return Poll::Pending,
            };
        }
    }
}
