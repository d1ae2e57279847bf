//! `Auth`, the abstract class of a client's authentication schemes.

mod class;
mod imp;

use std::{future::poll_fn, task::Poll, thread};

use base64::engine::{Engine, general_purpose::STANDARD_PAD_INDIFFERENT};
use futures_channel::oneshot;
use glib::{Type, Uri, prelude::*, subclass::prelude::*};

pub(super) use self::class::Scheme;
pub use self::class::{AuthImpl, AuthImplExt};
use crate::{
    Message, Params, SharedStr, Status,
    gobject::instantiate,
    http::{
        credentials::{Role, strip_scheme},
        uri,
    },
};

glib::wrapper! {
    /// A client's credentials for one realm of one server or proxy.
    ///
    /// A program gets one in [`Message::connect_authenticate`], and answers at once or
    /// later. The methods are in [`AuthExt`], and [`AuthImpl`] adds other schemes.
    ///
    /// ```
    /// use bisque::{Message, Method, prelude::*};
    ///
    /// let message = Message::new(Method::GET, "https://example.org/")?;
    /// message.connect_authenticate(|_, auth, retrying| {
    ///     if !retrying {
    ///         auth.authenticate("ada", "secret");
    ///     }
    ///     !retrying
    /// });
    /// # Ok::<(), bisque::glib::Error>(())
    /// ```
    pub struct Auth(ObjectSubclass<imp::Auth>);
}

impl Auth {
    /// An auth of class `type_`, for a challenge that `message` got. `None` if they do not match.
    pub fn new(type_: Type, message: &Message, challenge: impl AsRef<[u8]>) -> Option<Self> {
        if Scheme::of(type_).is_none() {
            critical!("soup_auth_new: assertion failed: {type_} is no authentication scheme");
            return None;
        }
        let auth: Self = instantiate(type_)?.downcast().ok()?;
        let role = Role::new(message.status() == Status::PROXY_AUTHENTICATION_REQUIRED);
        {
            let mut state = auth.imp().state.lock();
            state.is_for_proxy = role == Role::Proxy;
            state.authority = peer(message, role).as_ref().map(authority);
        }
        auth.update(message, challenge).then_some(auth)
    }

    pub(super) fn role(&self) -> Role {
        Role::new(self.is_for_proxy())
    }

    /// Names the server of an auth that the program made without a challenge.
    pub(super) fn default_authority(&self, uri: &Uri) {
        (self.imp().state.lock().authority).get_or_insert_with(|| authority(uri));
    }

    /// The parameters of the latest challenge, as they came.
    pub(super) fn raw_params(&self) -> Vec<u8> {
        self.imp().state.lock().params.clone()
    }

    /// How many times credentials have been given.
    pub(super) fn answers(&self) -> u64 {
        self.imp().state.lock().answers
    }

    /// Waits until the program gives credentials after the first `answers`, or declines to.
    pub(super) async fn answered(&self, answers: u64) {
        poll_fn(|cx| {
            self.imp().waiting.add(cx.waker());
            if self.answers() != answers || self.is_cancelled() || self.is_authenticated() {
                Poll::Ready(())
            } else {
                Poll::Pending
            }
        })
        .await;
    }

    /// Runs `change`, and notifies `is-authenticated` if it has changed that.
    fn changing<R>(&self, change: impl FnOnce() -> R) -> R {
        let was_authenticated = self.is_authenticated();
        let result = change();
        if self.is_authenticated() != was_authenticated {
            self.notify("is-authenticated");
        }
        result
    }
}

/// The methods of every [`Auth`].
pub trait AuthExt: IsA<Auth> {
    /// The scheme's name, such as `Basic`.
    fn scheme_name(&self) -> SharedStr {
        let name = || Scheme::of(self.as_ref().type_()).map(|scheme| scheme.name);
        (self
            .as_ref()
            .imp()
            .scheme_name
            .get_or_init(|| name().unwrap_or_default()))
        .clone()
    }

    /// The name that the server gave the protection space.
    fn realm(&self) -> Option<SharedStr> {
        self.as_ref().imp().state.lock().realm.clone()
    }

    /// The `host:port` that asked for credentials.
    fn authority(&self) -> Option<SharedStr> {
        self.as_ref().imp().state.lock().authority.clone()
    }

    /// A parameter of the latest challenge, such as `scope`. Names ignore case.
    fn parameter(&self, name: &str) -> Option<String> {
        Params::parse(self.as_ref().raw_params()).remove(name)
    }

    /// Whether a proxy asked, not the origin server.
    fn is_for_proxy(&self) -> bool {
        self.as_ref().imp().state.lock().is_for_proxy
    }

    /// A key that is equal for those auths of a server that take the same credentials.
    fn info(&self) -> String {
        let auth = self.as_ref();
        if auth.is::<super::AuthNTLM>() || auth.is::<super::AuthNegotiate>() {
            return self.scheme_name().to_string();
        }
        format!(
            "{}:{}",
            self.scheme_name(),
            self.realm().unwrap_or_default()
        )
    }

    /// Takes in a further challenge, which may mean that the credentials were refused.
    ///
    /// Returns `false` if the challenge is unusable, or for another scheme or realm.
    fn update(&self, message: &Message, challenge: impl AsRef<[u8]>) -> bool {
        let auth = self.as_ref();
        let Some(list) = strip_scheme(challenge.as_ref(), &self.scheme_name()) else {
            return false;
        };
        let params = Params::parse(list);
        if let Some(realm) = params.get("realm") {
            let mut state = auth.imp().state.lock();
            if *state.realm.get_or_insert_with(|| realm.into()) != realm {
                return false;
            }
        }
        auth.imp().state.lock().params = list.to_vec();
        auth.changing(|| auth.class().as_ref().update(auth, message, &params))
    }

    /// Gives the credentials. The messages that wait for them are sent again.
    fn authenticate(&self, username: &str, password: &str) {
        let auth = self.as_ref();
        if self.is_cancelled() {
            return;
        }
        auth.changing(|| {
            auth.class().as_ref().authenticate(auth, username, password);
            auth.imp().state.lock().answers += 1;
        });
        auth.imp().waiting.wake_all();
    }

    /// Declines to give credentials. The messages that wait for them end with their 401 or 407.
    fn cancel(&self) {
        let auth = self.as_ref();
        let was_cancelled = std::mem::replace(&mut auth.imp().state.lock().is_cancelled, true);
        if !was_cancelled {
            auth.notify("is-cancelled");
            auth.imp().waiting.wake_all();
        }
    }

    /// Whether [`cancel`](Self::cancel) was called.
    fn is_cancelled(&self) -> bool {
        self.as_ref().imp().state.lock().is_cancelled
    }

    /// Whether there are credentials that the server has not refused.
    fn is_authenticated(&self) -> bool {
        let auth = self.as_ref();
        !self.is_cancelled() && auth.class().as_ref().is_authenticated(auth)
    }

    /// Whether a password is of any use. Negotiate takes none.
    fn can_authenticate(&self) -> bool {
        let auth = self.as_ref();
        !self.is_cancelled() && auth.class().as_ref().can_authenticate(auth)
    }

    /// Whether `message` can be sent with this auth. NTLM can start without a password.
    fn is_ready(&self, message: &Message) -> bool {
        let auth = self.as_ref();
        !self.is_cancelled() && auth.class().as_ref().is_ready(auth, message)
    }

    /// The value of `Authorization` or `Proxy-Authorization` for `message`, if it needs one.
    fn authorization(&self, message: &Message) -> Option<String> {
        let auth = self.as_ref();
        auth.class().as_ref().authorization(auth, message)
    }

    /// The directories that the credentials are good for, given the URI that was challenged.
    fn protection_space(&self, source: &Uri) -> Vec<String> {
        let auth = self.as_ref();
        auth.class().as_ref().protection_space(auth, source)
    }
}

impl<T: IsA<Auth>> AuthExt for T {}

/// The server that plays `role` in the current attempt of `message`, if one does.
pub(super) fn peer(message: &Message, role: Role) -> Option<Uri> {
    match role {
        Role::Origin => message.tunnel_for().is_none().then(|| message.uri()),
        Role::Proxy => message.proxy_uri(),
    }
}

fn authority(uri: &Uri) -> SharedStr {
    let (host, port) = (uri.host().unwrap_or_default(), uri::port(uri).unwrap_or(0));
    format!("{host}:{port}").into()
}

/// The protection space of a scheme whose challenge names none (RFC 7617, section 2.2).
pub(super) fn directory(source: &Uri) -> String {
    let path = source.path();
    match path.rsplit_once('/') {
        Some((_, "")) => path.into(),
        Some(("", _)) | None => "/".into(),
        Some((directory, _)) => directory.into(),
    }
}

/// The data of a challenge that is one base64 word, which parses as a name before its padding.
pub(super) fn token(params: &Params) -> Option<Vec<u8>> {
    let (word, _padding) = params.iter().next()?;
    STANDARD_PAD_INDIFFERENT.decode(word).ok()
}

/// Runs `work`, which may wait for another machine, without holding up the main loop.
pub(super) async fn on_thread<T: Send + 'static>(
    work: impl FnOnce() -> T + Send + 'static,
) -> Option<T> {
    let (sender, receiver) = oneshot::channel();
    thread::Builder::new()
        .spawn(|| sender.send(work()).ok())
        .ok()?;
    receiver.await.ok()
}
