//! The exports of the features that read message bodies.
