//! Sending and receiving.

use super::fixture::*;

#[test]
fn messages_of_every_length_class_come_back() {
    for extensions in [Vec::new, deflate] {
        run(async move || {
            let [client, server] = pair(extensions);
            echo(&server);
            let log = Log::of(&client);
            let sent = [0, 1, 125, 126, 32_768, 65_535, 65_536, 1 << 20, 3]
                .map(|length: usize| Vec::from_iter((0..length).map(|at| (at % 251) as u8)));
            sent.iter()
                .for_each(|data| client.send_binary(data).unwrap());
            log.first(sent.len()).await;
            assert!(log.messages.borrow().iter().map(|data| &data[..]).eq(&sent));
        });
    }
}

#[test]
fn a_borrowed_payload_that_blocks_halfway_keeps_its_place() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        let data = Vec::from_iter((0..1 << 20).map(|at: usize| (at % 251) as u8));
        server.send_text("a").unwrap();
        server.send_binary(&data).unwrap();
        server.send_text("z").unwrap();
        let expected = [
            b"\x81\x01a\x82\x7f\0\0\0\0\0\x10\0\0",
            &data[..],
            b"\x81\x01z",
        ]
        .concat();
        assert!(raw.read(expected.len()).await == expected);
    });
}

#[test]
fn a_ping_between_fragments_is_answered_at_once() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        let log = Log::of(&server);
        raw.send([frame(0x01, "one "), frame(0x89, "hi")].concat())
            .await;
        assert_eq!(raw.read(4).await, b"\x8a\x02hi");
        raw.send([frame(0x8a, ""), frame(0x80, "two")].concat())
            .await;
        assert_eq!(log.first(2).await, ["pong", "text one two"]);
    });
}

#[test]
fn a_client_masks_each_frame_with_a_new_key() {
    run(async || {
        let (client, raw) = Raw::facing(Client);
        (0..100).for_each(|_| client.send_text("x").unwrap());
        let wire = raw.read(700).await;
        assert!(
            wire.chunks(7)
                .all(|frame| frame[..2] == [0x81, 0x81] && frame[2] ^ frame[6] == b'x')
        );
        let keys: std::collections::HashSet<_> = wire.chunks(7).map(|frame| &frame[2..6]).collect();
        assert!(keys.len() > 90);
    });
}

#[test]
fn text_that_is_not_utf8_is_not_sent() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        let error = server
            .send_message(WebsocketDataType::Text, &b"\xff".into())
            .unwrap_err();
        assert!(error.matches(Code::BadData));
        server.send_text("ok").unwrap();
        assert_eq!(raw.read(4).await, b"\x81\x02ok");
    });
}

#[test]
fn threads_may_send_at_once() {
    for extensions in [Vec::new, deflate] {
        run(async move || {
            let [client, server] = pair(extensions);
            let log = Log::of(&server);
            let senders = [0, 1, 2].map(|thread| {
                let client = client.clone();
                in_thread(move || {
                    (0..200).for_each(|n| client.send_text(&format!("{thread} {n}")).unwrap())
                })
            });
            let events = log.first(600).await;
            for (thread, sender) in senders.into_iter().enumerate() {
                sender.await;
                let own = events
                    .iter()
                    .filter(|event| event.starts_with(&format!("text {thread}")));
                assert!(
                    own.cloned()
                        .eq((0..200).map(|n| format!("text {thread} {n}")))
                );
            }
        });
    }
}

#[test]
fn any_stream_can_carry_a_websocket() {
    run(async || {
        let input = gio::MemoryInputStream::from_bytes(&glib::Bytes::from_owned(frame(0x81, "hi")));
        let output = gio::MemoryOutputStream::new_resizable();
        let uri = bisque::uri::parse("ws://localhost/").unwrap();
        let stream = gio::SimpleIOStream::new(&input, &output);
        let server = WebsocketConnection::builder(&stream, &uri, Server).build();
        echo(&server);
        assert_eq!(Log::of(&server).all().await, ["text hi", "closed"]);
        assert_eq!(output.steal_as_bytes(), b"\x81\x02hi"[..]);
    });
}
