//! An extension written in Rust, alone and beside compression.

use bisque::{
    Message, Params, Session, WebsocketError, WebsocketExtension, WebsocketExtensionManager,
    subclass::prelude::*,
};
use glib::Bytes;

use super::{fixture::*, handshake::echo_server};

const RSV2: u8 = 0x20;

/// Reverses the payload of a data frame, and misbehaves on those that say "secret", "panic" or "grow".
#[derive(Default)]
pub struct Reversing;

glib::wrapper! {
    pub struct Reverse(ObjectSubclass<Reversing>) @extends WebsocketExtension;
}

#[glib::object_subclass]
impl ObjectSubclass for Reversing {
    const NAME: &str = "TestReverse";
    type Type = Reverse;
    type ParentType = WebsocketExtension;
}

impl ObjectImpl for Reversing {}

fn reversed(header: &mut u8, payload: &[u8]) -> Bytes {
    *header ^= RSV2;
    Bytes::from_owned(Vec::from_iter(payload.iter().rev().copied()))
}

impl WebsocketExtensionImpl for Reversing {
    const TOKEN: &std::ffi::CStr = c"x-reverse";

    fn configure(&self, _: WebsocketConnectionType, params: &Params) -> Result<(), glib::Error> {
        (params.get("unit") == Some("byte"))
            .then_some(())
            .ok_or_else(|| glib::Error::new(WebsocketError::BadHandshake, "Unknown unit"))
    }

    fn request_params(&self) -> Option<String> {
        Some("; unit=byte".into())
    }

    fn response_params(&self) -> Option<String> {
        Some(format!("; unit={}", self.obj().params().get("unit")?))
    }

    fn process_outgoing_message(
        &self,
        header: &mut u8,
        payload: Bytes,
    ) -> Result<Bytes, glib::Error> {
        match *header {
            _ if payload == b"secret"[..] => Err(glib::Error::new(Code::PolicyViolation, "No")),
            _ if payload == b"panic"[..] => panic!("in the extension"),
            0x88.. if *header & 0x08 != 0 => Ok(payload),
            _ => Ok(reversed(header, &payload)),
        }
    }

    fn process_incoming_message(
        &self,
        header: &mut u8,
        payload: Bytes,
    ) -> Result<Bytes, glib::Error> {
        Ok(if payload == b"grow"[..] {
            Bytes::from(&[b'a'; 1000])
        } else if *header & RSV2 == 0 {
            payload
        } else {
            reversed(header, &payload)
        })
    }
}

#[test]
fn an_extension_rewrites_frames_and_its_error_closes() {
    run(async || {
        let (server, raw) = Raw::facing_with(Server, vec![glib::Object::new::<Reverse>().upcast()]);
        let log = Log::of(&server);
        echo(&server);
        raw.send([frame(0x21, "ba"), frame(0xa0, "dc")].concat())
            .await;
        assert_eq!(raw.read(6).await, b"\xa1\x04dcba");
        assert!(server.send_text("secret").is_err());
        assert_eq!(raw.rest().await, b"\x88\x02\x03\xf0");
        assert_eq!(log.all().await, ["text abcd", "PolicyViolation", "closed"]);
    });
}

#[test]
fn a_limit_stops_only_an_extension_that_knows_of_it() {
    let (deflate, mut header) = (deflate().remove(0), 0x82);
    let packed = deflate
        .process_outgoing_message(&mut header, Bytes::from(&[0; 100]))
        .unwrap();
    let inflate = |limit| {
        let deflate = super::fixture::deflate().remove(0);
        deflate.process_incoming_message_with_limit(&mut { header }, packed.clone(), limit)
    };
    assert_eq!(inflate(100).unwrap().len(), 100);
    assert!(inflate(99).unwrap_err().matches(Code::TooBig));

    let reverse: Reverse = glib::Object::new();
    let reversed = reverse.process_incoming_message_with_limit(&mut 0xa2, b"ab".into(), 1);
    assert_eq!(reversed.unwrap(), b"ba"[..]);
}

#[test]
fn what_an_extension_makes_of_a_frame_counts_towards_the_limit() {
    run(async || {
        let (server, raw) = Raw::facing_with(Server, vec![glib::Object::new::<Reverse>().upcast()]);
        let log = Log::of(&server);
        server.set_max_total_message_size(999);
        raw.send(frame(0x81, "grow")).await;
        assert_eq!(log.all().await, ["TooBig", "closed"]);
    });
}

#[test]
fn an_extension_that_panics_closes_with_1011() {
    run(async || {
        let (server, raw) = Raw::facing_with(Server, vec![glib::Object::new::<Reverse>().upcast()]);
        assert!(server.send_text("panic").is_err());
        assert_eq!(raw.rest().await, b"\x88\x02\x03\xf3");
    });
}

#[test]
fn a_reserved_bit_that_no_extension_clears_is_an_error() {
    run(async || {
        let (server, raw) = Raw::facing_with(Server, vec![glib::Object::new::<Reverse>().upcast()]);
        let log = Log::of(&server);
        raw.send(frame(0x91, "a")).await;
        assert_eq!(log.all().await, ["ProtocolError", "closed"]);
    });
}

#[test]
fn two_extensions_are_negotiated_and_undone_in_reverse() {
    run(async || {
        let (server, url) = echo_server(None, &[]);
        server.add_websocket_extension(Reverse::static_type());
        let session = Session::new();
        session.add_feature(&WebsocketExtensionManager::new());
        session.add_feature_by_type(Reverse::static_type());
        let message = Message::new("GET", &url).unwrap();
        let client = session
            .websocket_connect_future(&message, None, &[])
            .await
            .unwrap();
        assert_eq!(
            message
                .response_headers()
                .one("Sec-WebSocket-Extensions")
                .unwrap(),
            "permessage-deflate; client_no_context_takeover; client_max_window_bits=15, \
             x-reverse; unit=byte",
        );
        assert!(client.extensions()[1].is::<Reverse>());
        let log = Log::of(&client);
        client.send_text("hello").unwrap();
        assert_eq!(log.first(1).await, ["text hello"]);
    });
}
