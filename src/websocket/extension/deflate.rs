//! `WebsocketExtensionDeflate`: the negotiation of permessage-deflate.

use glib::{Bytes, subclass::prelude::*};
use parking_lot::Mutex;

use super::{WebsocketExtension, WebsocketExtensionImpl};
use crate::{
    Params, WebsocketConnectionType, WebsocketError,
    codec::websocket::{
        Head,
        deflate::{DeflateParams, Deflater, Inflater, MAX_WINDOW_BITS},
    },
    limits,
    websocket::{check_size, connection::violation_error},
};

glib::wrapper! {
    /// Compression of messages, by RFC 7692.
    ///
    /// ```
    /// use bisque::{WebsocketExtensionDeflate, glib::Bytes, prelude::*};
    ///
    /// let (deflate, mut header) = (WebsocketExtensionDeflate::new(), 0x82);
    /// let packed = deflate.process_outgoing_message(&mut header, Bytes::from(&[0; 9000]))?;
    /// assert!(packed.len() < 100);
    /// assert_eq!(deflate.process_incoming_message(&mut header, packed)?.len(), 9000);
    /// # Ok::<(), bisque::glib::Error>(())
    /// ```
    pub struct WebsocketExtensionDeflate(ObjectSubclass<Deflate>) @extends WebsocketExtension;
}

impl WebsocketExtensionDeflate {
    /// An extension with the default parameters.
    pub fn new() -> Self {
        glib::Object::new()
    }

    /// `None` leaves the frame as it is.
    pub(super) fn deflate(&self, head: &mut Head, payload: &[u8]) -> Option<Vec<u8>> {
        self.imp().deflater.lock().deflate(head, payload)
    }

    /// `None` leaves the frame as it is.
    pub(super) fn inflate(
        &self,
        head: &mut Head,
        payload: &[u8],
        room: u64,
    ) -> Result<Option<Vec<u8>>, glib::Error> {
        (self.imp().inflater.lock().inflate(head, payload, room)).map_err(violation_error)
    }
}

impl Default for WebsocketExtensionDeflate {
    fn default() -> Self {
        Self::new()
    }
}

#[derive(Default)]
pub struct Deflate {
    agreement: Mutex<Agreement>,
    deflater: Mutex<Deflater>,
    inflater: Mutex<Inflater>,
}

/// The terms for what each end sends.
#[derive(Clone, Copy, Default)]
struct Agreement {
    server: DeflateParams,
    client: DeflateParams,
}

impl Agreement {
    fn parse(params: &Params) -> Result<Self, glib::Error> {
        let mut agreed = Self::default();
        for (name, value) in params.iter() {
            let bits = value.and_then(window_bits);
            match (name.to_ascii_lowercase().as_str(), value, bits) {
                ("server_no_context_takeover", None, _) => agreed.server.no_context_takeover = true,
                ("client_no_context_takeover", None, _) => agreed.client.no_context_takeover = true,
                ("server_max_window_bits", _, Some(_)) => agreed.server.max_window_bits = bits,
                ("client_max_window_bits", _, Some(_)) => agreed.client.max_window_bits = bits,
                // RFC 7692 allows this only in an offer, but servers echo it.
                ("client_max_window_bits", None, _) => {
                    agreed.client.max_window_bits = Some(MAX_WINDOW_BITS);
                }
                _ => {
                    let text = format!("Invalid permessage-deflate parameter {name:?}");
                    return Err(glib::Error::new(WebsocketError::BadHandshake, &text));
                }
            }
        }
        Ok(agreed)
    }
}

fn window_bits(text: &str) -> Option<u8> {
    (text.parse().ok()).filter(|bits| (8..=MAX_WINDOW_BITS).contains(bits))
}

#[glib::object_subclass]
impl ObjectSubclass for Deflate {
    const NAME: &'static str = type_name!("WebsocketExtensionDeflate");
    type Type = WebsocketExtensionDeflate;
    type ParentType = WebsocketExtension;
}

impl ObjectImpl for Deflate {}

impl WebsocketExtensionImpl for Deflate {
    const TOKEN: &'static std::ffi::CStr = c"permessage-deflate";

    fn configure(&self, role: WebsocketConnectionType, params: &Params) -> Result<(), glib::Error> {
        let is_server = role == WebsocketConnectionType::Server;
        let mut agreed = Agreement::parse(params)?;
        // Our offer promised this, whatever the answer.
        agreed.client.no_context_takeover |= !is_server;
        let (ours, theirs) = match is_server {
            true => (agreed.server, agreed.client),
            false => (agreed.client, agreed.server),
        };
        *self.agreement.lock() = agreed;
        *self.deflater.lock() = Deflater::new(ours);
        *self.inflater.lock() = Inflater::new(theirs);
        Ok(())
    }

    /// Some servers compress only for a client that gives up its context. A second
    /// offer for them is no option, as libsoup's server would accept both at once.
    fn request_params(&self) -> Option<String> {
        Some("; client_no_context_takeover; client_max_window_bits".into())
    }

    fn response_params(&self) -> Option<String> {
        let agreed = *self.agreement.lock();
        let ends = [("server", agreed.server), ("client", agreed.client)];
        let contexts = (ends.iter().filter(|(_, terms)| terms.no_context_takeover))
            .map(|(end, _)| format!("; {end}_no_context_takeover"));
        let windows = (ends.iter())
            .filter_map(|(end, terms)| Some((end, terms.max_window_bits?)))
            .map(|(end, bits)| format!("; {end}_max_window_bits={bits}"));
        Some(String::from_iter(contexts.chain(windows))).filter(|params| !params.is_empty())
    }

    fn process_outgoing_message(
        &self,
        header: &mut u8,
        payload: Bytes,
    ) -> Result<Bytes, glib::Error> {
        check_size(payload.len())?;
        let mut head = Head(*header);
        let deflated = self.obj().deflate(&mut head, &payload);
        *header = head.0;
        Ok(deflated.map_or(payload, Bytes::from_owned))
    }

    fn process_incoming_message(
        &self,
        header: &mut u8,
        payload: Bytes,
    ) -> Result<Bytes, glib::Error> {
        self.process_incoming_message_with_limit(header, payload, limits::WEBSOCKET_MESSAGE_SIZE)
    }

    /// A connection calls `inflate` itself, which saves a copy.
    fn process_incoming_message_with_limit(
        &self,
        header: &mut u8,
        payload: Bytes,
        max_output_size: u64,
    ) -> Result<Bytes, glib::Error> {
        let mut head = Head(*header);
        let inflated = self.obj().inflate(&mut head, &payload, max_output_size)?;
        *header = head.0;
        Ok(inflated.map_or(payload, Bytes::from_owned))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_offer_that_is_echoed_as_it_came_is_accepted() {
        let deflate = WebsocketExtensionDeflate::new();
        let offer = Params::parse_semi(deflate.imp().request_params().unwrap());
        assert!(offer.contains("client_max_window_bits"));
        assert_eq!(
            deflate
                .imp()
                .configure(WebsocketConnectionType::Client, &offer),
            Ok(())
        );
    }
}
