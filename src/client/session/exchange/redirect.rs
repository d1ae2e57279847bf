//! Which redirects are followed, and what they change.

use glib::{Uri, UriFlags};

use crate::{
    Message, MessageFlags, Method, SessionError, Status,
    client::message::signals::ACCEPT_REDIRECT,
    http::{Name, percent},
    uri,
};

pub(super) struct Redirect {
    target: Uri,
    /// The request becomes a `GET` without a body.
    as_get: bool,
}

impl Redirect {
    /// `None` if the response is not one to follow, or the program refuses it.
    pub(super) fn of(message: &Message) -> Option<Result<Self, glib::Error>> {
        let as_get = Self::is_followed_as_get(message)?;
        let location = message.response_headers().one_bytes("Location")?;
        let target = resolve(&message.uri(), &location)?;
        let is_refused =
            |uri| ACCEPT_REDIRECT.has_handlers(message) && !ACCEPT_REDIRECT.ask(message, uri);
        if target.as_ref().is_ok_and(is_refused) {
            return None;
        }
        Some(target.map(|target| Self { target, as_get }))
    }

    /// Whether the response is one to follow, if it says where to.
    pub(super) fn applies_to(message: &Message) -> bool {
        Self::is_followed_as_get(message).is_some()
    }

    /// `None` if the redirect is not followed: an unsafe method is not repeated at another URI (RFC 9110, 15.4).
    fn is_followed_as_get(message: &Message) -> Option<bool> {
        let status = message.status();
        if !status.is_redirection() || message.flags().contains(MessageFlags::NO_REDIRECT) {
            return None;
        }
        let method = message.method();
        Some(match status {
            Status::SEE_OTHER => true,
            Status::MOVED_PERMANENTLY if method == Method::POST => true,
            Status::FOUND => !method.is_safe(),
            Status::MOVED_PERMANENTLY | Status::TEMPORARY_REDIRECT | Status::PERMANENT_REDIRECT
                if method.is_safe() =>
            {
                false
            }
            Status::TEMPORARY_REDIRECT | Status::PERMANENT_REDIRECT
                if message.flags().contains(MessageFlags::REDIRECT_WITH_BODY) =>
            {
                false
            }
            _ => return None,
        })
    }

    pub(super) fn apply(self, message: &Message) {
        if self.as_get {
            if message.method() != Method::HEAD {
                message.set_method(Method::GET);
            }
            message.clear_request_body();
        }
        if !uri::same_origin(&message.uri(), &self.target) {
            let mut fields = message.request_headers().lock();
            for name in [
                Name::Authorization,
                Name::ProxyAuthorization,
                Name::Cookie,
                Name::Host,
            ] {
                fields.remove(name);
            }
        }
        let host = |uri: &Uri| uri.host().map(|host| host.to_ascii_lowercase());
        if host(&message.uri()) != host(&self.target) {
            message.set_tls_client_certificate(None);
        }
        message.set_is_options_ping(false);
        message.set_uri(&self.target);
    }
}

/// `None` if `location` is no URI. The redirect is then the response, as in libsoup.
fn resolve(base: &Uri, location: &[u8]) -> Option<Result<Uri, glib::Error>> {
    if location.is_empty() {
        return Some(Err(glib::Error::new(
            SessionError::RedirectNoLocation,
            &tr!("Location header is missing or empty in response headers"),
        )));
    }
    // Servers send spaces, and text in any encoding.
    let mut reference = String::new();
    percent::encode(&mut reference, location, |byte| byte.is_ascii_graphic());
    let target = resolve_verbatim(base, &reference)?;
    let is_http = matches!(&*target.scheme(), "http" | "https" | "ws" | "wss");
    if uri::has_valid_host(&target) && (is_http || target.scheme() == base.scheme()) {
        return Some(Ok(target));
    }
    let (from, code) = (uri::authority(base), SessionError::RedirectBadUri);
    let text = tr!(
        "Invalid URI “{uri}” in Location response header from {host}",
        uri = reference,
        host = from
    );
    Some(Err(glib::Error::new(code, &text)))
}

/// Resolves `reference`, and leaves the escapes of the path and the query as they are written.
///
/// GLib normalises them, which breaks a URL's signature. So it sees each `%` as `%25`.
fn resolve_verbatim(base: &Uri, reference: &str) -> Option<Uri> {
    let map = |uri: &Uri, change: fn(&str) -> String| {
        let query = uri.query().map(|query| change(&query));
        (uri::Builder::from(uri).path(&change(&uri.path())))
            .query(query.as_deref())
            .build()
    };
    let (reference, fragment) = reference.split_at(reference.find('#').unwrap_or(reference.len()));
    let (reference, query) = reference.split_at(reference.find('?').unwrap_or(reference.len()));
    let (authority, path) = reference.split_at(path_start(reference));
    // An escaped dot still makes a dot segment (RFC 3986, 6.2.2).
    let segments =
        path.split('/').map(
            |segment| match percent::decode(segment.as_bytes()).as_deref() {
                Some(b"." | b"..") => segment.to_owned(),
                _ => hide_escapes(segment),
            },
        );
    let (path, query) = (segments.collect::<Vec<_>>().join("/"), hide_escapes(query));
    let flags = uri::HTTP_FLAGS | UriFlags::PARSE_RELAXED;
    let target = map(base, hide_escapes)
        .parse_relative(&format!("{authority}{path}{query}{fragment}"), flags);
    Some(map(&target.ok()?, |text| text.replace("%25", "%")))
}

fn hide_escapes(text: &str) -> String {
    text.replace('%', "%25")
}

/// Where the path begins in a reference without query or fragment.
fn path_start(reference: &str) -> usize {
    match reference.split_once('/') {
        Some((scheme, rest))
            if (scheme.is_empty() || scheme.ends_with(':')) && rest.starts_with('/') =>
        {
            let start = scheme.len() + 2;
            reference[start..]
                .find('/')
                .map_or(reference.len(), |at| start + at)
        }
        _ => 0,
    }
}
