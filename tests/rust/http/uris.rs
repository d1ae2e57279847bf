//! URIs.

use bisque::{
    glib::{Uri, UriFlags},
    uri::{self, Builder},
};

#[test]
fn only_a_default_port_follows_the_scheme() {
    for (before, after) in [
        ("http://h/", "https://h/"),
        ("http://h:81/", "https://h:81/"),
    ] {
        assert_eq!(
            Builder::from(&uri::parse(before).unwrap())
                .scheme("https")
                .build()
                .to_str(),
            after
        );
    }
}

#[test]
fn a_default_port_follows_the_scheme_whatever_the_flags() {
    let uri = Uri::parse("ws://h:80/", UriFlags::NONE).unwrap();
    assert_eq!(
        Builder::from(&uri).scheme("wss").build().to_str(),
        "wss://h/"
    );
}

#[test]
fn any_parts_make_a_uri() {
    let builder = Builder::from(&uri::parse("about:blank").unwrap());
    assert_eq!(
        builder.clone().password(Some("p")).build().to_str(),
        "about://:p@/blank"
    );
    assert_eq!(builder.path("//a\0").build().path(), "//a%00");
}

#[test]
fn each_part_counts_for_equality() {
    let uri = uri::parse("http://u:p@h/a?q#f").unwrap();
    for other in [
        "https://u:p@h/a?q#f",
        "http://u:x@h/a?q#f",
        "http://u:p@h:81/a?q#f",
        "http://u:p@h/A?q#f",
        "http://u:p@h/a?q",
    ] {
        assert!(!uri::equal(&uri, &uri::parse(other).unwrap()), "{other}");
    }
}

#[test]
fn a_data_uri_holds_any_bytes() {
    for (text, content, media_type) in [
        ("DATA:a%2Fb,%00%ff", &b"\0\xff"[..], "a/b"),
        ("data:a/b,%zz\0.", b"%zz\0.", "a/b"),
        ("data:;BASE64,aG%6b", b"hi", "text/plain;charset=US-ASCII"),
        ("data:a/b,../x?y", b"../x?y", "a/b"),
    ] {
        assert_eq!(
            uri::decode_data(text),
            Some((content.into(), media_type.into()))
        );
    }
    for text in [
        "http://h/,a",
        "data://h:p/a,b",
        "data:a/b",
        "data:;base64,a",
    ] {
        assert_eq!(uri::decode_data(text), None, "{text:?}");
    }
}
