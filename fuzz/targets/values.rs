//! Header values, dates, forms, URIs and content sniffing.

#![no_main]

use bisque::{ContentSniffer, DateFormat, Form, HSTSPolicy, Params, date, header, uri};
use bisque_fuzz::response_with;

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let list = header::parse_quality_list(data);
    assert_eq!(
        list.acceptable.len() + list.unacceptable.len(),
        header::parse_list(data).len()
    );
    if let Some(strict) = Params::parse_strict(data) {
        assert_eq!(strict, Params::parse(data));
    }
    if let Some(parsed) = date::parse(data) {
        let again = date::parse(date::format(&parsed, DateFormat::Http)).unwrap();
        assert_eq!(again.to_unix(), parsed.to_unix());
    }
    if let Ok(form) = Form::decode(data) {
        assert_eq!(Form::decode(form.encode()), Ok(form));
    }

    let message = response_with("Content-Type", data);
    let headers = message.response_headers();
    for name in [
        "Content-Disposition",
        "Content-Length",
        "Content-Range",
        "Range",
        "Strict-Transport-Security",
    ] {
        let _ = headers.try_append(name, data);
    }
    let _ = (
        headers.content_type(),
        headers.content_range(),
        headers.encoding(),
    );
    HSTSPolicy::from_response(&message);
    for range in headers.ranges(1000).unwrap_or_default() {
        assert!(0 <= range.start && range.start <= range.end && range.end < 1000);
    }
    if let Some(name) = headers
        .content_disposition()
        .and_then(|(_, mut params)| params.remove("filename"))
    {
        assert!(
            !name.starts_with('.')
                && !name.contains(['/', '\\'])
                && !name.contains(char::is_control)
        );
    }
    for claim in ["", "text/plain", "text/html"] {
        headers.replace("Content-Type", claim);
        ContentSniffer::new().sniff(&message, data);
    }

    let text = String::from_utf8_lossy(data);
    uri::decode_data(&text);
    if let Ok(uri) = uri::parse(&text) {
        uri::Builder::from(&uri).path(&text).build();
    }
});
