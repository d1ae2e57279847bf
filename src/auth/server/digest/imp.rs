//! How `AuthDomainDigest` challenges and judges.

use std::{
    sync::{
        Arc, LazyLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    time::Duration,
};

use glib::{ParamSpec, ParamSpecBoolean, ParamSpecUInt, Value, prelude::*, subclass::prelude::*};
use parking_lot::Mutex;

use super::{
    credentials::Credentials,
    nonces::{Nonces, Time},
};
use crate::{
    ServerMessage,
    auth::server::{
        callback::{self, Callback, pointer_properties},
        domain::{AuthDomain, AuthDomainExt, AuthDomainImpl},
    },
    http::{digest::Algorithm, header},
    limits,
};

pub struct AuthDomainDigest {
    pub(crate) md5_callback: Callback<callback::Digest>,
    pub(crate) sha256_callback: Callback<callback::Digest>,
    md5_enabled: AtomicBool,
    sha256_enabled: AtomicBool,
    /// Locked after a message's [`Redemptions`].
    pub(super) nonces: Mutex<Nonces>,
}

/// Kept on a message: what came of redeeming its nonce.
///
/// A program may have one request judged many times, and that is no replay.
#[derive(Default)]
struct Redemptions(Mutex<Vec<Redemption>>);

struct Redemption {
    domain: super::AuthDomainDigest,
    response: String,
    is_fresh: bool,
}

fn now() -> Time {
    glib::real_time().try_into().unwrap_or(0)
}

impl AuthDomainDigest {
    fn callback(&self, algorithm: Algorithm) -> Option<Arc<callback::Digest>> {
        match algorithm {
            Algorithm::Md5 => self.md5_callback.get(),
            Algorithm::Sha256 => self.sha256_callback.get(),
            Algorithm::Sha512_256 => None,
        }
    }

    fn is_enabled(&self, algorithm: Algorithm) -> bool {
        match algorithm {
            Algorithm::Md5 => self.md5_enabled.load(Relaxed),
            Algorithm::Sha256 => self.sha256_enabled.load(Relaxed),
            Algorithm::Sha512_256 => false,
        }
    }

    fn parse(&self, message: &ServerMessage, header: &[u8]) -> Option<Credentials> {
        let credentials = Credentials::parse(header, &self.obj().realm(), &message.target());
        credentials.filter(|credentials| self.is_enabled(credentials.algorithm))
    }

    /// The request's credentials, if they are those of `username`.
    pub(super) fn credentials_of(
        &self,
        message: &ServerMessage,
        username: &str,
    ) -> Option<Credentials> {
        let header = self.obj().upcast_ref::<AuthDomain>().credentials(message)?;
        (self.parse(message, header.to_bytes()))
            .filter(|credentials| credentials.username == username)
    }

    /// Checks the password first, so that only those who know it can fill the table of nonces.
    pub(super) fn verify(
        &self,
        message: &ServerMessage,
        credentials: &Credentials,
        encoded: &str,
    ) -> bool {
        if !credentials.is_proven_by(encoded, message.method().as_str()) {
            return false;
        }
        let mut redemptions = message.auth_state::<Redemptions>().0.lock();
        let is_same =
            |it: &&Redemption| it.domain == *self.obj() && it.response == credentials.response;
        if let Some(earlier) = redemptions.iter().find(is_same) {
            return earlier.is_fresh;
        }
        let is_fresh =
            (self.nonces.lock()).redeem(credentials.nonce.as_bytes(), credentials.count, now());
        redemptions.push(Redemption {
            domain: self.obj().clone(),
            response: credentials.response.clone(),
            is_fresh,
        });
        is_fresh
    }

    /// Whether the request had the right password, and was refused for its nonce alone.
    fn is_stale(&self, message: &ServerMessage) -> bool {
        let redemptions = message.auth_state::<Redemptions>().0.lock();
        (redemptions.iter()).any(|it| it.domain == *self.obj() && !it.is_fresh)
    }
}

#[glib::object_subclass]
impl ObjectSubclass for AuthDomainDigest {
    const NAME: &'static str = type_name!("AuthDomainDigest");
    type Type = super::AuthDomainDigest;
    type ParentType = AuthDomain;

    fn new() -> Self {
        Self {
            md5_callback: Callback::default(),
            sha256_callback: Callback::default(),
            md5_enabled: true.into(),
            sha256_enabled: false.into(),
            nonces: Mutex::new(Nonces::new(now())),
        }
    }
}

impl ObjectImpl for AuthDomainDigest {
    fn properties() -> &'static [ParamSpec] {
        static PROPERTIES: LazyLock<Vec<ParamSpec>> = LazyLock::new(|| {
            let mut properties = vec![
                ParamSpecBoolean::builder("md5-enabled")
                    .default_value(true)
                    .build(),
                ParamSpecBoolean::builder("sha256-enabled").build(),
                ParamSpecUInt::builder("nonce-lifetime")
                    .default_value(limits::DIGEST_NONCE_LIFETIME)
                    .build(),
            ];
            properties.extend(pointer_properties(["auth-callback", "auth-data"]));
            properties
        });
        &PROPERTIES
    }

    fn property(&self, _id: usize, property: &ParamSpec) -> Value {
        match property.name() {
            "md5-enabled" => self.is_enabled(Algorithm::Md5).to_value(),
            "sha256-enabled" => self.is_enabled(Algorithm::Sha256).to_value(),
            "nonce-lifetime" => {
                let lifetime = self.nonces.lock().lifetime;
                lifetime.map_or(0, |it| it.as_secs() as u32).to_value()
            }
            _ => self.md5_callback.property(property),
        }
    }

    fn set_property(&self, _id: usize, value: &Value, property: &ParamSpec) {
        match property.name() {
            "md5-enabled" => self.md5_enabled.store(value.get() == Ok(true), Relaxed),
            "sha256-enabled" => self.sha256_enabled.store(value.get() == Ok(true), Relaxed),
            "nonce-lifetime" => {
                let seconds = value.get::<u32>().ok().filter(|&seconds| seconds > 0);
                self.nonces.lock().lifetime = seconds.map(|it| Duration::from_secs(it.into()));
            }
            _ => self.md5_callback.set_property(property, value),
        }
    }
}

impl AuthDomainImpl for AuthDomainDigest {
    fn accepts(&self, message: &ServerMessage, header: &[u8]) -> Option<String> {
        let credentials = self.parse(message, header)?;
        let is_accepted = match self.callback(credentials.algorithm) {
            Some(callback) => callback(&self.obj(), message, &credentials.username)
                .is_some_and(|encoded| self.verify(message, &credentials, &encoded)),
            None => (self.obj()).try_generic_auth_callback(message, &credentials.username),
        };
        is_accepted.then_some(credentials.username)
    }

    fn challenge(&self, message: &ServerMessage) -> Option<String> {
        let nonce = self.nonces.lock().issue(now());
        let stale = if self.is_stale(message) {
            ", stale=true"
        } else {
            ""
        };
        let mut realm = String::new();
        header::append_param_quoted(&mut realm, "realm", &self.obj().realm());

        let algorithms = [Algorithm::Sha256, Algorithm::Md5].into_iter();
        let challenges = algorithms
            .filter(|&it| self.is_enabled(it))
            .map(|algorithm| {
                let algorithm = algorithm.name();
                format!(
                    r#"Digest {realm}, nonce="{nonce}", qop="auth", algorithm={algorithm}{stale}"#
                )
            });
        Some(challenges.collect::<Vec<_>>().join(", "))
    }

    fn check_password(&self, message: &ServerMessage, username: &str, password: &str) -> bool {
        self.credentials_of(message, username)
            .is_some_and(|credentials| {
                let realm = self.obj().realm();
                let encoded = credentials
                    .algorithm
                    .encode_password(username, &realm, password);
                self.verify(message, &credentials, &encoded)
            })
    }
}
