//! Well-known field names, each with a one-byte id.

use glib::{GStr, gstr};

use crate::http::syntax;

macro_rules! names {
    ($($name:ident $text:literal,)+) => {
        /// A well-known field name.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub(crate) enum Name {
            $($name,)+
        }

        const NAMES: &[(Name, &GStr)] = &[$((Name::$name, gstr!($text)),)+];
    };
}

// The names that libsoup respells for the programs that iterate over headers.
names! {
    Accept "Accept",
    AcceptCharset "Accept-Charset",
    AcceptEncoding "Accept-Encoding",
    AcceptLanguage "Accept-Language",
    AcceptRanges "Accept-Ranges",
    AccessControlAllowCredentials "Access-Control-Allow-Credentials",
    AccessControlAllowHeaders "Access-Control-Allow-Headers",
    AccessControlAllowMethods "Access-Control-Allow-Methods",
    AccessControlAllowOrigin "Access-Control-Allow-Origin",
    AccessControlExposeHeaders "Access-Control-Expose-Headers",
    AccessControlMaxAge "Access-Control-Max-Age",
    AccessControlRequestHeaders "Access-Control-Request-Headers",
    AccessControlRequestMethod "Access-Control-Request-Method",
    Age "Age",
    AuthenticationInfo "Authentication-Info",
    Authorization "Authorization",
    CacheControl "Cache-Control",
    Connection "Connection",
    ContentDisposition "Content-Disposition",
    ContentEncoding "Content-Encoding",
    ContentLanguage "Content-Language",
    ContentLength "Content-Length",
    ContentLocation "Content-Location",
    ContentRange "Content-Range",
    ContentSecurityPolicy "Content-Security-Policy",
    ContentSecurityPolicyReportOnly "Content-Security-Policy-Report-Only",
    ContentType "Content-Type",
    Cookie "Cookie",
    Cookie2 "Cookie2",
    CrossOriginResourcePolicy "Cross-Origin-Resource-Policy",
    Date "Date",
    DefaultStyle "Default-Style",
    Dnt "DNT",
    Etag "ETag",
    Expect "Expect",
    Expires "Expires",
    Host "Host",
    IfMatch "If-Match",
    IfModifiedSince "If-Modified-Since",
    IfNoneMatch "If-None-Match",
    IfRange "If-Range",
    IfUnmodifiedSince "If-Unmodified-Since",
    KeepAlive "Keep-Alive",
    LastEventId "Last-Event-ID",
    LastModified "Last-Modified",
    Link "Link",
    Location "Location",
    Origin "Origin",
    PingFrom "Ping-From",
    PingTo "Ping-To",
    Pragma "Pragma",
    ProxyAuthenticate "Proxy-Authenticate",
    ProxyAuthenticationInfo "Proxy-Authentication-Info",
    ProxyAuthorization "Proxy-Authorization",
    Purpose "Purpose",
    Range "Range",
    Referer "Referer",
    ReferrerPolicy "Referrer-Policy",
    Refresh "Refresh",
    SecWebsocketAccept "Sec-WebSocket-Accept",
    SecWebsocketExtensions "Sec-WebSocket-Extensions",
    SecWebsocketKey "Sec-WebSocket-Key",
    SecWebsocketProtocol "Sec-WebSocket-Protocol",
    SecWebsocketVersion "Sec-WebSocket-Version",
    Server "Server",
    ServerTiming "Server-Timing",
    ServiceWorker "Service-Worker",
    ServiceWorkerAllowed "Service-Worker-Allowed",
    SetCookie "Set-Cookie",
    SetCookie2 "Set-Cookie2",
    Sourcemap "SourceMap",
    Te "TE",
    TimingAllowOrigin "Timing-Allow-Origin",
    Trailer "Trailer",
    TransferEncoding "Transfer-Encoding",
    Upgrade "Upgrade",
    UpgradeInsecureRequests "Upgrade-Insecure-Requests",
    UserAgent "User-Agent",
    Vary "Vary",
    Via "Via",
    WwwAuthenticate "WWW-Authenticate",
    XContentTypeOptions "X-Content-Type-Options",
    XDnsPrefetchControl "X-DNS-Prefetch-Control",
    XFrameOptions "X-Frame-Options",
    XSourcemap "X-SourceMap",
    XTempTablet "X-Temp-Tablet",
    XXssProtection "X-XSS-Protection",
}

const _: () = assert!(NAMES.len() <= u128::BITS as usize, "each name needs a bit");

/// An open-addressed hash table, sparse enough that most probes end at the first slot.
static TABLE: [Option<Name>; SLOTS] = {
    let mut table = [None; SLOTS];
    let mut index = 0;
    while index < NAMES.len() {
        let (name, text) = NAMES[index];
        let mut slot = first_slot(text.as_bytes());
        while table[slot].is_some() {
            slot = (slot + 1) % SLOTS;
        }
        table[slot] = Some(name);
        index += 1;
    }
    table
};
const SLOTS: usize = 512;

const fn first_slot(text: &[u8]) -> usize {
    match text {
        [first, .., last] => {
            (text.len() * 67 + (*first | 0x20) as usize * 19 + (*last | 0x20) as usize) % SLOTS
        }
        _ => 0,
    }
}

impl Name {
    /// The name that `text` spells, in any case.
    #[inline]
    pub(crate) fn find(text: &[u8]) -> Option<Self> {
        let mut slot = first_slot(text);
        loop {
            let name = TABLE[slot]?;
            let usual = name.as_str().as_bytes();
            if usual == text || usual.eq_ignore_ascii_case(text) {
                return Some(name);
            }
            slot = (slot + 1) % SLOTS;
        }
    }

    /// The usual spelling. A NUL follows it in memory.
    pub(crate) const fn as_str(self) -> &'static str {
        NAMES[self as usize].1.as_str()
    }

    pub(super) const fn bit(self) -> u128 {
        1 << self as u8
    }
}

/// A field name to look up or to store: a [`Name`], or any text.
#[derive(Clone, Copy)]
pub(crate) struct Key<'a> {
    pub(super) id: Option<Name>,
    pub(super) text: &'a [u8],
}

impl Key<'_> {
    /// Whether this spells `name`, in any case. C sees a name that is not UTF-8 repaired, and asks for it so.
    #[inline]
    pub(super) fn names(self, name: &[u8]) -> bool {
        name.eq_ignore_ascii_case(self.text)
            || (name.len() != self.text.len() && !self.text.is_ascii())
                && (syntax::repaired(name).as_bytes()).eq_ignore_ascii_case(self.text)
    }
}

impl From<Name> for Key<'_> {
    #[inline]
    fn from(name: Name) -> Self {
        Self {
            id: Some(name),
            text: name.as_str().as_bytes(),
        }
    }
}

impl<'a> From<&'a [u8]> for Key<'a> {
    #[inline]
    fn from(text: &'a [u8]) -> Self {
        Self {
            id: Name::find(text),
            text,
        }
    }
}

impl<'a> From<&'a str> for Key<'a> {
    #[inline]
    fn from(text: &'a str) -> Self {
        text.as_bytes().into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_name_is_found_in_any_case() {
        for &(name, text) in NAMES {
            assert_eq!(Name::find(text.to_uppercase().as_bytes()), Some(name));
            assert_eq!(Name::find(text.to_lowercase().as_bytes()), Some(name));
        }
    }

    #[test]
    fn near_misses_are_not_found() {
        for text in ["", "H", "Hoot", "Hosts", "Content\rLength"] {
            assert_eq!(Name::find(text.as_bytes()), None, "{text:?}");
        }
    }
}
