//! Which redirects are followed, and what they change.

use glib::{Uri, UriFlags};

use crate::{
    Message, MessageFlags, Method, SessionError, Status,
    client::connection::Origin,
    http::{Name, percent},
    uri,
};

pub(super) struct Redirect {
    target: Uri,
    /// The request becomes a `GET` without a body.
    as_get: bool,
}

impl Redirect {
    /// `None` if the response is not one to follow. A request that changes
    /// something is never repeated at another URI without the program's say.
    pub(super) fn of(message: &Message) -> Option<Result<Self, glib::Error>> {
        let status = message.status();
        if !status.is_redirection() || message.flags().contains(MessageFlags::NO_REDIRECT) {
            return None;
        }
        let method = message.method();
        let as_get = match status {
            Status::SEE_OTHER => true,
            Status::MOVED_PERMANENTLY if method == Method::POST => true,
            Status::FOUND => !method.is_safe(),
            Status::MOVED_PERMANENTLY | Status::TEMPORARY_REDIRECT | Status::PERMANENT_REDIRECT
                if method.is_safe() =>
            {
                false
            }
            _ => return None,
        };
        let location = message.response_headers().one_bytes("Location")?;
        Some(resolve(&message.uri(), &location).map(|target| Self { target, as_get }))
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

fn resolve(base: &Uri, location: &[u8]) -> Result<Uri, glib::Error> {
    if location.is_empty() {
        return Err(glib::Error::new(
            SessionError::RedirectNoLocation,
            "Location header is missing or empty in response headers",
        ));
    }
    // Servers send spaces, and text in any encoding.
    let mut reference = String::new();
    percent::encode(&mut reference, location, |byte| byte.is_ascii_graphic());
    let target = base
        .parse_relative(&reference, uri::HTTP_FLAGS | UriFlags::PARSE_RELAXED)
        .ok();
    target
        .filter(|target| uri::has_valid_host(target) && Origin::of(target).is_some())
        .ok_or_else(|| {
            glib::Error::new(
                SessionError::RedirectBadUri,
                &format!("Invalid URI “{reference}” in Location response header"),
            )
        })
}
