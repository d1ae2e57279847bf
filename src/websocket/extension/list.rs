//! Lists of extensions: the types that an end supports, and the instances that a connection uses.

#![allow(unsafe_code)]

use std::borrow::Cow;

use glib::{Bytes, List, Type, prelude::*};
use parking_lot::Mutex;

use super::{WebsocketExtension, WebsocketExtensionDeflate, WebsocketExtensionExt};
use crate::{
    codec::websocket::{Head, Hold, Violation},
    websocket::{check_size, connection::violation_error},
};

/// The extensions that a server or a session supports. It starts with permessage-deflate.
pub(crate) struct ExtensionTypes(Mutex<Vec<Type>>);

impl Default for ExtensionTypes {
    fn default() -> Self {
        Self(Mutex::new(vec![WebsocketExtensionDeflate::static_type()]))
    }
}

impl ExtensionTypes {
    /// Whether `type_` is an extension that can have instances.
    pub(crate) fn admits(type_: Type) -> bool {
        use glib::{gobject_ffi, translate::IntoGlib};
        // SAFETY: the function takes any type.
        let has = |flag| unsafe { gobject_ffi::g_type_test_flags(type_.into_glib(), flag) != 0 };
        // Nobody would call its `init`, and gtk-rs panics rather than make it without.
        let needs_init = [
            gio::Initable::static_type(),
            gio::AsyncInitable::static_type(),
        ]
        .into_iter()
        .any(|interface| type_.is_a(interface));
        type_.is_a(WebsocketExtension::static_type())
            && !has(gobject_ffi::G_TYPE_FLAG_ABSTRACT)
            && !needs_init
    }

    /// Tells whether the type is now in the list.
    pub(crate) fn add(&self, type_: Type) -> bool {
        let mut types = self.0.lock();
        if Self::admits(type_) && !types.contains(&type_) {
            types.push(type_);
        }
        types.contains(&type_)
    }

    /// Tells whether the type was in the list.
    pub(crate) fn remove(&self, type_: Type) -> bool {
        (self.0.lock().extract_if(.., |known| *known == type_)).count() > 0
    }

    pub(crate) fn to_vec(&self) -> Vec<Type> {
        self.0.lock().clone()
    }
}

/// The extensions of a connection, in a `GList` that C can borrow.
#[derive(Default)]
pub(crate) struct Chain(List<WebsocketExtension>);

// SAFETY: the list never changes, and its elements are `Send` and `Sync`.
unsafe impl Send for Chain {}
// SAFETY: as for `Send`.
unsafe impl Sync for Chain {}

impl From<Vec<WebsocketExtension>> for Chain {
    fn from(extensions: Vec<WebsocketExtension>) -> Self {
        Self(List::from_iter(extensions))
    }
}

impl Chain {
    /// Takes over the list in a value of the `extensions` property, unless it is NULL.
    ///
    /// Only the shared library does, since safe Rust can put any address in a value.
    pub(crate) fn from_value(value: &glib::Value) -> Option<Self> {
        let list = (value.get::<glib::Pointer>().ok()).filter(|list| !list.is_null())?;
        if !cfg!(feature = "capi") {
            critical!(
                "the property 'extensions' is ignored in Rust: use WebsocketConnectionBuilder::extensions"
            );
            return None;
        }
        // SAFETY: a caller in C passes a list of extensions, and gives up its ownership.
        Some(Self(unsafe { List::from_glib_full(list.cast()) }))
    }

    pub(crate) fn as_ptr(&self) -> glib::Pointer {
        self.0.as_ptr().cast_mut().cast()
    }

    pub(crate) fn to_vec(&self) -> Vec<WebsocketExtension> {
        self.0.iter().cloned().collect()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn hold(&self) -> Hold {
        match self.0.iter().all(|it| as_deflate(it).is_some()) {
            _ if self.is_empty() => Hold::Nothing,
            true => Hold::Compressed,
            false => Hold::Everything,
        }
    }

    pub(crate) fn encode<'a>(
        &self,
        head: &mut Head,
        payload: &'a [u8],
    ) -> Result<Cow<'a, [u8]>, glib::Error> {
        let mut payload = Cow::Borrowed(payload);
        for extension in self.0.iter() {
            payload = match as_deflate(extension) {
                Some(deflate) => deflate.deflate(head, &payload).map_or(payload, Cow::Owned),
                None => {
                    let payload = Bytes::from_owned(payload.into_owned());
                    let payload = extension.process_outgoing_message(&mut head.0, payload)?;
                    check_size(payload.len())?;
                    payload.to_vec().into()
                }
            };
        }
        Ok(payload)
    }

    /// Undoes the peer's [`Self::encode`], last extension first.
    pub(crate) fn decode(
        &self,
        head: &mut Head,
        mut payload: Vec<u8>,
        room: u64,
    ) -> Result<Vec<u8>, glib::Error> {
        for extension in smallvec::SmallVec::<[_; 4]>::from_iter(self.0.iter())
            .iter()
            .rev()
        {
            payload = match as_deflate(extension) {
                Some(deflate) => deflate.inflate(head, &payload, room)?.unwrap_or(payload),
                None => {
                    let payload = Bytes::from_owned(payload);
                    let payload = extension.process_incoming_message_with_limit(
                        &mut head.0,
                        payload,
                        room,
                    )?;
                    // An extension need not heed the limit. A control frame does not count towards it.
                    if payload.len() as u64 > room.max(Head::CONTROL_PAYLOAD) {
                        return Err(violation_error(Violation::MessageTooBig));
                    }
                    payload.to_vec()
                }
            };
        }
        Ok(payload)
    }
}

fn as_deflate(extension: &WebsocketExtension) -> Option<&WebsocketExtensionDeflate> {
    (extension.downcast_ref())
        .filter(|_| extension.type_() == WebsocketExtensionDeflate::static_type())
}
