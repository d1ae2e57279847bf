//! The `GTask` behind an asynchronous export.

use std::{
    any::Any,
    ffi::{CStr, c_int},
};

use gio::ffi::{self, GAsyncReadyCallback, GTask};

use crate::{Message, capi::prelude::*, runtime};

/// What a finished task holds. The box makes it one pointer, and lets `finish` check its type.
type Outcome = Box<dyn Any>;

const NAME: &CStr = c"Bisque request";

pub(in crate::capi) struct Task(glib::Object);

impl Task {
    /// `tag` is the address of the export, as `g_async_result_is_tagged` expects.
    pub(in crate::capi) fn new(
        source: &impl IsA<glib::Object>,
        cancellable: Option<&gio::Cancellable>,
        callback: GAsyncReadyCallback,
        data: gpointer,
        tag: gpointer,
        priority: c_int,
    ) -> Self {
        // SAFETY: the objects are alive, and the caller gave the callback for the data.
        unsafe {
            let task = ffi::g_task_new(
                source.as_ptr().cast(),
                cancellable.to_glib_none().0,
                callback,
                data,
            );
            ffi::g_task_set_source_tag(task, tag);
            ffi::g_task_set_name(task, NAME.as_ptr());
            ffi::g_task_set_priority(task, priority);
            Self(from_glib_full(task.cast::<glib::gobject_ffi::GObject>()))
        }
    }

    fn as_ptr(&self) -> *mut GTask {
        self.0.as_ptr().cast()
    }

    /// Keeps `message` for [`message_of`].
    pub(in crate::capi) fn with_message(self, message: &Message) -> Self {
        unsafe extern "C" fn release(message: gpointer) {
            // SAFETY: this is the reference that was taken below.
            unsafe { glib::gobject_ffi::g_object_unref(message.cast()) }
        }

        // SAFETY: the task is alive, and takes over the reference.
        unsafe {
            ffi::g_task_set_task_data(
                self.as_ptr(),
                glib::gobject_ffi::g_object_ref(message.as_ptr().cast()).cast(),
                Some(release),
            )
        };
        self
    }

    /// The driver of the thread-default context for the call's `io_priority`.
    pub(in crate::capi) fn driver(&self) -> runtime::Driver {
        // SAFETY: the task is alive.
        let priority = unsafe { ffi::g_task_get_priority(self.as_ptr()) };
        runtime::Driver::with_priority(&glib::MainContext::ref_thread_default(), priority.into())
    }

    /// Runs `future` on the task's [driver](Self::driver), and calls back with its result.
    pub(in crate::capi) fn run<T: 'static>(
        self,
        future: impl Future<Output = Result<T, glib::Error>> + 'static,
    ) {
        self.driver()
            .spawn(async move { self.complete(future.await) })
            .detach();
    }

    /// Calls back with `result`: at once, unless the task was made in this iteration or is cancelled.
    pub(in crate::capi) fn complete<T: 'static>(self, result: Result<T, glib::Error>) {
        unsafe extern "C" fn release(outcome: gpointer) {
            // SAFETY: this is the box that was made below, which nobody took.
            drop(unsafe { Box::from_raw(outcome.cast::<Outcome>()) });
        }

        let result = result.map(|value| Box::new(Box::new(value) as Outcome));
        // SAFETY: the task is alive, returns once, and takes over the box or the error.
        unsafe {
            match result {
                Ok(outcome) => ffi::g_task_return_pointer(
                    self.as_ptr(),
                    Box::into_raw(outcome).cast(),
                    Some(release),
                ),
                Err(error) => ffi::g_task_return_error(self.as_ptr(), error.into_glib_ptr()),
            }
        }
    }
}

/// The result as a task, if it is one of ours for `source`. A subclass may have tasks of its own.
fn task_of(source: &impl IsA<glib::Object>, result: &gio::AsyncResult) -> Option<*mut GTask> {
    let task = result.as_ptr().cast();
    // SAFETY: both objects are alive, and the name is asked only of a task.
    let is_ours = unsafe {
        ffi::g_task_is_valid(result.as_ptr(), source.as_ptr().cast()) != 0 && {
            let name = ffi::g_task_get_name(task);
            !name.is_null() && CStr::from_ptr(name) == NAME
        }
    };
    is_ours.then_some(task)
}

/// Takes the result of a task that [`Task::run`] finished with a `T`.
pub(in crate::capi) fn finish<T: 'static>(
    source: &impl IsA<glib::Object>,
    result: &gio::AsyncResult,
) -> Result<T, glib::Error> {
    let mismatch = || {
        critical!("assertion failed: the result is that of another call, or was already taken");
        glib::Error::new(
            gio::IOErrorEnum::InvalidArgument,
            "The result is not that of this call",
        )
    };
    let task = task_of(source, result).ok_or_else(mismatch)?;
    let mut error = std::ptr::null_mut();
    // SAFETY: the task is one of ours, so its pointer is a boxed `Outcome`, which is handed over once.
    unsafe {
        let outcome = ffi::g_task_propagate_pointer(task, &raw mut error).cast::<Outcome>();
        if outcome.is_null() {
            return Err(Option::from_glib_full(error).unwrap_or_else(mismatch));
        }
        Box::from_raw(outcome)
            .downcast()
            .map(|value| *value)
            .map_err(|_| mismatch())
    }
}

/// The message that [`Task::with_message`] kept.
pub(super) fn message_of(
    source: &impl IsA<glib::Object>,
    result: &gio::AsyncResult,
) -> Option<Message> {
    let task = task_of(source, result)?;
    // SAFETY: the data of our tasks is a message or NULL.
    let message: Option<glib::Object> = unsafe {
        from_glib_none(ffi::g_task_get_task_data(task).cast::<glib::gobject_ffi::GObject>())
    };
    message.and_downcast()
}
