//! `MessageHeaders`, statuses and methods.

use bisque::{
    Encoding, HeaderError, MessageHeaders, MessageHeadersType, Method, Status, glib, head,
    prelude::*,
};
use proptest::{collection::vec, prelude::*};

use super::{headers_with, seeded};

#[test]
fn no_setter_lets_a_line_break_through() {
    let headers = headers_with("Name", "old");
    for value in ["a\rb", "a\nb", "a\0b"] {
        assert_eq!(
            headers.try_append("Name", value),
            Err(HeaderError::InvalidValue)
        );
        assert_eq!(
            headers.try_replace("Name", value),
            Err(HeaderError::InvalidValue)
        );
        assert_eq!(
            headers.try_append(value, "v"),
            Err(HeaderError::InvalidName)
        );
    }
    for name in ["", "a b", "a:b", "a\tb"] {
        assert_eq!(
            headers.try_replace(name, "v"),
            Err(HeaderError::InvalidName)
        );
    }
    assert_eq!(
        headers.iter().collect::<Vec<_>>(),
        [("Name".into(), "old".into())]
    );
}

#[test]
fn a_request_has_one_host_and_one_length() {
    let headers = MessageHeaders::new(MessageHeadersType::Request);
    headers.append("Host", "a");
    headers.append("Content-Length", "4");
    assert_eq!(headers.try_append("host", "b"), Err(HeaderError::Duplicate));
    assert_eq!(
        headers.try_append("Content-Length", "5"),
        Err(HeaderError::Duplicate)
    );
    assert_eq!(headers.try_append("Content-Length", "04"), Ok(()));
    assert_eq!(headers.len(), 2);
}

#[test]
fn latin_1_is_kept_as_bytes_and_read_as_text() {
    let headers = headers_with("Name", b"caf\xe9");
    assert_eq!(headers.one_bytes("Name").unwrap(), b"caf\xe9");
    assert_eq!(headers.one("Name").unwrap(), "café");
}

#[test]
fn the_last_word_on_the_encoding_counts() {
    let headers = headers_with("Content-Length", "21");
    let framing = || (headers.encoding(), headers.content_length());
    headers.append("Transfer-Encoding", "chunked");
    assert_eq!(framing(), (Encoding::Chunked, None));
    headers.set_content_length(3);
    assert_eq!(framing(), (Encoding::ContentLength, Some(3)));
    headers.set_encoding(Encoding::None);
    assert_eq!((framing(), headers.len()), ((Encoding::None, None), 0));
    headers.append("Content-Length", "3x");
    assert_eq!(framing(), (Encoding::Unrecognized, None));
}

#[test]
fn an_http_1_0_message_loses_the_fields_that_connection_names() {
    let headers = MessageHeaders::new(MessageHeadersType::Response);
    head::parse_response(
        b"HTTP/1.0 200 OK\nConnection: a, DATE\nA: 1\nB: 2\nDate: 3\n",
        &headers,
    )
    .unwrap();
    assert_eq!(
        headers.iter().map(|(name, _)| name).collect::<Vec<_>>(),
        ["Connection", "B"]
    );
}

#[test]
fn a_filename_is_safe_to_create() {
    for (param, filename) in [
        (r#"filename="../../etc/passwd""#, Some("etc_passwd")),
        (r#"filename="C:\\Temp\\a b.txt""#, Some("C__Temp_a b.txt")),
        (r#"filename=" . .bashrc""#, Some("bashrc")),
        ("filename*=UTF-8''..%2F%C3%A9%0A%1B.txt%0A", Some("é__.txt")),
        ("filename=/..", Some("")),
        ("filename", None),
    ] {
        let headers = headers_with("Content-Disposition", format!("attachment; {param}"));
        let (_, params) = headers.content_disposition().unwrap();
        assert_eq!(
            (params.get("filename"), params.len()),
            (filename, filename.iter().len()),
            "{param}"
        );
    }
}

#[test]
fn debug_output_has_no_credentials() {
    assert_eq!(
        format!("{:?}", headers_with("authorization", "Bearer x")),
        r#"{"authorization": "…"}"#
    );
}

#[test]
fn any_status_goes_through_a_value() {
    assert_eq!(Status::new(599).to_value().get(), Ok(Status::new(599)));
    let class = glib::EnumClass::with_type(Status::static_type()).unwrap();
    assert_eq!(class.value(302).unwrap().name(), "SOUP_STATUS_FOUND");
    assert_eq!(
        class.value_by_nick("too-many-requests").unwrap().value(),
        429
    );
}

#[test]
fn a_standard_method_is_glibs_interned_string() {
    assert_eq!(
        Method::GET.as_ptr(),
        glib::Quark::from_str("GET").as_str().as_ptr()
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn headers_behave_as_a_list_of_pairs(changes in vec((0..3, "Date|date|Vary|X-A|x-a|X-B", "[a-z]{0,300}"), 0..30)) {
        let headers = MessageHeaders::new(MessageHeadersType::Response);
        let mut model = Vec::<(String, String)>::new();
        for (change, name, value) in changes {
            match change {
                0 => headers.append(&name, &value),
                1 => headers.replace(&name, &value),
                _ => headers.remove(&name),
            }
            model.retain(|(other, _)| change == 0 || !other.eq_ignore_ascii_case(&name));
            model.extend((change < 2).then(|| (name.clone(), value)));

            let values = model.iter().filter(|(other, _)| other.eq_ignore_ascii_case(&name));
            let values: Vec<_> = values.map(|(_, value)| value.clone()).collect();
            prop_assert_eq!(headers.one(&name), values.last().cloned());
            prop_assert_eq!(headers.list(&name), (!values.is_empty()).then(|| values.join(", ")));
        }
        prop_assert_eq!(headers.copy().iter().collect::<Vec<_>>(), model);
    }
}

#[test]
fn repeats_of_a_length_walk_over_neither_its_zeros_nor_the_other_fields() {
    // Under the watchdog, since either walk would take many minutes.
    crate::harness::run(async || {
        let parse = |first: &str| {
            let repeats = "Content-Length: 1\n".repeat(100_000);
            let head = format!("HTTP/1.1 200 OK\nContent-Length: {first}\n{repeats}");
            let headers = MessageHeaders::new(MessageHeadersType::Response);
            let outcome = head::parse_response(head.as_bytes(), &headers);
            outcome.ok().map(|_| headers.len())
        };
        assert_eq!(
            parse(&format!("1{}", "\nA:".repeat(200_000))),
            Some(300_001)
        );
        assert_eq!(parse(&format!("{}1", "0".repeat(1_000_000))), None);
    });
}
