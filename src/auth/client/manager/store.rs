//! The auths that a manager remembers, by server and protection space.

use std::{collections::HashMap, mem, sync::Arc};

use glib::{Uri, prelude::*};
use parking_lot::Mutex;

use super::spaces::Spaces;
use crate::{
    auth::client::base::{Auth, AuthExt},
    http::{credentials::Role, uri},
    limits,
};

/// Credentials never leave the scheme, host and port that asked for them.
#[derive(PartialEq, Eq, Hash)]
pub(super) struct Origin {
    is_https: bool,
    host: String,
    port: Option<u16>,
}

impl Origin {
    pub(super) fn of(server: &Uri) -> Self {
        Self {
            is_https: uri::is_https(server),
            host: server.host().unwrap_or_default().to_ascii_lowercase(),
            port: uri::port(server),
        }
    }
}

#[derive(Default)]
struct Server {
    /// By [`AuthExt::info`].
    auths: HashMap<String, Auth>,
    /// Keys of `auths`.
    spaces: Spaces<Arc<str>>,
}

/// No method of an auth's class runs under the lock, and no auth is freed there.
#[derive(Default)]
pub(super) struct Store(Mutex<HashMap<(Role, Origin), Server>>);

impl Store {
    pub(super) fn is_empty(&self) -> bool {
        self.0.lock().is_empty()
    }

    pub(super) fn clear(&self) {
        let _servers = mem::take(&mut *self.0.lock());
    }

    /// The auth whose protection space holds `uri`.
    pub(super) fn lookup(&self, role: Role, uri: &Uri) -> Option<Auth> {
        let servers = self.0.lock();
        let server = servers.get(&(role, Origin::of(uri)))?;
        server
            .auths
            .get(&**server.spaces.lookup(&uri.path())?)
            .cloned()
    }

    /// The auth for the realm of `candidate`, which becomes that if there is none yet.
    ///
    /// Messages that are challenged together thus share one auth, and one answer serves them all.
    pub(super) fn intern(&self, uri: &Uri, candidate: &Auth) -> Auth {
        let (key, info) = ((candidate.role(), Origin::of(uri)), candidate.info());
        let (_cancelled, _unused): (_, Vec<_>);
        let mut servers = self.0.lock();
        let auths = &mut servers.entry(key).or_default().auths;
        if let Some(known) = auths.get(&info).filter(|known| !known.is_cancelled()) {
            return known.clone();
        }
        if auths.len() >= limits::AUTH_REALMS {
            let is_unused = |auth: &Auth| auth.answers() == 0 && auth.ref_count() == 1;
            _unused = auths.extract_if(|_, auth| is_unused(auth)).collect();
        }
        _cancelled = auths.insert(info, candidate.clone());
        candidate.clone()
    }

    /// Makes `auth` the one for its realm, and for its protection space around `uri`.
    pub(super) fn replace(&self, uri: &Uri, auth: &Auth) {
        let (key, info) = ((auth.role(), Origin::of(uri)), auth.info());
        let _earlier = (self.0.lock().entry(key).or_default().auths).insert(info, auth.clone());
        self.add_space(uri, auth);
    }

    /// Has requests in the protection space of `auth` around `uri` use the auth for its realm.
    pub(super) fn add_space(&self, uri: &Uri, auth: &Auth) {
        let paths = match auth.role() {
            Role::Origin => auth.protection_space(uri),
            Role::Proxy => vec![String::new()],
        };
        let (key, info) = ((auth.role(), Origin::of(uri)), auth.info().into());
        let mut servers = self.0.lock();
        let spaces = &mut servers.entry(key).or_default().spaces;
        for path in paths {
            spaces.insert(&path, Arc::clone(&info));
        }
    }
}
