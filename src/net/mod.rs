//! I/O on a main context.
