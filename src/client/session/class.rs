//! The class struct of `Session`, and what a subclass written in Rust implements.

use glib::{prelude::*, subclass::prelude::*};

use super::{Session, imp};
use crate::{
    client::Message,
    gobject::{
        Signal,
        subclass::{Slot, SlotClass, allow_subclass},
        vfunc::{self, Instance},
    },
};

/// `SoupSessionClass`: two virtual functions, and padding for eight more.
pub(super) type Class = SlotClass<imp::Session, Slot<Session, Message>, 10>;

const QUEUED: usize = 0;
const UNQUEUED: usize = 1;

pub(crate) static REQUEST_QUEUED: Signal<Session, (Message,)> =
    Signal::last(c"request-queued").with_class_slot(Class::offset(QUEUED));
pub(crate) static REQUEST_UNQUEUED: Signal<Session, (Message,)> =
    Signal::last(c"request-unqueued").with_class_slot(Class::offset(UNQUEUED));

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
        chain_up(self, message, QUEUED);
    }

    /// Chains up from [`SessionImpl::request_unqueued`].
    fn parent_request_unqueued(&self, message: &Message) {
        chain_up(self, message, UNQUEUED);
    }
}

impl<T: SessionImpl> SessionImplExt for T {}

fn chain_up<T: SessionImpl>(this: &T, message: &Message, slot: usize) {
    if let Some(method) = vfunc::parent_class::<T, Session>().slots[slot] {
        method(Instance::of(this.obj().upcast_ref()), Instance::of(message));
    }
}

allow_subclass!(Session, T: SessionImpl, install::<T>);

fn install<T: SessionImpl>(class: &mut Class) {
    class.slots[QUEUED] = Some(queued::<T>);
    class.slots[UNQUEUED] = Some(unqueued::<T>);
}

extern "C" fn queued<T: SessionImpl>(this: Instance<'_, Session>, message: Instance<'_, Message>) {
    this.private::<T>().request_queued(message.object());
}

extern "C" fn unqueued<T: SessionImpl>(
    this: Instance<'_, Session>,
    message: Instance<'_, Message>,
) {
    this.private::<T>().request_unqueued(message.object());
}
