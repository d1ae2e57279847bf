//! `MessageFlags`. glib's macro drops documentation, so that is on the re-export.

#![allow(missing_docs)]

#[cfg_attr(libsoup_names, glib::flags(name = "SoupMessageFlags"))]
#[cfg_attr(not(libsoup_names), glib::flags(name = "BisqueMessageFlags"))]
pub enum MessageFlags {
    #[flags_value(name = "SOUP_MESSAGE_NO_REDIRECT", nick = "no-redirect")]
    NO_REDIRECT = 1 << 1,
    #[flags_value(name = "SOUP_MESSAGE_NEW_CONNECTION", nick = "new-connection")]
    NEW_CONNECTION = 1 << 2,
    #[flags_value(name = "SOUP_MESSAGE_IDEMPOTENT", nick = "idempotent")]
    IDEMPOTENT = 1 << 3,
    #[flags_value(
        name = "SOUP_MESSAGE_DO_NOT_USE_AUTH_CACHE",
        nick = "do-not-use-auth-cache"
    )]
    DO_NOT_USE_AUTH_CACHE = 1 << 4,
    #[flags_value(name = "SOUP_MESSAGE_COLLECT_METRICS", nick = "collect-metrics")]
    COLLECT_METRICS = 1 << 5,
    // The bits from 16 on are Bisque's own, which leaves libsoup room to add more.
    #[flags_value(name = "SOUP_MESSAGE_REDIRECT_WITH_BODY", nick = "redirect-with-body")]
    REDIRECT_WITH_BODY = 1 << 16,
}

impl Default for MessageFlags {
    fn default() -> Self {
        Self::empty()
    }
}
