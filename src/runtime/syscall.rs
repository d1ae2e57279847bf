//! gio's non-blocking reads and writes, into memory that need not be initialised.
//!
//! Each returns `Pending` for "would block", and arranges no wake-up.

#![allow(unsafe_code)]

use std::{
    io::{self, IoSlice},
    mem::MaybeUninit,
    os::fd::BorrowedFd,
    ptr,
    task::Poll,
};

use gio::{ffi, prelude::*};
use glib::{ffi::GError, translate::*};

pub(crate) type Attempt = Poll<Result<usize, glib::Error>>;

/// Room to read into. Whatever fills it writes only initialised bytes.
pub(crate) struct Space<'a>(&'a mut [MaybeUninit<u8>]);

impl<'a> Space<'a> {
    pub(crate) fn of(buffer: &'a mut [u8]) -> Self {
        // SAFETY: the layouts are the same, and a `Space` never de-initialises a byte.
        Self(unsafe { &mut *(ptr::from_mut(buffer) as *mut [MaybeUninit<u8>]) })
    }

    /// Lets `read` fill up to `limit` bytes of the spare capacity of `buffer`.
    pub(crate) fn append(
        buffer: &mut Vec<u8>,
        limit: usize,
        read: impl FnOnce(&mut Space<'_>) -> Attempt,
    ) -> Attempt {
        let spare = buffer.spare_capacity_mut();
        let room = spare.len().min(limit);
        read(&mut Space(&mut spare[..room])).map_ok(|count| {
            let count = count.min(room);
            // SAFETY: a read reports how many bytes it wrote.
            unsafe { buffer.set_len(buffer.len() + count) };
            count
        })
    }

    /// Lets `read` fill the unfilled part of `buffer`.
    pub(crate) fn fill(
        buffer: &mut tokio::io::ReadBuf<'_>,
        read: impl FnOnce(&mut Space<'_>) -> Attempt,
    ) -> Attempt {
        // SAFETY: a `Space` never de-initialises a byte.
        read(&mut Space(unsafe { buffer.unfilled_mut() })).map_ok(|count| {
            // SAFETY: a read reports how many bytes it wrote.
            unsafe { buffer.assume_init(count) };
            buffer.advance(count);
            count
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// The room that is left after the first `count` bytes.
    #[cfg(feature = "rustls")]
    pub(crate) fn after(&mut self, count: usize) -> Space<'_> {
        Space(&mut self.0[count..])
    }

    pub(super) fn as_mut_ptr(&mut self) -> *mut u8 {
        self.0.as_mut_ptr().cast()
    }

    /// Copies as much of `bytes` as fits, and returns the count.
    pub(crate) fn copy_from(&mut self, bytes: &[u8]) -> usize {
        let count = bytes.len().min(self.len());
        // SAFETY: both have `count` bytes, and a shared borrow cannot overlap a mutable one.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), self.0.as_mut_ptr().cast(), count) };
        count
    }
}

/// Runs a gio function that returns a count, or -1 and an error.
fn counted(call: impl FnOnce(*mut *mut GError) -> isize) -> Attempt {
    let mut error = ptr::null_mut();
    if let Ok(count) = usize::try_from(call(&raw mut error)) {
        return Poll::Ready(Ok(count));
    }
    // SAFETY: the function left NULL or an error that we own.
    match unsafe { Option::<glib::Error>::from_glib_full(error) } {
        Some(error) if error.matches(gio::IOErrorEnum::WouldBlock) => Poll::Pending,
        error => Poll::Ready(Err(error.unwrap_or_else(closed_error))),
    }
}

pub(crate) fn receive(socket: &gio::Socket, space: &mut Space<'_>) -> Attempt {
    let (data, length) = (space.0.as_mut_ptr().cast(), space.len());
    // SAFETY: the socket is alive, and the buffer has that length.
    counted(|error| unsafe {
        ffi::g_socket_receive_with_blocking(
            socket.as_ptr(),
            data,
            length,
            glib::ffi::GFALSE,
            ptr::null_mut(),
            error,
        )
    })
}

pub(crate) fn send(socket: &gio::Socket, slices: &[IoSlice<'_>]) -> Attempt {
    if let [slice] = slices {
        // SAFETY: the socket is alive, and the buffer has that length and is only read.
        return counted(|error| unsafe {
            let (data, blocking) = (slice.as_ptr().cast_mut(), glib::ffi::GFALSE);
            ffi::g_socket_send_with_blocking(
                socket.as_ptr(),
                data,
                slice.len(),
                blocking,
                ptr::null_mut(),
                error,
            )
        });
    }
    const { assert!(size_of::<IoSlice<'_>>() == size_of::<ffi::GOutputVector>()) };
    let (mut written, mut error) = (0, ptr::null_mut());
    // SAFETY: an `IoSlice` is an `iovec`, a pointer and a length, as is a `GOutputVector`.
    unsafe {
        let outcome = ffi::g_socket_send_message_with_timeout(
            socket.as_ptr(),
            ptr::null_mut(),
            slices.as_ptr().cast(),
            slices.len().min(libc::UIO_MAXIOV as usize) as i32,
            ptr::null_mut(),
            0,
            0,
            0,
            &raw mut written,
            ptr::null_mut(),
            &raw mut error,
        );
        match outcome {
            ffi::G_POLLABLE_RETURN_OK => Poll::Ready(Ok(written)),
            ffi::G_POLLABLE_RETURN_WOULD_BLOCK => Poll::Pending,
            _ => Poll::Ready(Err(
                Option::from_glib_full(error).unwrap_or_else(closed_error)
            )),
        }
    }
}

pub(crate) fn read(stream: &gio::PollableInputStream, space: &mut Space<'_>) -> Attempt {
    let (data, length) = (space.0.as_mut_ptr().cast(), space.len());
    // SAFETY: the stream is alive, and the buffer has that length.
    counted(|error| unsafe {
        ffi::g_pollable_input_stream_read_nonblocking(
            stream.as_ptr(),
            data,
            length,
            ptr::null_mut(),
            error,
        )
    })
}

pub(crate) fn write(stream: &gio::PollableOutputStream, bytes: &[u8]) -> Attempt {
    let data = bytes.as_ptr().cast_mut();
    // SAFETY: the stream is alive, and the buffer has that length and is only read.
    counted(|error| unsafe {
        ffi::g_pollable_output_stream_write_nonblocking(
            stream.as_ptr(),
            data,
            bytes.len(),
            ptr::null_mut(),
            error,
        )
    })
}

pub(crate) fn readable_source(stream: &gio::PollableInputStream) -> glib::Source {
    // SAFETY: the stream is alive, and the source is ours.
    unsafe {
        from_glib_full(ffi::g_pollable_input_stream_create_source(
            stream.as_ptr(),
            ptr::null_mut(),
        ))
    }
}

pub(crate) fn writable_source(stream: &gio::PollableOutputStream) -> glib::Source {
    // SAFETY: the stream is alive, and the source is ours.
    unsafe {
        from_glib_full(ffi::g_pollable_output_stream_create_source(
            stream.as_ptr(),
            ptr::null_mut(),
        ))
    }
}

/// Has a pollable stream's source call `ready` once.
pub(crate) fn on_ready<F: Fn() + Send + Sync + 'static>(source: &glib::Source, ready: F) {
    use glib::ffi::{gboolean, gpointer};

    unsafe extern "C" fn call<F: Fn()>(_stream: gpointer, ready: gpointer) -> gboolean {
        // SAFETY: the data is the box from below.
        unsafe { (*ready.cast::<F>())() };
        glib::ffi::G_SOURCE_REMOVE
    }
    unsafe extern "C" fn free<F>(ready: gpointer) {
        // SAFETY: the data is the box from below, and this is its last use.
        drop(unsafe { Box::from_raw(ready.cast::<F>()) });
    }
    type PollableSourceFunc = unsafe extern "C" fn(gpointer, gpointer) -> gboolean;
    // SAFETY: a pollable source casts its callback back to `GPollableSourceFunc`.
    unsafe {
        let call = std::mem::transmute::<
            PollableSourceFunc,
            unsafe extern "C" fn(gpointer) -> gboolean,
        >(call::<F>);
        let ready = Box::into_raw(Box::new(ready)).cast();
        glib::ffi::g_source_set_callback(source.as_ptr(), Some(call), ready, Some(free::<F>));
    }
}

/// The socket's descriptor, unless it is closed.
pub(crate) fn descriptor(socket: &gio::Socket) -> Option<BorrowedFd<'_>> {
    // SAFETY: the socket is alive, and owns the descriptor while it is open.
    unsafe {
        let fd = ffi::g_socket_get_fd(socket.as_ptr());
        (fd >= 0).then(|| BorrowedFd::borrow_raw(fd))
    }
}

pub(crate) fn closed_error() -> glib::Error {
    glib::Error::new(gio::IOErrorEnum::Closed, "The connection is closed")
}

pub(crate) fn os_error(action: &str, error: &io::Error) -> glib::Error {
    // SAFETY: any number is a valid argument, and the result is a member.
    let code: gio::IOErrorEnum = unsafe {
        from_glib(ffi::g_io_error_from_errno(
            error.raw_os_error().unwrap_or(0),
        ))
    };
    glib::Error::new(code, &format!("{action}: {error}"))
}

/// A Unix socket whose peer has closed.
pub(crate) fn unix_socket() -> std::io::Result<std::os::fd::OwnedFd> {
    Ok(std::os::unix::net::UnixStream::pair()?.0.into())
}
