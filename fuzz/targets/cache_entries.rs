//! An entry in a well-formed index of a cache, and a request that it answers or that revalidates it.

#![no_main]

use std::fs;

use bisque::{Cache, CacheType, Message, gio, glib::variant::DictEntry, prelude::*};
use bisque_fuzz::{
    peers::{send_and_drain, with_server},
    split,
};

const URI: &str = "http://fuzz.invalid/";
const BODY: &[u8] = b"stored";
const INDEX_VERSION: u16 = 5;

/// Five numbers, and then a field on each line.
fn index(data: &[u8]) -> Option<Vec<u8>> {
    let (numbers, lines) = data.split_first_chunk::<20>()?;
    let number = |index: usize| u32::from_le_bytes(numbers.as_chunks().0[index]);
    let text = |bytes: &[u8]| String::from_utf8_lossy(bytes.trim_ascii()).replace('\0', "");
    let fields = lines.split(|&byte| byte == b'\n').map(|line| {
        let (name, value) = split(line, b':');
        DictEntry::new(text(name), text(value))
    });
    let (lifetime, age, time, hits) = (number(0), number(1), number(2), number(3));
    let (status, must_revalidate) = (200 ^ number(4) as u16, number(4) >> 31 == 1);
    let record = (
        URI,
        must_revalidate,
        lifetime,
        age,
        time,
        hits,
        BODY.len() as u32,
        status,
        Vec::from_iter(fields),
    );
    Some((INDEX_VERSION, vec![record]).to_variant().data().to_vec())
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some(index) = index(data) else { return };
    let directory = tempfile::tempdir().unwrap();
    // A body is named by the `g_str_hash` of its URI.
    let step = |hash: u32, byte: u8| hash.wrapping_mul(33).wrapping_add(byte.into());
    let name = URI.bytes().fold(5381, step).to_string();
    fs::write(directory.path().join(name), BODY).unwrap();
    fs::write(directory.path().join("soup.cache2"), index).unwrap();
    let cache = Cache::new(Some(directory.path()), CacheType::SingleUser);
    cache.load();

    with_server(
        |stream| send_and_drain(stream, b"HTTP/1.1 304 Not Modified\r\n\r\n"),
        |builder| {
            let session = builder.build();
            session.add_feature(&cache);
            let message = Message::new("GET", URI).unwrap();
            if let Ok(body) = session.send_and_read(&message, gio::Cancellable::NONE) {
                assert!(body.len() <= BODY.len());
            }
            session.abort();
        },
    );
    cache.dump();
});
