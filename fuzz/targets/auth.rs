//! A server's challenges, as text and as NTLM's binary messages.

#![no_main]

use bisque::{Auth, AuthBasic, AuthDigest, AuthNTLM, Message, glib, prelude::*};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let message = Message::new("GET", "http://www.example.org/a/b").unwrap();
    let token = glib::base64_encode(&[b"NTLMSSP\0\x02\0\0\0", data].concat());
    for (scheme, first, second) in [
        (
            AuthBasic::static_type(),
            &b"Basic realm=a"[..],
            [b"Basic ", data].concat(),
        ),
        (
            AuthDigest::static_type(),
            b"Digest realm=a, nonce=b",
            [b"Digest realm=a, nonce=c, ", data].concat(),
        ),
        (
            AuthNTLM::static_type(),
            b"NTLM",
            format!("NTLM {token}").into_bytes(),
        ),
    ] {
        let auth = Auth::new(scheme, &message, first).unwrap();
        auth.authenticate("user", "password");
        auth.authorization(&message);
        auth.update(&message, second);
        auth.protection_space(&message.uri());
        assert!(
            !auth
                .authorization(&message)
                .unwrap_or_default()
                .contains(['\r', '\n', '\0'])
        );
    }
});
