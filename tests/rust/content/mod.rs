//! The features that read message bodies.
