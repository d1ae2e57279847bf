//! Takes the place of GSSAPI in a build without it: no exchange ever starts.

pub(super) enum Context {}

impl Context {
    pub(super) fn start(_host: &str) -> Option<(Self, Vec<u8>)> {
        None
    }

    pub(super) fn step(self, _token: &[u8]) -> Option<(Self, Vec<u8>)> {
        match self {}
    }
}
