//! `WebsocketExtension`: something that both ends agree on, and that rewrites frames.

mod class;
mod deflate;
mod list;

use glib::{Bytes, Type, prelude::*, subclass::prelude::*};

pub use self::deflate::WebsocketExtensionDeflate;
pub(crate) use self::{class::Chain, list::ExtensionTypes};
use super::WebsocketConnectionType;
use crate::Params;

glib::wrapper! {
    /// The base of WebSocket extensions. Each connection has instances of its own.
    ///
    /// ```
    /// use bisque::{WebsocketExtension, glib, prelude::*, subclass::prelude::*};
    ///
    /// #[derive(Default)]
    /// pub struct Shouting;
    ///
    /// #[glib::object_subclass]
    /// impl ObjectSubclass for Shouting {
    ///     const NAME: &str = "Shout";
    ///     type Type = Shout;
    ///     type ParentType = WebsocketExtension;
    /// }
    ///
    /// impl ObjectImpl for Shouting {}
    ///
    /// impl WebsocketExtensionImpl for Shouting {
    ///     const TOKEN: &std::ffi::CStr = c"x-shout";
    ///
    ///     fn process_outgoing_message(
    ///         &self,
    ///         _header: &mut u8,
    ///         payload: glib::Bytes,
    ///     ) -> Result<glib::Bytes, glib::Error> {
    ///         Ok(glib::Bytes::from_owned(payload.to_ascii_uppercase()))
    ///     }
    /// }
    ///
    /// glib::wrapper! {
    ///     pub struct Shout(ObjectSubclass<Shouting>) @extends WebsocketExtension;
    /// }
    ///
    /// # fn main() -> Result<(), glib::Error> {
    /// let shout: Shout = glib::Object::new();
    /// assert_eq!(shout.process_outgoing_message(&mut 0x81, b"hi".into())?, b"HI"[..]);
    /// # Ok(()) }
    /// ```
    pub struct WebsocketExtension(ObjectSubclass<class::WebsocketExtension>);
}

/// The methods of [`WebsocketExtension`] and its subclasses.
pub trait WebsocketExtensionExt: IsA<WebsocketExtension> {
    /// Hands over the parameters that the peer named. An error refuses them.
    fn configure(
        &self,
        connection_type: WebsocketConnectionType,
        params: &Params,
    ) -> Result<(), glib::Error> {
        *self.as_ref().imp().params.lock() = params.clone();
        class::configure(self.as_ref(), connection_type, params)
    }

    /// The parameters of the last [`Self::configure`].
    fn params(&self) -> Params {
        self.as_ref().imp().params.lock().clone()
    }

    /// What follows the name in a client's offer, such as `"; level=3"`.
    fn request_params(&self) -> Option<String> {
        class::describe(self.as_ref(), |class| class.get_request_params)
    }

    /// What follows the name in a server's answer.
    fn response_params(&self) -> Option<String> {
        class::describe(self.as_ref(), |class| class.get_response_params)
    }

    /// Rewrites a frame that is about to be sent. `header` is its first byte.
    fn process_outgoing_message(
        &self,
        header: &mut u8,
        payload: Bytes,
    ) -> Result<Bytes, glib::Error> {
        class::process(self.as_ref(), header, payload, |class| {
            class.process_outgoing_message
        })
    }

    /// Rewrites a frame that has arrived, and clears the reserved bits that the extension uses.
    fn process_incoming_message(
        &self,
        header: &mut u8,
        payload: Bytes,
    ) -> Result<Bytes, glib::Error> {
        class::process(self.as_ref(), header, payload, |class| {
            class.process_incoming_message
        })
    }

    /// Like [`Self::process_incoming_message`], but an extension that expands frames fails
    /// with [`TooBig`](crate::WebsocketCloseCode::TooBig) rather than make more than `max_output_size` bytes.
    fn process_incoming_message_with_limit(
        &self,
        header: &mut u8,
        payload: Bytes,
        max_output_size: u64,
    ) -> Result<Bytes, glib::Error> {
        class::process_with_limit(self.as_ref(), header, payload, max_output_size)
    }
}

impl<T: IsA<WebsocketExtension>> WebsocketExtensionExt for T {}

/// What a subclass of [`WebsocketExtension`] implements. [`WebsocketExtensionExt`] describes each method.
///
/// The defaults accept any parameters, name none, and leave frames as they are.
/// A method that panics counts as having failed.
#[allow(unused_variables)]
pub trait WebsocketExtensionImpl:
    ObjectImpl + ObjectSubclass<Type: IsA<WebsocketExtension>> + Send + Sync
{
    /// The name in `Sec-WebSocket-Extensions`.
    const TOKEN: &'static std::ffi::CStr;

    /// Takes or refuses the peer's parameters.
    fn configure(
        &self,
        connection_type: WebsocketConnectionType,
        params: &Params,
    ) -> Result<(), glib::Error> {
        Ok(())
    }

    /// The parameters of a client's offer.
    fn request_params(&self) -> Option<String> {
        None
    }

    /// The parameters of a server's answer.
    fn response_params(&self) -> Option<String> {
        None
    }

    /// Called for every frame that is sent, control frames included.
    fn process_outgoing_message(
        &self,
        header: &mut u8,
        payload: Bytes,
    ) -> Result<Bytes, glib::Error> {
        Ok(payload)
    }

    /// Called for every frame that arrives, control frames and fragments included.
    fn process_incoming_message(
        &self,
        header: &mut u8,
        payload: Bytes,
    ) -> Result<Bytes, glib::Error> {
        Ok(payload)
    }

    /// What a connection calls. The default ignores the limit, which the connection checks afterwards.
    fn process_incoming_message_with_limit(
        &self,
        header: &mut u8,
        payload: Bytes,
        max_output_size: u64,
    ) -> Result<Bytes, glib::Error> {
        WebsocketExtensionImpl::process_incoming_message(self, header, payload)
    }
}

impl WebsocketExtension {
    /// The name of an extension type in a handshake. `None` if it has none, or is no extension.
    pub(crate) fn token_of(type_: Type) -> Option<String> {
        class::token(type_)
    }
}
