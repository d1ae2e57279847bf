//! HTTP/1 heads, framing and chunks: the lenient parsers, and both roles with the input split.

#![no_main]

use bisque::{MessageHeaders, MessageHeadersType, fuzzing, head};

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let step = data.len() % 7 + 1;
    fuzzing::requests(data, step);
    fuzzing::responses(data, step);

    let headers = MessageHeaders::new(MessageHeadersType::Request);
    let _ = head::parse_request(data, &headers);
    let _ = head::parse_fields(data, &headers);
    for (name, value) in headers.iter_bytes() {
        let copy = MessageHeaders::new(MessageHeadersType::Response);
        assert_eq!(
            copy.try_append(&name, value),
            Ok(()),
            "a parsed field can be sent on"
        );
    }
});
