//! HTTP's values.
