//! Back-pressure.

use std::{cell::Cell, io::Write, rc::Rc};

use super::fixture::*;

/// Writes `chunk` again and again until the connection stops reading, and returns the count of bytes.
fn fill(raw: &Raw, chunk: &[u8]) -> usize {
    raw.0.set_nonblocking(true).unwrap();
    let (mut written, mut was_blocked) = (0, false);
    loop {
        match (&raw.0).write(&chunk[written % chunk.len()..]) {
            Ok(count) => (written, was_blocked) = (written + count, false),
            Err(_) if was_blocked => break,
            Err(_) => was_blocked = true,
        }
        assert!(written < 4 << 20, "the connection reads without bound");
        settle();
    }
    raw.0.set_nonblocking(false).unwrap();
    written
}

#[test]
fn a_producer_that_follows_drained_buffers_little() {
    const CHUNK: usize = 10_000;
    run(async || {
        let (server, raw) = Raw::facing(Server);
        let left = Rc::new(Cell::new(500));
        let produce = {
            let left = left.clone();
            move |server: &WebsocketConnection| {
                assert_eq!(server.buffered_amount(), 0);
                while left.get() > 0 && server.buffered_amount() < 50_000 {
                    server.send_binary(&[7; CHUNK]).unwrap();
                    left.set(left.get() - 1);
                }
            }
        };
        produce(&server);
        server.connect_drained(produce);
        settle();
        assert!(left.get() > 400 && server.property::<u64>("buffered-amount") > 0);
        assert_eq!(raw.read(500 * (CHUNK + 4)).await.len(), 500 * (CHUNK + 4));
        assert_eq!(server.buffered_amount(), 0);
    });
}

#[test]
fn what_a_handler_sends_leaves_before_it_returns() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        let buffered = Rc::new(Cell::new(None));
        let seen = buffered.clone();
        server.connect_message(move |server, _, _| {
            server.send_text("working").unwrap();
            seen.set(Some(server.buffered_amount()));
        });
        raw.send(frame(0x81, "go")).await;
        assert_eq!(raw.read(9).await, b"\x81\x07working");
        assert_eq!(buffered.get(), Some(0));
    });
}

#[test]
fn a_pause_holds_the_peer_up_and_loses_nothing() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        let log = Log::of(&server);
        let pausing = server.connect_message(|server, _, _| server.pause_reading());
        let message = frame(0x82, [0; 992]);
        let written = fill(&raw, &message.repeat(10));
        assert!(server.is_reading_paused());
        assert_eq!(log.events(), ["992 bytes"]);
        server.disconnect(pausing);
        server.resume_reading();
        let count = written / message.len();
        assert_eq!(log.first(count).await, vec!["992 bytes"; count]);
    });
}

#[test]
fn a_paused_connection_can_still_close() {
    run(async || {
        let [client, server] = pair(Vec::new);
        let log = Log::of(&server);
        server.pause_reading();
        client.send_text("unwanted").unwrap();
        settle();
        server.close(Code::GoingAway, "");
        assert_eq!(log.all().await, ["closing", "closed"]);
        assert_eq!(server.close_code(), Some(1001));
    });
}

#[test]
fn a_peer_that_pings_and_never_reads_is_held_up() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        let ping = frame(0x89, [1; 125]);
        let pings = fill(&raw, &ping.repeat(100)) / ping.len();
        assert!(server.buffered_amount() < 200_000);
        assert!(
            raw.read(pings * 127).await == [&b"\x8a\x7d"[..], &[1; 125]].concat().repeat(pings)
        );
    });
}

#[test]
fn a_flood_of_messages_leaves_the_main_loop_its_turns() {
    let zeros = glib::Bytes::from_owned(vec![0; 8 << 20]);
    let packed = deflate()[0].process_outgoing_message(&mut 0x82, zeros);
    for (message, count) in [(frame(0x82, ""), 5000), (frame(0xc2, packed.unwrap()), 3)] {
        run(async move || {
            let (server, raw) = Raw::facing_with(Server, deflate());
            let log = Log::of(&server);
            (&raw.0).write_all(&message.repeat(count)).unwrap();
            assert!(log.first(1).await.len() < count);
            assert_eq!(log.first(count).await.len(), count);
        });
    }
}
