//! A connection's stream, and which thread may use it.
//!
//! A connection is `Send` and gio's streams are not. So a stream that the program may
//! be holding stays with the program's thread, and any other follows the tasks.

use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;

use crate::{
    gobject::{Confined, Home},
    runtime::Driver,
    transport::Transport,
};

pub(super) struct Stream {
    pub(super) driver: Driver,
    /// The program's stream, which may still move to another thread until it is first used.
    given: Option<Confined<gio::IOStream>>,
    transport: OnceLock<Transport>,
    owner: Mutex<Owner>,
}

/// The thread that used the stream last.
struct Owner {
    home: Home,
    /// The program has been given the stream on that thread, so it can no longer move.
    is_pinned: bool,
}

impl Stream {
    /// On a stream that a server or a session made.
    pub(super) fn own(transport: Transport, driver: Driver) -> Self {
        Self::new(driver, None, transport.into())
    }

    pub(super) fn given(stream: Confined<gio::IOStream>) -> Self {
        Self::new(Driver::for_thread_default(), Some(stream), OnceLock::new())
    }

    fn new(
        driver: Driver,
        given: Option<Confined<gio::IOStream>>,
        transport: OnceLock<Transport>,
    ) -> Self {
        let (home, is_pinned) = (Home::here(), false);
        Self {
            driver,
            given,
            transport,
            owner: Mutex::new(Owner { home, is_pinned }),
        }
    }

    /// Whether a send may write by itself. Under another driver, the stream would wait on a context that may never run.
    pub(super) fn is_on_current_thread(&self) -> bool {
        self.driver == Driver::current() && self.owner.lock().home == Home::here()
    }

    /// The stream, for this thread to read or write.
    pub(super) fn transport(&self) -> Result<&Transport, glib::Error> {
        let mut owner = self.owner.lock();
        if owner.is_pinned && owner.home != Home::here() {
            let text = "The WebSocket's stream is not thread-safe, and belongs to another thread";
            return Err(glib::Error::new(gio::IOErrorEnum::Busy, text));
        }
        if let Some(given) = self.given.as_ref().filter(|_| !owner.is_pinned) {
            let stream = given.get()?;
            self.transport.get_or_init(|| Transport::new(stream));
            owner.is_pinned = true;
        }
        owner.home = Home::here();
        Ok(self
            .transport
            .get()
            .expect("one that is not given is there from the start"))
    }

    /// The stream, for the program. On another thread than its user's it is `None`, with a critical.
    pub(super) fn lend(&self) -> Option<gio::IOStream> {
        let Some(transport) = self.transport.get() else {
            return self.given.as_ref()?.lend();
        };
        let home = {
            let mut owner = self.owner.lock();
            owner.is_pinned |= owner.home == Home::here();
            owner.home
        };
        home.lend(&transport.io_stream())
    }

    /// Closes the stream: at once on its user's thread, and otherwise from the connection's context.
    pub(super) fn close(self: &Arc<Self>) {
        let close = |io: &Self| io.transport().into_iter().for_each(Transport::close);
        if self.owner.lock().home == Home::here() {
            return close(self);
        }
        let io = self.clone();
        self.driver.spawn(async move { close(&io) }).detach();
    }
}
