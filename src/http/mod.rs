//! HTTP's values and their parsers.
