//! The class struct of `AuthDomain`, and how a subclass in Rust fills it.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString};

use glib::{
    GString,
    ffi::{gboolean, gpointer},
    gobject_ffi::GObjectClass,
    prelude::*,
    subclass::prelude::*,
    translate::*,
};

use super::{AuthDomain, imp};
use crate::{
    ServerMessage,
    gobject::{
        panics::{self, contain},
        vfunc::{Instance, StrArg, StrResult, parent_class},
    },
    http::syntax::text,
};

type This<'a> = Instance<'a, AuthDomain>;
type Request<'a> = Instance<'a, ServerMessage>;

/// `SoupAuthDomainClass`.
#[repr(C)]
pub struct Class {
    parent: GObjectClass,
    accepts: Option<extern "C" fn(This, Request, StrArg) -> StrResult>,
    challenge: Option<extern "C" fn(This, Request) -> StrResult>,
    check_password: Option<extern "C" fn(This, Request, StrArg, StrArg) -> gboolean>,
    padding: [gpointer; 6],
}

// SAFETY: the struct is `repr(C)` and starts with its parent's.
unsafe impl ClassStruct for Class {
    type Type = imp::AuthDomain;
}

/// Calls a slot, and carries a panic of its Rust method across, so that no decision outlives one.
fn resuming<R>(slot: impl FnOnce() -> R) -> R {
    let (result, panic) = panics::collect(slot);
    panic.into_iter().for_each(panics::Panic::resume);
    result
}

/// Calls through the slots. `domain` is always of this class, and an empty slot refuses.
impl Class {
    pub(super) fn accepts(
        &self,
        domain: &AuthDomain,
        message: &ServerMessage,
        header: &CStr,
    ) -> Option<GString> {
        resuming(|| {
            self.accepts?(This::of(domain), Request::of(message), StrArg::of(header)).take()
        })
    }

    pub(super) fn challenge(
        &self,
        domain: &AuthDomain,
        message: &ServerMessage,
    ) -> Option<GString> {
        resuming(|| self.challenge?(This::of(domain), Request::of(message)).take())
    }

    pub(super) fn check_password(
        &self,
        domain: &AuthDomain,
        message: &ServerMessage,
        username: &str,
        password: &str,
    ) -> bool {
        let Some(check) = self.check_password else {
            return false;
        };
        // A NUL would cut either short, and so let a prefix pass.
        let (Ok(username), Ok(password)) = (CString::new(username), CString::new(password)) else {
            return false;
        };
        let (username, password) = (StrArg::of(&username), StrArg::of(&password));
        resuming(|| check(This::of(domain), Request::of(message), username, password) != 0)
    }
}

/// What a subclass of [`AuthDomain`] implements.
///
/// ```
/// use bisque::{AuthDomain, AuthDomainBuilder, ServerMessage, glib, subclass::prelude::*};
///
/// #[derive(Default)]
/// pub struct BearerImp;
///
/// #[glib::object_subclass]
/// impl ObjectSubclass for BearerImp {
///     const NAME: &'static str = "BearerDomain";
///     type Type = Bearer;
///     type ParentType = AuthDomain;
/// }
///
/// impl ObjectImpl for BearerImp {}
///
/// impl AuthDomainImpl for BearerImp {
///     fn accepts(&self, _: &ServerMessage, header: &[u8]) -> Option<String> {
///         owner_of(header.strip_prefix(b"Bearer ")?)
///     }
///
///     fn challenge(&self, _: &ServerMessage) -> Option<String> {
///         Some("Bearer".into())
///     }
/// }
///
/// glib::wrapper! {
///     pub struct Bearer(ObjectSubclass<BearerImp>) @extends AuthDomain;
/// }
///
/// # fn owner_of(_token: &[u8]) -> Option<String> { None }
/// # fn main() {
/// let domain: Bearer = AuthDomainBuilder::new("API").add_path("/api/").build();
/// # }
/// ```
pub trait AuthDomainImpl: ObjectImpl + ObjectSubclass<Type: IsA<AuthDomain>> + Send + Sync {
    /// Judges the value of `Authorization` or `Proxy-Authorization`, and returns the user's name.
    fn accepts(&self, message: &ServerMessage, header: &[u8]) -> Option<String> {
        self.parent_accepts(message, header)
    }

    /// The value of `WWW-Authenticate` or `Proxy-Authenticate`.
    fn challenge(&self, message: &ServerMessage) -> Option<String> {
        self.parent_challenge(message)
    }

    /// Whether the request was made with this name and password.
    fn check_password(&self, message: &ServerMessage, username: &str, password: &str) -> bool {
        self.parent_check_password(message, username, password)
    }
}

/// The parent class's versions of the methods of [`AuthDomainImpl`].
pub trait AuthDomainImplExt: AuthDomainImpl {
    /// Chains up to the parent's [`AuthDomainImpl::accepts`].
    fn parent_accepts(&self, message: &ServerMessage, header: &[u8]) -> Option<String> {
        let header = CString::new(header).ok()?;
        let user =
            parent_class::<Self, AuthDomain>().accepts(self.obj().upcast_ref(), message, &header);
        user.map(Into::into)
    }

    /// Chains up to the parent's [`AuthDomainImpl::challenge`].
    fn parent_challenge(&self, message: &ServerMessage) -> Option<String> {
        let challenge =
            parent_class::<Self, AuthDomain>().challenge(self.obj().upcast_ref(), message);
        challenge.map(Into::into)
    }

    /// Chains up to the parent's [`AuthDomainImpl::check_password`].
    fn parent_check_password(
        &self,
        message: &ServerMessage,
        username: &str,
        password: &str,
    ) -> bool {
        parent_class::<Self, AuthDomain>().check_password(
            self.obj().upcast_ref(),
            message,
            username,
            password,
        )
    }
}

impl<T: AuthDomainImpl> AuthDomainImplExt for T {}

// SAFETY: the slots get functions of their own signatures, for instances of `T`.
unsafe impl<T: AuthDomainImpl> IsSubclassable<T> for AuthDomain {
    fn class_init(class: &mut glib::Class<Self>) {
        Self::parent_class_init::<T>(class);
        let class = class.as_mut();
        class.accepts = Some(accepts::<T>);
        class.challenge = Some(challenge::<T>);
        class.check_password = Some(check_password::<T>);
    }
}

extern "C" fn accepts<T: AuthDomainImpl>(
    domain: This,
    message: Request,
    header: StrArg,
) -> StrResult {
    let user = contain(|| {
        domain
            .private::<T>()
            .accepts(message.object(), header.bytes()?)
    });
    user.flatten().into()
}

extern "C" fn challenge<T: AuthDomainImpl>(domain: This, message: Request) -> StrResult {
    let challenge = contain(|| domain.private::<T>().challenge(message.object()));
    challenge.flatten().into()
}

extern "C" fn check_password<T: AuthDomainImpl>(
    domain: This,
    message: Request,
    username: StrArg,
    password: StrArg,
) -> gboolean {
    let check = || {
        let (username, password) = (text(username.bytes()?), text(password.bytes()?));
        Some((domain.private::<T>()).check_password(message.object(), &username, &password))
    };
    contain(check).flatten().unwrap_or(false).into_glib()
}
