//! WebSocket frames, with the input split.

#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    for masked in [false, true] {
        bisque::fuzzing::frames(data, data.len() % 7 + 1, masked);
    }
});
