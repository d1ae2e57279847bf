//! The closing handshake, failures and keepalive.

use super::fixture::*;

#[test]
fn either_end_closes_in_order_behind_its_messages() {
    for first in [0, 1] {
        run(async move || {
            let ends = pair(Vec::new);
            let logs = ends.each_ref().map(Log::of);
            ends[first].send_binary(&[0; 1 << 20]).unwrap();
            ends[first].close(4000u16, "done");
            ends[first].close(Code::Normal, "again");
            assert_eq!(ends[first].state(), WebsocketState::Closing);
            assert!(ends[first].send_text("late").is_err());
            assert_eq!(logs[first].all().await, ["closing", "closed"]);
            assert_eq!(
                logs[1 - first].all().await,
                ["1048576 bytes", "closing", "closed"]
            );
            for end in ends {
                assert_eq!(
                    (end.close_code(), end.close_data()),
                    (Some(4000), Some("done".into()))
                );
                assert!(end.io_stream().unwrap().is_closed());
            }
        });
    }
}

#[test]
fn a_violation_closes_with_its_code_and_nothing_follows() {
    for (bad, name, code) in [
        (frame(0x83, ""), "ProtocolError", 1002u16),
        (b"\x81\x01x".into(), "ProtocolError", 1002),
        (frame(0x88, b"\x03\xee"), "ProtocolError", 1002),
        (frame(0x88, b"\x03\xe8\xff"), "ProtocolError", 1002),
        ([header(0x81, 999), vec![0xc0]].concat(), "BadData", 1007),
    ] {
        run(async move || {
            let (server, raw) = Raw::facing(Server);
            let log = Log::of(&server);
            echo(&server);
            raw.send([frame(0x81, "a"), bad, frame(0x81, "b"), frame(0x89, "")].concat())
                .await;
            assert_eq!(
                raw.rest().await,
                [&b"\x81\x01a\x88\x02"[..], &code.to_be_bytes()].concat()
            );
            assert_eq!(log.all().await, ["text a", name, "closed"]);
        });
    }
}

#[test]
fn a_hang_up_at_any_byte_ends_the_connection_once() {
    let wire = [
        frame(0x01, "ab"),
        frame(0x80, "c"),
        frame(0x88, b"\x03\xe8"),
    ]
    .concat();
    run(async move || {
        for length in 0..=wire.len() {
            let (server, raw) = Raw::facing(Server);
            let log = Log::of(&server);
            raw.send(&wire[..length]).await;
            drop(raw);
            let expected = match length {
                ..15 => &["closed"][..],
                15..23 => &["text abc", "closed"],
                _ => &["text abc", "closing", "closed"],
            };
            assert_eq!(log.all().await, expected);
        }
    });
}

#[test]
fn a_failed_write_is_an_error_after_what_had_arrived() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        let log = Log::of(&server);
        raw.send(frame(0x81, "last words")).await;
        drop(raw);
        server.send_text("anyone?").unwrap();
        assert_eq!(log.all().await, ["text last words", "broken", "closed"]);
    });
}

#[test]
fn a_peer_that_never_answers_a_close_is_dropped() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        let log = Log::of(&server);
        // Nor may a handler that waits for the end hold it up.
        let inner = log.clone();
        server.connect_message(move |server, _, _| {
            server.close(Code::Normal, "");
            wait(inner.all());
        });
        raw.send(frame(0x81, "go")).await;
        assert_eq!(raw.rest().await, b"\x88\x02\x03\xe8");
        assert_eq!(log.all().await, ["text go", "closing", "closed"]);
    });
}

#[test]
fn dropping_the_last_reference_hangs_up() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        settle();
        let weak = server.downgrade();
        in_thread(move || drop(server)).await;
        assert_eq!(raw.rest().await, b"");
        assert!(weak.upgrade().is_none());
    });
}

#[test]
fn the_code_of_a_malformed_close_frame_can_be_read() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        let log = Log::of(&server);
        raw.send(frame(0x88, 1006u16.to_be_bytes())).await;
        assert_eq!(log.all().await, ["ProtocolError", "closed"]);
        assert_eq!(server.close_code(), Some(1006));
    });
}

fn ping(number: u8) -> Vec<u8> {
    [&b"\x89\x13libsoup-keepalive-"[..], &[b'0' + number]].concat()
}

#[test]
fn pings_go_on_while_they_are_answered() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        let log = Log::of(&server);
        server.set_keepalive_interval(1);
        assert_eq!(raw.read(21).await, ping(1));
        raw.send(frame(0x8a, &ping(1)[2..])).await;
        assert_eq!(log.first(1).await, ["pong"]);
        server.set_keepalive_pong_timeout(1);
        let rest = raw.rest().await;
        assert!(rest.starts_with(&ping(2)) && rest.ends_with(b"\x88\x02\x03\xf0"));
        assert_eq!(log.all().await, ["pong", "PolicyViolation", "closed"]);
    });
}

#[test]
fn a_paused_connection_does_not_miss_pongs() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        server.set_keepalive_interval(1);
        server.set_keepalive_pong_timeout(1);
        server.pause_reading();
        assert_eq!(raw.read(63).await, [1, 2, 3].map(ping).concat());
    });
}

#[test]
fn a_handler_that_spins_a_loop_does_not_make_pongs_late() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        server.set_keepalive_interval(1);
        server.set_keepalive_pong_timeout(1);
        let listener = Raw(raw.0.try_clone().unwrap());
        server.connect_message(move |_, _, _| {
            assert_eq!(wait(listener.read(63)), [1, 2, 3].map(ping).concat());
        });
        let log = Log::of(&server);
        raw.send(frame(0x81, "go")).await;
        assert_eq!(log.first(1).await, ["text go"]);
    });
}
