//! Forms and multipart bodies.

use bisque::{
    Form, MessageHeaders, MessageHeadersType, Multipart, MultipartError, form, glib::Bytes,
};
use proptest::{collection::vec, prelude::*};

use super::{headers_with, seeded};

fn parts(body: &str) -> Result<Vec<String>, MultipartError> {
    let headers = headers_with("Content-Type", "Multipart/Mixed; boundary=b");
    let multipart = Multipart::from_message(&headers, &body.as_bytes().into())?;
    Ok(multipart
        .iter()
        .map(|(_, body)| String::from_utf8_lossy(body).into())
        .collect())
}

#[test]
fn broken_fields_are_skipped_and_the_last_of_a_name_counts() {
    let form = Form::decode("a=1&b&c=&e=%zz&f=%2&a=2+%2B").unwrap();
    assert_eq!(form, Form::from_iter([("a", "1"), ("c", ""), ("a", "2 +")]));
    assert_eq!(form.get("a").unwrap(), "2 +");
}

#[test]
fn there_may_be_10_000_fields_or_parts() {
    assert_eq!(Form::decode("a=b&".repeat(10_000)).unwrap().len(), 10_000);
    assert!(Form::decode("a=b&".repeat(10_001)).is_err());
    let body = |count| "--b\r\n\r\n\r\n".repeat(count) + "--b--";
    assert_eq!(parts(&body(10_000)).unwrap().len(), 10_000);
    assert_eq!(parts(&body(10_001)), Err(MultipartError::TooManyParts));
}

#[test]
fn the_headers_of_a_part_have_the_limits_of_a_request() {
    let part = |head: String| parts(&format!("--b\r\n{head}\r\n\r\n--b--"));
    let sized = |size: usize| format!("A: {}\r\n", "a".repeat(size - 7));
    assert!(part(sized(100 * 1024)).is_ok() && part("A: b\r\n".repeat(1000)).is_ok());
    assert_eq!(part(sized(100 * 1024 + 1)), Err(MultipartError::Malformed));
    assert_eq!(
        part("A: b\r\n".repeat(1001)),
        Err(MultipartError::Malformed)
    );
}

#[test]
fn only_a_whole_line_is_a_delimiter() {
    let body = "preamble\r\n--b \r\n\r\nx--b\r\n--bb\r\n--b\nA: 1\n\ntwo\n--b\r\nA: 1\r\n\r\n--b--epilogue";
    assert_eq!(parts(body).unwrap(), ["x--b\r\n--bb", "two", ""]);
}

#[test]
fn a_part_may_have_no_headers_and_no_blank_line() {
    assert_eq!(parts("--b\r\ntext\r\n--b--").unwrap(), ["text"]);
}

#[test]
fn a_cut_or_overlapping_body_is_malformed() {
    for body in [
        "",
        "--b",
        "--b\r\n\r\ndata",
        "--b\r\n--b--",
        "--b\r\nA: 1\r\n--b--",
        "--b\r\nA: \0\r\n\r\n\r\n--b--",
    ] {
        assert_eq!(parts(body), Err(MultipartError::Malformed), "{body:?}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn an_encoded_form_decodes(fields in vec((vec(any::<u8>(), 0..6), vec(any::<u8>(), 0..12)), 0..5)) {
        let form = Form::from_iter(fields);
        prop_assert_eq!(Form::decode(form.encode()), Ok(form));
    }

    #[test]
    fn a_multipart_form_decodes(fields in vec(("[a-c\"\\\\;\r\né]{0,6}", "[-\r\nx]{0,12}"), 0..5), data in vec(any::<u8>(), 0..50)) {
        let mut multipart = Multipart::new(form::MIME_TYPE_MULTIPART);
        fields.iter().for_each(|(name, value)| multipart.append_form_string(name, value));
        multipart.append_form_file("file", Some("a \"é\".txt"), Some("a/b"), &Bytes::from(&data));
        let headers = MessageHeaders::new(MessageHeadersType::Request);
        let body = multipart.to_message(&headers);

        let (form, file) = Form::from_multipart(&Multipart::from_message(&headers, &body).unwrap(), Some("file"));
        let file = file.unwrap();
        prop_assert_eq!(form, Form::from_iter(fields));
        prop_assert_eq!((file.filename.as_deref(), &file.data[..]), (Some("a _é_.txt"), &data[..]));
    }
}
