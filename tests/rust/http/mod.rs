//! HTTP's values.

mod body;
#[cfg(feature = "http")]
mod conversions;
mod dates;
mod forms;
mod header_values;
mod headers;
mod ranges;
mod uris;

use bisque::{MessageHeaders, MessageHeadersType};
use proptest::{prelude::ProptestConfig, test_runner::RngSeed};

fn seeded() -> ProptestConfig {
    ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

fn headers_with(name: &str, value: impl AsRef<[u8]>) -> MessageHeaders {
    let headers = MessageHeaders::new(MessageHeadersType::Response);
    headers.try_append(name, value).unwrap();
    headers
}
