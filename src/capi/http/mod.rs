//! The exports of HTTP's values.
