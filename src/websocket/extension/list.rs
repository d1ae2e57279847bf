//! Lists of extensions: the types that an end supports, and the instances that a connection uses.

use std::borrow::Cow;

use glib::{Bytes, Type, prelude::*};
use parking_lot::Mutex;

use super::{Chain, WebsocketExtension, WebsocketExtensionDeflate, WebsocketExtensionExt};
use crate::{
    codec::websocket::{Head, Hold, Violation},
    gobject::is_abstract,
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
        // Nobody would call its `init`, and gtk-rs panics rather than make it without.
        let needs_init = [
            gio::Initable::static_type(),
            gio::AsyncInitable::static_type(),
        ]
        .into_iter()
        .any(|interface| type_.is_a(interface));
        type_.is_a(WebsocketExtension::static_type()) && !is_abstract(type_) && !needs_init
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

impl Chain {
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
