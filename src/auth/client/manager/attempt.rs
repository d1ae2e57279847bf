//! What a manager keeps on a message from one attempt to the next.

use std::ops::{Index, IndexMut};

use glib::{Uri, prelude::*};
use zeroize::Zeroizing;

use super::{fallback::Fallback, store::Origin};
use crate::{
    Message, MessageFlags,
    auth::client::{
        AuthDigest,
        base::{Auth, AuthExt},
    },
    http::{credentials::Role, digest::Algorithm, uri},
};

#[derive(Default)]
pub(super) struct Attempts([Attempt; 2]);

/// The state of a message's authentication with its origin, or with its proxy.
#[derive(Default)]
pub(super) struct Attempt {
    /// The auth that answers the latest challenge, and the URI that made it.
    pub(super) chosen: Option<(Uri, Auth)>,
    pub(super) sent: Option<Sent>,
    pub(super) fallback: Option<Fallback>,
    /// The header that we set. One that the program set is left alone.
    header: Option<Vec<u8>>,
    login: Option<UriLogin>,
}

/// The auth of the latest request, as it was then.
pub(super) struct Sent {
    pub(super) auth: Auth,
    pub(super) answers: u64,
    pub(super) was_authenticated: bool,
    /// Of a Digest auth.
    pub(super) algorithm: Option<Algorithm>,
}

/// The name and password from a URI.
struct UriLogin {
    origin: Origin,
    username: String,
    password: Zeroizing<String>,
    /// Each auth gets them once. After that the program is asked.
    given_to: Vec<Auth>,
}

pub(super) fn uses_cache(message: &Message) -> bool {
    let flags = message.tunnel_for().as_ref().unwrap_or(message).flags();
    !flags.contains(MessageFlags::DO_NOT_USE_AUTH_CACHE)
}

impl Attempts {
    /// Readies the message for being sent anew.
    pub(super) fn finish(&mut self) {
        for attempt in &mut self.0 {
            (attempt.chosen, attempt.sent, attempt.fallback) = (None, None, None);
            if let Some(login) = &mut attempt.login {
                login.given_to.clear();
            }
        }
    }
}

impl Attempt {
    /// The chosen auth, unless a redirect has led away from it.
    pub(super) fn chosen_for(&self, server: &Uri, uses_cache: bool) -> Option<Auth> {
        let (challenger, auth) = self.chosen.as_ref()?;
        // For other paths, the cache of credentials decides.
        let applies = Origin::of(challenger) == Origin::of(server)
            && (!uses_cache || challenger.path() == server.path());
        applies.then(|| auth.clone())
    }

    /// Removes the header of the last request, whose server may not be the next one's.
    pub(super) fn remove_header(&mut self, message: &Message, role: Role) {
        let (headers, name) = (message.request_headers(), role.credentials_header());
        if self
            .header
            .take()
            .is_some_and(|ours| headers.lock().one(name) == Some(&ours))
        {
            headers.remove(name);
        }
    }

    /// Sets the header of the request that is about to be written.
    pub(super) fn start(&mut self, message: &Message, role: Role, found: Option<(Uri, Auth)>) {
        self.sent = None;

        let Some((server, auth)) = found else { return };
        self.give_login(message, &server, &auth);
        if !auth.is_ready(message) {
            return;
        }
        let answers = auth.answers();
        let digest = auth.downcast_ref::<AuthDigest>();
        let algorithm = digest.and_then(AuthDigest::algorithm);
        // The class's method gives text, and a realm may be any bytes.
        self.header = match digest.filter(|it| it.type_() == AuthDigest::static_type()) {
            Some(digest) => digest.credentials(message),
            None => auth.authorization(message).map(String::into_bytes),
        };
        if let Some(header) = &self.header {
            message
                .request_headers()
                .replace(role.credentials_header(), header);
        }
        self.sent = Some(Sent {
            answers,
            algorithm,
            was_authenticated: auth.is_authenticated(),
            auth,
        });
    }

    /// Gives `auth` the name and password in the URI, unless it has had them. Tells whether it did.
    pub(super) fn give_login(&mut self, message: &Message, server: &Uri, auth: &Auth) -> bool {
        if let Some(login) = UriLogin::of(server) {
            // A proxy's URI keeps its login, so that one is seen again.
            if auth.role() == Role::Origin {
                message.set_uri(&uri::Builder::from(server).user(None).password(None).build());
                self.login = Some(login);
            } else if self
                .login
                .as_ref()
                .is_none_or(|it| it.origin != login.origin)
            {
                self.login = Some(login);
            }
        }
        let applies =
            |it: &&mut UriLogin| it.origin == Origin::of(server) && !it.given_to.contains(auth);
        let Some(login) = self.login.as_mut().filter(applies) else {
            return false;
        };
        login.given_to.push(auth.clone());
        auth.authenticate(&login.username, &login.password);
        true
    }
}

impl UriLogin {
    fn of(server: &Uri) -> Option<Self> {
        Some(Self {
            username: server.user()?.into(),
            password: String::from(server.password().unwrap_or_default()).into(),
            origin: Origin::of(server),
            given_to: Vec::new(),
        })
    }
}

impl Index<Role> for Attempts {
    type Output = Attempt;

    fn index(&self, role: Role) -> &Attempt {
        &self.0[role as usize]
    }
}

impl IndexMut<Role> for Attempts {
    fn index_mut(&mut self, role: Role) -> &mut Attempt {
        &mut self.0[role as usize]
    }
}
