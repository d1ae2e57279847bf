//! Runs futures on a main context, and makes every call that only Linux has.
//!
//! Connections are `async fn`s. A `GMainContext` gets one [`Driver`] for each priority
//! in use, which is one `GSource` that runs them all, so a loop's cost does not grow with
//! the number of idle connections. [`block_on`] runs the same futures for the
//! blocking calls.

mod activation;
mod blocking;
mod cancel;
pub(crate) mod driver;
mod fork;
pub(crate) mod gio_call;
mod local_file;
mod path_handle;
mod poll_source;
mod poller;
mod slot;
pub(crate) mod source;
pub(crate) mod syscall;
pub(crate) mod tcp;
mod timer;
pub(crate) mod tls_handshake;
mod wakers;
pub(crate) mod watch;

pub(crate) use async_task::Task;
pub(crate) use futures_lite::future::yield_now;

pub(crate) use self::{
    activation::take_activated_sockets,
    blocking::block_on,
    cancel::{cancellable, cancelled_error},
    driver::{Driver, spawn},
    fork::{Process, on_exit, on_fork},
    gio_call::{close_input_later, gio_call},
    local_file::LocalFile,
    path_handle::PathHandle,
    poll_source::poll_source,
    slot::{Slot, Unavailable},
    syscall::os_error,
    timer::{Timer, sleep, timeout},
    wakers::Wakers,
};
