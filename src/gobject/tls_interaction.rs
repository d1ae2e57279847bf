//! The `GTlsInteraction` that passes a handshake's prompts to the task that waits for it.
//!
//! Gio runs the handshake in a thread, and asks from there on the context that
//! the interaction was made on. Ours has a context that nobody else iterates,
//! so gio asks on the handshake's thread, which blocks until the task has answered.

#![allow(unsafe_code)]

use std::{
    ptr,
    sync::{OnceLock, mpsc},
};

use futures_channel::mpsc::{UnboundedReceiver, UnboundedSender, unbounded};
use gio::{ffi, prelude::*, subclass::prelude::*};
use glib::{ffi::gpointer, translate::*};

use super::Shared;

/// A request for a client certificate or its password, which the handshake waits on. Dropping it says that there is no answer.
pub(crate) struct TlsPrompt {
    pub(crate) subject: Subject,
    answered: mpsc::Sender<Result<gio::TlsInteractionResult, glib::Error>>,
}

#[derive(Clone)]
pub(crate) enum Subject {
    Certificate(Shared<gio::TlsConnection>),
    Password(Shared<gio::TlsPassword>),
}

impl TlsPrompt {
    pub(crate) fn is_for_password(&self) -> bool {
        matches!(self.subject, Subject::Password(_))
    }

    pub(crate) fn answer(self, certificate: Option<&gio::TlsCertificate>) {
        match (&self.subject, certificate) {
            (Subject::Certificate(_), None) => return,
            (Subject::Certificate(connection), Some(certificate)) => {
                connection.set_certificate(certificate)
            }
            (Subject::Password(_), _) => {}
        }
        let _ = self.answered.send(Ok(gio::TlsInteractionResult::Handled));
    }

    /// Has a program's `interaction` answer: on this thread, unless another runs its context.
    pub(crate) fn forward(self, interaction: &gio::TlsInteraction, cancellable: &gio::Cancellable) {
        let answer = match &self.subject {
            Subject::Certificate(connection) => {
                let flags = gio::TlsCertificateRequestFlags::NONE;
                interaction.invoke_request_certificate(&connection.0, flags, Some(cancellable))
            }
            Subject::Password(password) => {
                interaction.invoke_ask_password(&password.0, Some(cancellable))
            }
        };
        let _ = self.answered.send(answer);
    }
}

glib::wrapper! {
    struct Interaction(ObjectSubclass<imp::Interaction>) @extends parent::TlsInteraction, gio::TlsInteraction;
}

/// An interaction, and its prompts. Once the receiver is dropped, all prompts go unanswered.
pub(crate) fn channel() -> (gio::TlsInteraction, UnboundedReceiver<TlsPrompt>) {
    let (context, (sender, receiver)) = (glib::MainContext::new(), unbounded());
    let interaction: Interaction =
        (context.with_thread_default(glib::Object::new)).unwrap_or_else(|_| glib::Object::new());
    interaction.imp().0.get_or_init(|| (context, sender));
    (interaction.upcast(), receiver)
}

/// gtk-rs's own type for this class cannot be derived from.
mod parent {
    use super::*;

    glib::wrapper! {
        pub(crate) struct TlsInteraction(Object<ffi::GTlsInteraction, ffi::GTlsInteractionClass>);

        match fn {
            type_ => || ffi::g_tls_interaction_get_type(),
        }
    }

    // SAFETY: the class needs no initialising beyond its parent's.
    unsafe impl<T: ObjectImpl> IsSubclassable<T> for TlsInteraction {}
}

mod imp {
    use super::*;

    #[derive(Default)]
    pub(super) struct Interaction(
        pub(super) OnceLock<(glib::MainContext, UnboundedSender<TlsPrompt>)>,
    );

    #[glib::object_subclass]
    impl ObjectSubclass for Interaction {
        const NAME: &'static str = type_name!("MessageTlsInteraction");
        type Type = super::Interaction;
        type ParentType = parent::TlsInteraction;

        fn class_init(class: &mut Self::Class) {
            let class: &mut ffi::GTlsInteractionClass =
                class.upcast_ref_mut::<gio::TlsInteraction>().as_mut();
            class.request_certificate_async = Some(request_certificate_async);
            class.request_certificate_finish = Some(finish);
            class.ask_password_async = Some(ask_password_async);
            class.ask_password_finish = Some(finish);
        }
    }

    impl ObjectImpl for Interaction {}
}

/// Blocks the handshake's thread until the prompt is answered or dropped.
///
/// # Safety
///
/// `interaction` is a live instance of our class, and `callback` takes `data`.
unsafe fn ask(
    interaction: *mut ffi::GTlsInteraction,
    subject: Subject,
    callback: ffi::GAsyncReadyCallback,
    data: gpointer,
) {
    // SAFETY: the caller vouches for the instance.
    let this: Interaction = unsafe {
        from_glib_none(interaction.cast::<<imp::Interaction as ObjectSubclass>::Instance>())
    };
    let (answered, answer) = mpsc::channel();
    let (context, prompts) = this.imp().0.get().cloned().unzip();
    drop(prompts.map(move |prompts| prompts.unbounded_send(TlsPrompt { subject, answered })));
    let result = (answer.recv()).unwrap_or(Ok(gio::TlsInteractionResult::Unhandled));
    // SAFETY: the task keeps the instance alive until it has called back.
    let reply = || unsafe {
        let task = ffi::g_task_new(interaction.cast(), ptr::null_mut(), callback, data);
        match &result {
            Ok(result) => ffi::g_task_return_int(task, result.into_glib() as isize),
            Err(error) => ffi::g_task_return_error(task, error.clone().into_glib_ptr()),
        }
        glib::gobject_ffi::g_object_unref(task.cast());
    };
    if context.is_none_or(|context| context.with_thread_default(reply).is_err()) {
        reply();
    }
}

unsafe extern "C" fn request_certificate_async(
    interaction: *mut ffi::GTlsInteraction,
    connection: *mut ffi::GTlsConnection,
    _: ffi::GTlsCertificateRequestFlags,
    _: *mut ffi::GCancellable,
    callback: ffi::GAsyncReadyCallback,
    data: gpointer,
) {
    // SAFETY: gio passes our instance, a live connection, and a callback with its data.
    unsafe {
        ask(
            interaction,
            Subject::Certificate(Shared(from_glib_none(connection))),
            callback,
            data,
        )
    }
}

unsafe extern "C" fn ask_password_async(
    interaction: *mut ffi::GTlsInteraction,
    password: *mut ffi::GTlsPassword,
    _: *mut ffi::GCancellable,
    callback: ffi::GAsyncReadyCallback,
    data: gpointer,
) {
    // SAFETY: gio passes our instance, a live password, and a callback with its data.
    unsafe {
        ask(
            interaction,
            Subject::Password(Shared(from_glib_none(password))),
            callback,
            data,
        )
    }
}

unsafe extern "C" fn finish(
    _: *mut ffi::GTlsInteraction,
    result: *mut ffi::GAsyncResult,
    error: *mut *mut glib::ffi::GError,
) -> ffi::GTlsInteractionResult {
    // SAFETY: the result is the task from `ask`, which the function checks.
    match unsafe { ffi::g_task_propagate_int(result.cast(), error) } {
        -1 => ffi::G_TLS_INTERACTION_FAILED,
        result => result as ffi::GTlsInteractionResult,
    }
}
