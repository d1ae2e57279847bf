//! Multipart bodies, in memory and as a stream.

#![no_main]

use bisque::{
    Form, MessageHeaders, MessageHeadersType, Multipart, MultipartInputStream,
    gio::{Cancellable, MemoryInputStream},
    glib::Bytes,
    prelude::*,
};
use bisque_fuzz::response_with;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let (message, body) = (
        response_with("Content-Type", b"multipart/mixed; boundary=b"),
        Bytes::from(data),
    );
    if let Ok(multipart) = Multipart::from_message(message.response_headers(), &body) {
        Form::from_multipart(&multipart, Some("file"));
        let headers = MessageHeaders::new(MessageHeadersType::Request);
        let written = multipart.to_message(&headers);
        assert_eq!(
            Multipart::from_message(&headers, &written).unwrap().len(),
            multipart.len()
        );
    }

    let parts = MultipartInputStream::new(&message, &MemoryInputStream::from_bytes(&body));
    let mut total = 0;
    while let Ok(Some(part)) = parts.next_part(Cancellable::NONE) {
        while let Ok(count @ 1..) = part.read([0; 5], Cancellable::NONE) {
            total += count;
        }
    }
    assert!(total <= data.len());
});
