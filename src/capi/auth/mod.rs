//! The exports of authentication, on both sides.
