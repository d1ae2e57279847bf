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

pub(super) struct Link {
    pub(super) driver: Driver,
    /// The program's stream, which may still move to another thread until it is first used.
    given: Option<Confined<gio::IOStream>>,
    transport: OnceLock<Transport>,
    user: Mutex<User>,
}

/// The thread that used the stream last.
struct User {
    home: Home,
    /// The program has had the stream there.
    is_final: bool,
}

impl Link {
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
        let (home, is_final) = (Home::here(), false);
        Self {
            driver,
            given,
            transport,
            user: Mutex::new(User { home, is_final }),
        }
    }

    /// Whether a send may write by itself. Under another driver, the stream would wait on a context that may never run.
    pub(super) fn is_at_hand(&self) -> bool {
        self.driver == Driver::current() && self.user.lock().home == Home::here()
    }

    /// The stream, for this thread to read or write.
    pub(super) fn transport(&self) -> Result<&Transport, glib::Error> {
        let mut user = self.user.lock();
        if user.is_final && user.home != Home::here() {
            let text = "The WebSocket's stream is not thread-safe, and belongs to another thread";
            return Err(glib::Error::new(gio::IOErrorEnum::Busy, text));
        }
        if let Some(given) = self.given.as_ref().filter(|_| !user.is_final) {
            let stream = given.get()?;
            self.transport.get_or_init(|| Transport::new(stream));
            user.is_final = true;
        }
        user.home = Home::here();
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
            let mut user = self.user.lock();
            user.is_final |= user.home == Home::here();
            user.home
        };
        home.lend(&transport.io_stream())
    }

    /// Closes the stream: at once on its user's thread, and otherwise from the connection's context.
    pub(super) fn close(self: &Arc<Self>) {
        let close = |link: &Self| link.transport().into_iter().for_each(Transport::close);
        if self.user.lock().home == Home::here() {
            return close(self);
        }
        let link = self.clone();
        self.driver.spawn(async move { close(&link) }).detach();
    }
}
