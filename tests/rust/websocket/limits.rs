//! The default limits, at the limit and one past it.

use super::fixture::*;

const FRAME: usize = 16 << 20;
const MESSAGE: usize = 64 << 20;

/// Checks that a server takes `wire` as a message of `length` bytes, or else refuses it with 1009.
fn check(compresses: bool, wire: Vec<u8>, length: Option<usize>) {
    run(async move || {
        let (server, raw) = Raw::facing_with(Server, if compresses { deflate() } else { vec![] });
        let log = Log::of(&server);
        raw.send(wire).await;
        match length {
            Some(length) => assert_eq!(log.first(1).await, [format!("{length} bytes")]),
            None => {
                assert_eq!(raw.rest().await, b"\x88\x02\x03\xf1");
                assert_eq!(log.all().await, ["TooBig", "closed"]);
            }
        }
    });
}

/// Zeros, as a fragment of a compressed message.
fn deflated(length: usize) -> Vec<u8> {
    let zeros = glib::Bytes::from_owned(vec![0; length]);
    let packed = deflate()[0]
        .process_outgoing_message(&mut 0x82, zeros)
        .unwrap();
    [&packed[..], b"\0\0\xff\xff"].concat()
}

/// Four fragments of `payload`, which leave the message open.
fn four(first: u8, payload: &[u8]) -> Vec<u8> {
    [frame(first, payload), frame(0, payload).repeat(3)].concat()
}

#[test]
fn a_frame_may_have_16_mib() {
    check(false, frame(0x82, vec![0; FRAME]), Some(FRAME));
    check(false, header(0x82, FRAME + 1), None);
}

#[test]
fn a_message_may_have_64_mib() {
    let start = four(0x02, &vec![0; FRAME]);
    check(
        false,
        [&start[..], &header(0x80, 0)].concat(),
        Some(MESSAGE),
    );
    check(false, [start, header(0x80, 1)].concat(), None);
}

#[test]
fn a_client_has_the_same_limits() {
    let header = |head: u8, length: usize| match length {
        ..126 => vec![head, length as u8],
        _ => [&[head, 127], &(length as u64).to_be_bytes()[..]].concat(),
    };
    let full = |head| [header(head, FRAME), vec![0; FRAME]].concat();
    let message = [full(0x02), full(0).repeat(3)].concat();
    for (wire, event) in [
        (full(0x82), format!("{FRAME} bytes")),
        (header(0x82, FRAME + 1), "TooBig".into()),
        (
            [&message[..], &header(0x80, 0)].concat(),
            format!("{MESSAGE} bytes"),
        ),
        ([message, header(0x80, 1)].concat(), "TooBig".into()),
    ] {
        run(async move || {
            let (client, raw) = Raw::facing(Client);
            let log = Log::of(&client);
            raw.send(wire).await;
            assert_eq!(log.first(1).await[0], event);
        });
    }
}

#[test]
fn only_the_limit_on_messages_counts_what_is_inflated() {
    let (full, end) = (deflated(FRAME), frame(0x80, [0]));
    let one_frame = [frame(0x42, deflated(FRAME + 1)), end.clone()].concat();
    check(true, one_frame, Some(FRAME + 1));
    check(true, [four(0x42, &full), end].concat(), Some(MESSAGE));
    check(
        true,
        [four(0x42, &full), frame(0, deflated(1))].concat(),
        None,
    );
}

#[test]
fn zero_turns_a_limit_off_and_leaves_the_other() {
    run(async || {
        let [client, server] = pair(Vec::new);
        let logs = [&client, &server].map(Log::of);
        server.set_max_incoming_payload_size(0);
        server.set_max_total_message_size(FRAME as u64 + 1);
        client.send_binary(&vec![0; FRAME + 1]).unwrap();
        client.send_binary(&vec![0; FRAME + 2]).unwrap();
        assert_eq!(logs[1].all().await, ["16777217 bytes", "TooBig", "closed"]);
        logs[0].all().await;
        assert_eq!(client.close_code(), Some(1009));
    });
}

#[test]
fn the_limit_on_messages_follows_a_larger_one_on_frames_until_it_is_set() {
    run(async || {
        let (server, _raw) = Raw::facing(Server);
        let with_frames_of = |size: usize| {
            server.set_max_incoming_payload_size(size as u64);
            server.max_total_message_size() as usize
        };
        assert_eq!(
            [1, MESSAGE + 1, 0].map(with_frames_of),
            [MESSAGE, MESSAGE + 1, 0]
        );
        server.set_max_total_message_size(MESSAGE as u64);
        assert_eq!(with_frames_of(0), MESSAGE);
    });
}

#[test]
#[cfg(target_pointer_width = "64")]
fn no_setting_allows_2_gib_in_either_direction() {
    // Pages that nothing touches cost no memory.
    let huge = glib::Bytes::from_owned(vec![0; 1 << 31]);
    let refusal = deflate()[0].process_outgoing_message(&mut 0x82, huge.clone());
    assert!(refusal.is_err_and(|error| error.matches(Code::TooBig)));
    for is_sent in [false, true] {
        let huge = huge.clone();
        run(async move || {
            let (server, raw) = Raw::facing(Server);
            let log = Log::of(&server);
            server.set_max_incoming_payload_size(0);
            match is_sent {
                true => assert!(server.send_message(WebsocketDataType::Text, &huge).is_err()),
                false => raw.send(header(0x82, huge.len())).await,
            }
            assert_eq!(log.all().await, ["TooBig", "closed"]);
        });
    }
}

#[test]
fn a_text_in_a_hundred_thousand_fragments_arrives_whole() {
    run(async || {
        let (server, raw) = Raw::facing(Server);
        let log = Log::of(&server);
        let character = [frame(0, [0xc3]), frame(0, [0xa9])].concat();
        raw.send([frame(1, ""), character.repeat(50_000), frame(0x80, "")].concat())
            .await;
        assert!(log.first(1).await == [format!("text {}", "é".repeat(50_000))]);
    });
}
