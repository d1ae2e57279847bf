//! The class struct of `Session`, and what a subclass written in Rust implements.

#![allow(unsafe_code)]

use std::mem::offset_of;

use glib::{
    gobject_ffi::{GObject, GObjectClass},
    prelude::*,
    subclass::prelude::*,
    translate::*,
};

use super::{Session, imp};
use crate::{client::Message, gobject::Signal};

type Slot = Option<unsafe extern "C" fn(session: *mut GObject, message: *mut GObject)>;

#[repr(C)]
pub struct Class {
    parent: GObjectClass,
    request_queued: Slot,
    request_unqueued: Slot,
    reserved: [Slot; 8],
}

// SAFETY: the struct is `repr(C)` and starts with its parent's.
unsafe impl ClassStruct for Class {
    type Type = imp::Session;
}

pub(crate) static REQUEST_QUEUED: Signal<Session, (Message,)> =
    Signal::last(c"request-queued").with_class_slot(offset_of!(Class, request_queued));
pub(crate) static REQUEST_UNQUEUED: Signal<Session, (Message,)> =
    Signal::last(c"request-unqueued").with_class_slot(offset_of!(Class, request_unqueued));

/// The virtual methods of [`Session`].
///
/// ```
/// use bisque::{Message, Session, glib, prelude::*, subclass::prelude::*};
///
/// #[derive(Default)]
/// pub struct Private;
///
/// #[glib::object_subclass]
/// impl ObjectSubclass for Private {
///     const NAME: &'static str = "ExampleApiSession";
///     type Type = ApiSession;
///     type ParentType = Session;
/// }
///
/// impl ObjectImpl for Private {}
///
/// impl SessionImpl for Private {
///     fn request_queued(&self, message: &Message) {
///         message.request_headers().replace("X-Api-Version", "2");
///     }
/// }
///
/// glib::wrapper! {
///     pub struct ApiSession(ObjectSubclass<Private>) @extends Session;
/// }
///
/// let session: ApiSession = glib::Object::new();
/// let message = Message::new("GET", "http://127.0.0.1:1/").unwrap();
/// let _response = session.send_future(&message);
/// assert!(message.request_headers().one("X-Api-Version").is_some());
/// ```
pub trait SessionImpl: ObjectImpl + ObjectSubclass<Type: IsA<Session>> + Send + Sync {
    /// The session took on `message`.
    fn request_queued(&self, message: &Message) {
        self.parent_request_queued(message);
    }

    /// The session is done with `message`.
    fn request_unqueued(&self, message: &Message) {
        self.parent_request_unqueued(message);
    }
}

/// Calls to the parent class's virtual methods.
pub trait SessionImplExt: SessionImpl {
    /// Chains up from [`SessionImpl::request_queued`].
    fn parent_request_queued(&self, message: &Message) {
        chain_up(self, message, |class| class.request_queued);
    }

    /// Chains up from [`SessionImpl::request_unqueued`].
    fn parent_request_unqueued(&self, message: &Message) {
        chain_up(self, message, |class| class.request_unqueued);
    }
}

impl<T: SessionImpl> SessionImplExt for T {}

fn chain_up<T: SessionImpl>(this: &T, message: &Message, slot: fn(&Class) -> Slot) {
    // SAFETY: the parent class derives from `Session`, and both objects are alive.
    unsafe {
        if let Some(method) = slot(&*T::type_data().as_ref().parent_class().cast()) {
            method(this.obj().as_ptr().cast(), message.as_ptr().cast());
        }
    }
}

// SAFETY: the slots get functions of their own signature.
unsafe impl<T: SessionImpl> IsSubclassable<T> for Session {
    fn class_init(class: &mut glib::Class<Self>) {
        Self::parent_class_init::<T>(class);
        class.as_mut().request_queued = Some(trampoline::<T, true>);
        class.as_mut().request_unqueued = Some(trampoline::<T, false>);
    }
}

unsafe extern "C" fn trampoline<T: SessionImpl, const QUEUED: bool>(
    session: *mut GObject,
    message: *mut GObject,
) {
    // SAFETY: the slot belongs to `T`'s class, and the signal passes a live message.
    let (this, message) = unsafe {
        (
            (*session.cast::<T::Instance>()).imp(),
            glib::Object::from_glib_borrow(message),
        )
    };
    match message.downcast_ref() {
        Some(message) if QUEUED => this.request_queued(message),
        Some(message) => this.request_unqueued(message),
        None => {}
    }
}
