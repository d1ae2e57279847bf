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
fn both_limits_count_what_is_inflated() {
    let (full, end) = (deflated(FRAME), frame(0x80, [0]));
    check(
        true,
        [frame(0x42, &full), end.clone()].concat(),
        Some(FRAME),
    );
    check(true, frame(0x42, deflated(FRAME + 1)), None);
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
