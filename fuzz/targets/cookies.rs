//! Cookie headers, host names and `cookies.txt` files.

#![no_main]

use std::fs;

use bisque::{Cookie, CookieJar, CookieJarText, prelude::*, uri};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let origin = uri::parse("https://www.example.org/a/b").unwrap();
    let jar = CookieJar::new();
    jar.set_cookie(&origin, data);
    jar.cookie_header(&origin, true);
    let _ = bisque::tld_base_domain(&String::from_utf8_lossy(data));

    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, data).unwrap();
    let stored = CookieJarText::new(&file, true).all_cookies();

    for cookie in Cookie::split(data)
        .into_iter()
        .chain(Cookie::parse(data, None))
        .chain(stored)
    {
        let header = cookie.to_set_cookie_header();
        assert!(!header.iter().any(|byte| b"\r\n\0".contains(byte)));
    }
});
