//! `Expectation`. glib's macro drops documentation, so that is on the re-export.

#![allow(missing_docs)]

#[cfg_attr(libsoup_names, glib::flags(name = "SoupExpectation"))]
#[cfg_attr(not(libsoup_names), glib::flags(name = "BisqueExpectation"))]
pub enum Expectation {
    #[flags_value(name = "SOUP_EXPECTATION_UNRECOGNIZED", nick = "unrecognized")]
    UNRECOGNIZED = 1,
    #[flags_value(name = "SOUP_EXPECTATION_CONTINUE", nick = "continue")]
    CONTINUE = 2,
}
