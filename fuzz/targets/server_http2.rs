//! A whole HTTP/2 connection to a server, which stays open while its streams are served.

#![no_main]

use std::{cell::Cell, rc::Rc};

use bisque::prelude::*;
use bisque_fuzz::{
    http2::{PREFACE, SETTINGS, frame, frames},
    peers::Lockstep,
    programs,
};

const OPENINGS: [&str; 6] = [
    "",
    ":method GET\n:scheme http\n:authority h\n:path /",
    ":method GET\n:scheme http\n:authority h\n:path /\n",
    ":method POST\n:scheme http\n:authority h\n:path /\n",
    ":method GET\n:scheme http\n:path /\n:authority ",
    ":scheme http\n:path /\n:method ",
];

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&batch, rest)) = data.split_first() else {
        return;
    };
    let server = programs::server();
    server.set_max_request_body_size(100);
    server.set_max_header_size(1000);
    let unfinished = Rc::new(Cell::new(0));
    let count = unfinished.clone();
    server.connect_request_started(move |_, message| {
        let count = count.clone();
        count.set(count.get() + 1);
        message.connect_finished(move |_| count.set(count.get() - 1));
    });

    let mut client = Lockstep::new(&server);
    client.send(&[PREFACE, &frame(SETTINGS, 0, 0, &[])].concat());
    for frames in frames(rest, &OPENINGS).chunks(usize::from(batch % 4) + 1) {
        client.send(&frames.concat());
    }
    client.finish(&server);
    assert_eq!(unfinished.get(), 0, "each message finishes once");
});
