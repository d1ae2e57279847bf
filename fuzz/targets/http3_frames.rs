//! HTTP/3's frames and QPACK, on a request's stream and on a control stream, and `Alt-Svc`.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| bisque::fuzzing::http3(data, data.len() % 7 + 1));
