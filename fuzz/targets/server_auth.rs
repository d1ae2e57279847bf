//! Credentials for a server's domains. Those for Digest have a nonce that the server gave out.

#![no_main]

use bisque::glib;
use bisque_fuzz::{peers::Lockstep, programs};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let server = programs::server();
    let mut client = Lockstep::new(&server);
    let mut ask = |path: &str, credentials: &[u8]| {
        let start = format!("GET {path} HTTP/1.1\r\nHost: h\r\nAuthorization: ");
        let answer = client.send(&[start.as_bytes(), credentials, b"\r\n\r\n"].concat());
        String::from_utf8_lossy(&answer).into_owned()
    };

    let basic = format!("Basic {}", glib::base64_encode(data));
    let is_admitted = ask("/basic", basic.as_bytes()).starts_with("HTTP/1.1 200");
    assert!(!is_admitted || data.starts_with(b"a:"));

    let challenge = ask("/digest", b"None");
    let (_, rest) = challenge.split_once("nonce=\"").unwrap();
    let (nonce, _) = rest.split_once('"').unwrap();
    // The input replaces the parameters that it names.
    let text = String::from_utf8_lossy(data);
    let usual = [
        ("username", "a"),
        ("realm", "a"),
        ("nonce", nonce),
        ("uri", "/digest"),
        ("qop", "auth"),
        ("nc", "00000001"),
        ("cnonce", "c"),
        ("response", "00000000000000000000000000000000"),
    ];
    let kept = (usual.iter())
        .filter(|(name, _)| !text.contains(&format!(" {name}")))
        .map(|(name, value)| format!("{name}=\"{value}\","));
    let start = format!("Digest {}", String::from_iter(kept));
    ask("/digest", &[start.as_bytes(), data].concat());
    client.finish(&server);
});
