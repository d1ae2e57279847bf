//! `AuthDomainDigest`: the Digest scheme (RFC 7616) on a server.

mod credentials;
mod imp;
mod nonces;

use std::sync::Arc;

use glib::{prelude::*, subclass::prelude::*};

use super::{AuthDomain, AuthDomainBuilder};
use crate::{ServerMessage, gobject::Local, http::digest::Algorithm};

/// A shorter secret could be guessed from any nonce that it has signed.
const SECRET_SIZE: usize = 16;

glib::wrapper! {
    /// An [`AuthDomain`] for the Digest scheme, with MD5 and SHA-256.
    ///
    /// It accepts only nonces that it issued, until they expire, and each request only once.
    ///
    /// ```
    /// use bisque::{AuthDomainDigest, Server, prelude::*};
    ///
    /// let stored = AuthDomainDigest::encode_password("ada", "Staff", "secret");
    /// let domain = AuthDomainDigest::builder("Staff").add_path("/staff/").build();
    /// domain.set_auth_callback(move |_, _, user| (user == "ada").then(|| stored.clone()));
    /// Server::new().add_auth_domain(&domain);
    /// ```
    pub struct AuthDomainDigest(ObjectSubclass<imp::AuthDomainDigest>) @extends AuthDomain;
}

impl AuthDomainDigest {
    /// A domain for `realm` that covers no path yet.
    pub fn new(realm: &str) -> Self {
        Self::builder(realm).build()
    }

    /// Starts building a domain for `realm`.
    pub fn builder(realm: &str) -> AuthDomainBuilder<Self> {
        AuthDomainBuilder::new(realm)
    }

    /// Hashes a password with MD5, as in an `htdigest` file. The result is enough to log in.
    pub fn encode_password(username: &str, realm: &str, password: &str) -> String {
        Algorithm::Md5.encode_password(username, realm, password)
    }

    /// Like [`encode_password`](Self::encode_password), with SHA-256.
    pub fn encode_password_sha256(username: &str, realm: &str, password: &str) -> String {
        Algorithm::Sha256.encode_password(username, realm, password)
    }

    /// Sets the callback that looks up what [`encode_password`](Self::encode_password) gave for a user.
    pub fn set_auth_callback(
        &self,
        callback: impl Fn(&Self, &ServerMessage, &str) -> Option<String> + 'static,
    ) {
        self.set_send_auth_callback(local(callback));
    }

    /// Like [`Self::set_auth_callback`], for a server on another thread.
    pub fn set_send_auth_callback(
        &self,
        callback: impl Fn(&Self, &ServerMessage, &str) -> Option<String> + Send + Sync + 'static,
    ) {
        self.imp().md5_callback.set(Arc::new(callback));
    }

    /// Turns on SHA-256, with the callback that looks up what
    /// [`encode_password_sha256`](Self::encode_password_sha256) gave for a user.
    pub fn set_sha256_auth_callback(
        &self,
        callback: impl Fn(&Self, &ServerMessage, &str) -> Option<String> + 'static,
    ) {
        self.set_send_sha256_auth_callback(local(callback));
    }

    /// Like [`Self::set_sha256_auth_callback`], for a server on another thread.
    pub fn set_send_sha256_auth_callback(
        &self,
        callback: impl Fn(&Self, &ServerMessage, &str) -> Option<String> + Send + Sync + 'static,
    ) {
        self.imp().sha256_callback.set(Arc::new(callback));
        self.set_property("sha256-enabled", true);
    }

    /// Whether the request was made with this encoded password, and is neither stale nor a replay.
    ///
    /// This is for a callback that has deferred its decision.
    pub fn check_encoded_password(
        &self,
        message: &ServerMessage,
        username: &str,
        encoded_password: &str,
    ) -> bool {
        let credentials = self.imp().credentials_of(message, username);
        credentials
            .is_some_and(|credentials| self.imp().verify(message, &credentials, encoded_password))
    }

    /// Replaces the random key that signs nonces, so that a service's workers accept each other's.
    ///
    /// Each worker keeps its own record of requests, so a captured request can be
    /// replayed once to each other worker until its nonce expires.
    ///
    /// # Errors
    ///
    /// If `secret` is shorter than 16 bytes.
    pub fn set_secret(&self, secret: &[u8]) -> Result<(), glib::Error> {
        if secret.len() < SECRET_SIZE {
            let message = format!("A Digest secret needs at least {SECRET_SIZE} random bytes");
            return Err(glib::Error::new(
                gio::IOErrorEnum::InvalidArgument,
                &message,
            ));
        }
        self.imp().nonces.lock().set_secret(secret);
        Ok(())
    }
}

fn local(
    callback: impl Fn(&AuthDomainDigest, &ServerMessage, &str) -> Option<String>,
) -> impl Fn(&AuthDomainDigest, &ServerMessage, &str) -> Option<String> + Send + Sync {
    let callback = Local::new(callback);
    move |domain, message, username| callback.get()(domain, message, username)
}
