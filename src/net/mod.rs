//! I/O on a main context.
//!
//! Connections are `async fn`s. A `GMainContext` gets one [`Driver`] for each priority
//! in use, which is one `GSource` that runs them all, so a loop's cost does not grow with
//! the number of idle connections. [`block_on`] runs the same futures for the
//! blocking calls.

mod blocking;
mod buffer;
mod combine;
mod driver;
mod fork;
mod gio_call;
mod h2_io;
mod handover;
mod handshake;
mod poll_source;
mod poll_stream;
mod poller;
mod source;
mod stolen;
mod streams;
mod syscall;
mod timer;
mod transport;
mod wakers;
mod watch;

pub(crate) use async_task::Task;

pub(crate) use self::{
    blocking::block_on,
    buffer::ReadBuffer,
    combine::{Either, cancellable, cancelled_error, race, yield_now},
    driver::{Driver, spawn},
    fork::Process,
    gio_call::{close_input_later, gio_call},
    h2_io::H2Io,
    handover::take_over,
    handshake::{check_descriptors, handshake, tls_connection},
    poll_source::poll_source,
    poll_stream::{ByteSource, PollStream, close_without_thread},
    streams::{Blocking, Reader, Writer},
    syscall::os_error,
    timer::{Timer, sleep, timeout},
    transport::{Accepted, Acceptor, Transport},
    wakers::Wakers,
};
