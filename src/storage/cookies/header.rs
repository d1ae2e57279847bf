//! Cookies in the `Set-Cookie` and `Cookie` headers, by RFC 6265bis.

use glib::Uri;

use super::{
    cookie::{Cookie, SameSitePolicy},
    store::canonical,
    suffix::tld_domain_is_public_suffix,
};
use crate::{
    DateFormat, Message, SharedStr, date,
    http::syntax,
    limits,
    storage::clock::{date_at, now, seconds},
};

/// What a cookie takes from the URI that sent it.
struct Origin {
    host: SharedStr,
    canonical_host: String,
    directory: SharedStr,
}

impl Origin {
    fn of(uri: &Uri) -> Self {
        let (host, path) = (uri.host().unwrap_or_default(), uri.path());
        let directory = path.rsplit_once('/').map(|(directory, _)| directory);
        Self {
            host: host.as_str().into(),
            canonical_host: canonical(&host),
            directory: directory
                .filter(|path| path.starts_with('/'))
                .unwrap_or("/")
                .into(),
        }
    }
}

impl Cookie {
    /// Reads the value of a `Set-Cookie` header that came from `origin`.
    ///
    /// Gives `None` for a cookie that is empty, too long, holds a NUL or names a domain that
    /// `origin` is not in. Without an origin the cookie may have no domain.
    ///
    /// ```
    /// use bisque::{Cookie, glib::{Uri, UriFlags}};
    ///
    /// let origin = Uri::parse("https://www.example.com/shop/cart", UriFlags::ENCODED).unwrap();
    /// let cookie = Cookie::parse("id=7; Domain=example.com", Some(&origin)).unwrap();
    /// assert_eq!(cookie.domain().unwrap(), ".example.com");
    /// assert_eq!(cookie.path().unwrap(), "/shop");
    /// ```
    pub fn parse(header: impl AsRef<[u8]>, origin: Option<&Uri>) -> Option<Self> {
        Self::parse_at(header.as_ref(), origin.map(Origin::of).as_ref())
    }

    fn parse_at(header: &[u8], origin: Option<&Origin>) -> Option<Self> {
        let header = header.trim_ascii();
        if header.contains(&0) {
            return None;
        }
        let mut parts = header.split(|&byte| byte == b';');
        let first = parts.next()?;
        let (name, value) = split_pair(first).unwrap_or((b"", first.trim_ascii()));
        if !(1..=limits::COOKIE_SIZE).contains(&(name.len() + value.len())) {
            return None;
        }

        let mut cookie = Self::bare(name, value);
        let mut max_age = None;
        for part in parts {
            let (name, value) = split_pair(part).unwrap_or((part.trim_ascii(), b""));
            if value.len() > limits::COOKIE_ATTRIBUTE_SIZE {
                continue;
            }
            let text = syntax::repaired(value);
            match &name.to_ascii_lowercase()[..] {
                b"domain" if !text.is_empty() => cookie.set_domain(Some(&text)),
                b"path" => cookie.set_path(text.starts_with('/').then_some(&text)),
                b"expires" => {
                    cookie.expires = date::parse_cookie_date(value).or(cookie.expires.take())
                }
                b"max-age" => max_age = lifetime(&text).or(max_age),
                b"secure" => cookie.secure = true,
                b"httponly" => cookie.http_only = true,
                b"samesite" => {
                    if let Some(policy) = SameSitePolicy::from_name(value) {
                        (cookie.same_site, cookie.states_same_site) = (policy, true);
                    }
                }
                _ => {}
            }
        }
        if let Some(seconds) = max_age {
            cookie.expires = Some(date_at(if seconds > 0 { now() + seconds } else { 0 }));
        }
        cookie.scoped_to(origin)
    }

    /// Checks the domain against `origin`, which fills in what the header left out.
    fn scoped_to(mut self, origin: Option<&Origin>) -> Option<Self> {
        if let Some(domain) = self.domain() {
            let name = domain.strip_prefix('.').unwrap_or(&domain);
            let has_dot = name.trim_matches('.').contains('.');
            // RFC 6265, 5.3, step 5: a name that cannot be a domain may still be the host's own.
            let own_host = origin.filter(|origin| {
                origin.canonical_host == canonical(name)
                    && (!has_dot || tld_domain_is_public_suffix(name))
            });
            if let Some(origin) = own_host {
                self.domain = Some(origin.host.clone());
            } else if glib::hostname_is_ip_address(name) {
                self.set_domain(Some(name));
            } else if !has_dot {
                return None;
            } else if origin.is_some() {
                self.set_domain(Some(&canonical(&format!(".{name}"))));
            } else {
                self.set_domain(Some(&format!(".{name}")));
            }
            if own_host.is_none()
                && origin.is_some_and(|origin| !self.domain_matches(&origin.canonical_host))
            {
                return None;
            }
        } else {
            self.domain = origin.map(|origin| origin.host.clone());
        }
        if self.path.is_none() {
            self.path = Some(origin.map_or_else(|| "/".into(), |origin| origin.directory.clone()));
        }
        // A server chooses its URIs too, and a jar would copy a long one for each cookie.
        let longest = self
            .path
            .iter()
            .chain(&self.domain)
            .map(|text| text.len())
            .max();
        (longest <= Some(limits::COOKIE_ATTRIBUTE_SIZE)).then_some(self)
    }

    /// The cookie as a part of a `Cookie` header: `name=value`.
    ///
    /// Here and in [`Self::to_set_cookie_header`], a byte that would end its
    /// field, such as `;` or a line break, is percent-encoded.
    pub fn to_cookie_header(&self) -> Vec<u8> {
        Self::join([self])
    }

    /// The value of a `Set-Cookie` header that sets this cookie.
    pub fn to_set_cookie_header(&self) -> Vec<u8> {
        let mut header = Vec::new();
        if self.name.is_empty() && !self.value.is_empty() {
            header.push(b'=');
        }
        self.push_pair(&mut header);
        let mut attribute = |name: &str, value: Option<&str>| {
            if let Some(value) = value {
                header.extend([b"; ", name.as_bytes()].concat());
                push_text(&mut header, value.as_bytes(), b";");
            }
        };
        let expires = self
            .expires()
            .map(|date| date::format(date, DateFormat::Cookie));
        attribute("expires=", expires.as_deref());
        attribute("path=", self.path.as_deref());
        attribute("domain=", self.domain.as_deref());
        attribute("SameSite=", self.same_site_unless(SameSitePolicy::None));
        attribute("secure", self.secure.then_some(""));
        attribute("HttpOnly", self.http_only.then_some(""));
        header
    }

    /// The value of a `Cookie` header that carries `cookies`.
    pub fn join<'a>(cookies: impl IntoIterator<Item = &'a Self>) -> Vec<u8> {
        let mut header = Vec::new();
        for cookie in cookies {
            if !header.is_empty() {
                header.extend(b"; ");
            }
            cookie.push_pair(&mut header);
        }
        header
    }

    fn push_pair(&self, header: &mut Vec<u8>) {
        if !self.name.is_empty() {
            push_text(header, self.name_bytes(), b";=");
            header.push(b'=');
        }
        push_text(header, self.value_bytes(), b";");
    }

    /// The cookies of a `Cookie` header, which have only names and values.
    ///
    /// ```
    /// let cookies = bisque::Cookie::split("id=7; theme=dark");
    /// assert_eq!(cookies[1].value(), "dark");
    /// ```
    pub fn split(header: impl AsRef<[u8]>) -> Vec<Self> {
        let (mut rest, mut cookies) = (header.as_ref(), Vec::new());
        while !rest.is_empty() {
            let (pair, after) = syntax::split_once(rest, b';').unwrap_or((rest, b""));
            let quoted = (pair.iter().position(|&byte| byte == b'='))
                .and_then(|equals| split_quoted(&rest[equals + 1..]));
            if let Some((name, value)) = split_pair(pair) {
                let value = quoted.as_ref().map_or(value, |(value, _)| value);
                cookies.push(Self::bare(name, value));
            }
            rest = quoted.map_or(after, |(_, after)| after);
        }
        cookies
    }

    /// The cookies that a message's request carries.
    pub fn from_request(message: &Message) -> Vec<Self> {
        message
            .request_headers()
            .lock()
            .all("Cookie")
            .flat_map(Self::split)
            .map(Self::received)
            .collect()
    }

    /// The valid cookies that a message's response sets.
    pub fn from_response(message: &Message) -> Vec<Self> {
        let (origin, headers) = (Origin::of(&message.uri()), message.response_headers());
        (headers
            .lock()
            .all("Set-Cookie")
            .filter_map(|header| Self::parse_at(header, Some(&origin))))
        .map(Self::received)
        .collect()
    }

    /// Adds `cookies` to those that a message's request carries.
    pub fn to_request<'a>(cookies: impl IntoIterator<Item = &'a Self>, message: &Message) {
        let headers = message.request_headers();
        let added = Self::join(cookies);
        if !added.is_empty() {
            let parts: Vec<_> = headers
                .one_bytes("Cookie")
                .into_iter()
                .chain([added])
                .collect();
            headers.replace("Cookie", parts.join(&b"; "[..]));
        }
    }

    /// Adds a `Set-Cookie` header for each of `cookies` to a message's response.
    pub fn to_response<'a>(cookies: impl IntoIterator<Item = &'a Self>, message: &Message) {
        for cookie in cookies {
            (message.response_headers()).append("Set-Cookie", cookie.to_set_cookie_header());
        }
    }
}

pub(super) fn has_control(text: &[u8]) -> bool {
    text.iter()
        .any(|&byte| byte.is_ascii_control() && byte != b'\t')
}

fn split_pair(text: &[u8]) -> Option<(&[u8], &[u8])> {
    syntax::split_once(text, b'=').map(|(name, value)| (name.trim_ascii(), value.trim_ascii()))
}

/// A value that is one quoted string, and what follows its semicolon.
fn split_quoted(text: &[u8]) -> Option<(Vec<u8>, &[u8])> {
    let (mut rest, mut value) = (text.trim_ascii_start().strip_prefix(b"\"")?, Vec::new());
    while let [b'\\', byte, after @ ..] | [byte @ (..=b'!' | b'#'..), after @ ..] = rest {
        value.push(*byte);
        rest = after;
    }
    match rest.strip_prefix(b"\"")?.trim_ascii_start() {
        [b';', after @ ..] | after @ [] => Some((value, after)),
        _ => None,
    }
}

/// The seconds of a `Max-Age`, which may have any number of digits.
fn lifetime(text: &str) -> Option<i64> {
    let seconds = seconds(text.strip_prefix(['-', '+']).unwrap_or(text))?;
    Some(if text.starts_with('-') {
        0
    } else {
        seconds.min(limits::COOKIE_MAX_AGE) as i64
    })
}

fn push_text(header: &mut Vec<u8>, text: &[u8], delimiters: &[u8]) {
    for &byte in text {
        if delimiters.contains(&byte) || has_control(&[byte]) {
            header.extend(format!("%{byte:02X}").bytes());
        } else {
            header.push(byte);
        }
    }
}
