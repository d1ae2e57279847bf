//! A WebSocket request with its offers of extensions and protocols, and frames under what was agreed.

#![no_main]

use bisque_fuzz::{
    peers::Lockstep,
    programs::{self, UPGRADE},
    split,
};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (fields, frames) = split(data, 0);
    let server = programs::server();
    let mut client = Lockstep::new(&server);
    client.send(&[UPGRADE, fields, b"\r\n\r\n"].concat());
    client.send(frames);
    client.finish(&server);
});
