//! [`ServerListenOptions`]. glib's macro drops documentation, so that is on the re-export.

#![allow(missing_docs)]

#[cfg_attr(libsoup_names, glib::flags(name = "SoupServerListenOptions"))]
#[cfg_attr(not(libsoup_names), glib::flags(name = "BisqueServerListenOptions"))]
pub enum ServerListenOptions {
    #[flags_value(name = "SOUP_SERVER_LISTEN_HTTPS", nick = "https")]
    HTTPS = 1,
    #[flags_value(name = "SOUP_SERVER_LISTEN_IPV4_ONLY", nick = "ipv4-only")]
    IPV4_ONLY = 2,
    #[flags_value(name = "SOUP_SERVER_LISTEN_IPV6_ONLY", nick = "ipv6-only")]
    IPV6_ONLY = 4,
    // Well above libsoup's, which may add more.
    #[flags_value(name = "SOUP_SERVER_LISTEN_REUSE_PORT", nick = "reuse-port")]
    REUSE_PORT = 256,
}
