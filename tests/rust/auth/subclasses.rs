//! A scheme of its own on both sides: the client echoes the challenge's `salt` with its name.

use std::{ffi::CStr, sync::Mutex};

use bisque::{
    Auth, AuthDomain, AuthDomainBuilder, Message, Params, ServerMessage, Session, prelude::*,
    subclass::prelude::*,
};

use super::{guarded, user_at};
use crate::harness::*;

#[derive(Default)]
pub struct DomainImp;

#[glib::object_subclass]
impl ObjectSubclass for DomainImp {
    const NAME: &'static str = "EchoDomain";
    type Type = EchoDomain;
    type ParentType = AuthDomain;
}

impl ObjectImpl for DomainImp {}

impl AuthDomainImpl for DomainImp {
    fn accepts(&self, message: &ServerMessage, header: &[u8]) -> Option<String> {
        let user = str::from_utf8(header.strip_prefix(b"Echo pepper ")?).ok()?;
        (self.obj().try_generic_auth_callback(message, user)).then(|| user.into())
    }

    fn challenge(&self, _: &ServerMessage) -> Option<String> {
        Some("Echo realm=r, salt=pepper".into())
    }
}

#[derive(Default)]
pub struct AuthImp(Mutex<(String, Option<String>)>);

#[glib::object_subclass]
impl ObjectSubclass for AuthImp {
    const NAME: &'static str = "EchoAuth";
    type Type = EchoAuth;
    type ParentType = Auth;
}

impl ObjectImpl for AuthImp {}

impl AuthImpl for AuthImp {
    const SCHEME_NAME: &'static CStr = c"Echo";

    fn update(&self, _: &Message, params: &Params) -> bool {
        *self.0.lock().unwrap() = (params.get("SALT").unwrap().into(), None);
        true
    }

    fn authenticate(&self, username: &str, _: &str) {
        self.0.lock().unwrap().1 = Some(username.into());
    }

    fn is_authenticated(&self) -> bool {
        self.0.lock().unwrap().1.is_some()
    }

    fn authorization(&self, _: &Message) -> Option<String> {
        let (salt, user) = self.0.lock().unwrap().clone();
        Some(format!("Echo {salt} {}", user?))
    }
}

glib::wrapper! {
    pub struct EchoDomain(ObjectSubclass<DomainImp>) @extends AuthDomain;
}

glib::wrapper! {
    pub struct EchoAuth(ObjectSubclass<AuthImp>) @extends Auth;
}

#[test]
fn subclasses_in_rust_talk_to_each_other() {
    run(async || {
        let domain: EchoDomain = AuthDomainBuilder::new("r").add_path("/").build();
        domain.set_generic_auth_callback(|_, _, user| user == "ada");
        let server = guarded(&domain);
        let (session, url) = (Session::new(), listen(&server).url("/"));
        assert_eq!(user_at(&session, &url, "ada").await, None);

        session.add_feature_by_type(EchoAuth::static_type());
        assert_eq!(user_at(&session, &url, "bob").await, None);
        assert_eq!(user_at(&session, &url, "ada").await.unwrap(), "ada");
    });
}
