//! Decoding of compressed responses.
