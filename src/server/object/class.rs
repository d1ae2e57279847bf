//! The class struct of [`Server`], its signals, and subclassing from Rust.

#![allow(unsafe_code)]

use std::mem::offset_of;

use glib::{ffi::gpointer, gobject_ffi::GObjectClass, prelude::*, subclass::prelude::*};

use super::{Server, imp};
use crate::{
    ServerMessage,
    gobject::{
        Signal, panics,
        vfunc::{Instance, parent_class},
    },
    server::message::signals::{log, resume},
};

type This<'a> = Instance<'a, Server>;
type Slot = Option<extern "C" fn(This, Instance<ServerMessage>)>;

/// `SoupServerClass`.
#[repr(C)]
pub struct Class {
    parent: GObjectClass,
    request_started: Slot,
    request_read: Slot,
    request_finished: Slot,
    request_aborted: Slot,
    padding: [gpointer; 6],
}

// SAFETY: it is `repr(C)`, and starts with the parent's class.
unsafe impl ClassStruct for Class {
    type Type = imp::Server;
}

macro_rules! signals {
    ($($(#[$doc:meta])+ $signal:ident $name:literal $slot:ident $parent:ident $on_panic:ident,)+) => {
        $(pub(in crate::server) static $signal: Signal<Server, (ServerMessage,)> =
            Signal::first($name).with_class_slot(offset_of!(Class, $slot)).on_panic($on_panic);)+

        pub(super) fn install_signals() {
            $($signal.install();)+
        }

        /// What a subclass of [`Server`] can override. Each runs before the handlers of its signal.
        ///
        /// ```
        /// use bisque::{Server, ServerMessage, glib, subclass::prelude::*};
        ///
        /// #[derive(Default)]
        /// pub struct Imp;
        ///
        /// #[glib::object_subclass]
        /// impl ObjectSubclass for Imp {
        ///     const NAME: &'static str = "LoggingServer";
        ///     type Type = LoggingServer;
        ///     type ParentType = Server;
        /// }
        ///
        /// impl ObjectImpl for Imp {}
        ///
        /// impl ServerImpl for Imp {
        ///     fn request_finished(&self, message: &ServerMessage) {
        ///         println!("{} {}", message.method(), message.status());
        ///     }
        /// }
        ///
        /// glib::wrapper! {
        ///     pub struct LoggingServer(ObjectSubclass<Imp>) @extends Server;
        /// }
        /// # fn main() { glib::Object::new::<LoggingServer>(); }
        /// ```
        pub trait ServerImpl: ObjectImpl + ObjectSubclass<Type: IsA<Server>> + Send + Sync {
            $($(#[$doc])+
            fn $slot(&self, message: &ServerMessage) {
                self.$parent(message);
            })+
        }

        /// The parent class's versions of the methods of [`ServerImpl`].
        pub trait ServerImplExt: ServerImpl {
            $($(#[$doc])+
            fn $parent(&self, message: &ServerMessage) {
                if let Some(slot) = parent_class::<Self, Server>().$slot {
                    slot(This::of(self.obj().upcast_ref()), Instance::of(message));
                }
            })+
        }

        // SAFETY: the slots get functions of their signature, which find the `T` of the instance.
        unsafe impl<T: ServerImpl> IsSubclassable<T> for Server {
            fn class_init(class: &mut glib::Class<Self>) {
                Self::parent_class_init::<T>(class);
                $(
                    extern "C" fn $slot<T: ServerImpl>(server: This, message: Instance<ServerMessage>) {
                        panics::contain(|| server.private::<T>().$slot(message.object()));
                    }
                    class.as_mut().$slot = Some($slot::<T>);
                )+
            }
        }
    };
}

signals! {
    /// A message was made for a request that is about to be read.
    REQUEST_STARTED c"request-started" request_started parent_request_started resume,
    /// The request has been read, and its handler is next.
    REQUEST_READ c"request-read" request_read parent_request_read resume,
    /// The response has been written.
    REQUEST_FINISHED c"request-finished" request_finished parent_request_finished log,
    /// The connection failed, or the response was a 500.
    REQUEST_ABORTED c"request-aborted" request_aborted parent_request_aborted log,
}

impl<T: ServerImpl> ServerImplExt for T {}
