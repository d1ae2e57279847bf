//! The class struct of `AuthDomain`, and how a subclass in Rust fills it.

#![allow(unsafe_code)]

use std::ffi::{CStr, CString, c_char};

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
        vfunc::{borrow, instance, take_text},
    },
    http::syntax::text,
};

type Text = *const c_char;

#[repr(C)]
pub struct Class {
    parent: GObjectClass,
    accepts: Option<unsafe extern "C" fn(gpointer, gpointer, Text) -> *mut c_char>,
    challenge: Option<unsafe extern "C" fn(gpointer, gpointer) -> *mut c_char>,
    check_password: Option<unsafe extern "C" fn(gpointer, gpointer, Text, Text) -> gboolean>,
    padding: [gpointer; 6],
}

// SAFETY: the struct is `repr(C)` and starts with its parent's.
unsafe impl ClassStruct for Class {
    type Type = imp::AuthDomain;
}

/// Calls a slot, and carries a panic of its Rust method across, so that no verdict outlives one.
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
        let (domain, message) = (domain.as_ptr().cast(), message.as_ptr().cast());
        // SAFETY: the arguments outlive the call, and the result is ours.
        resuming(|| unsafe { take_text(self.accepts?(domain, message, header.as_ptr())) })
    }

    pub(super) fn challenge(
        &self,
        domain: &AuthDomain,
        message: &ServerMessage,
    ) -> Option<GString> {
        // SAFETY: the arguments outlive the call, and the result is ours.
        resuming(|| unsafe {
            take_text(self.challenge?(
                domain.as_ptr().cast(),
                message.as_ptr().cast(),
            ))
        })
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
        let (domain, message) = (domain.as_ptr().cast(), message.as_ptr().cast());
        // SAFETY: the arguments outlive the call.
        resuming(|| unsafe {
            from_glib(check(domain, message, username.as_ptr(), password.as_ptr()))
        })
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
        let user = parent::<Self>().accepts(self.obj().upcast_ref(), message, &header);
        user.map(Into::into)
    }

    /// Chains up to the parent's [`AuthDomainImpl::challenge`].
    fn parent_challenge(&self, message: &ServerMessage) -> Option<String> {
        let challenge = parent::<Self>().challenge(self.obj().upcast_ref(), message);
        challenge.map(Into::into)
    }

    /// Chains up to the parent's [`AuthDomainImpl::check_password`].
    fn parent_check_password(
        &self,
        message: &ServerMessage,
        username: &str,
        password: &str,
    ) -> bool {
        parent::<Self>().check_password(self.obj().upcast_ref(), message, username, password)
    }
}

impl<T: AuthDomainImpl> AuthDomainImplExt for T {}

fn parent<T: AuthDomainImpl>() -> &'static Class {
    // SAFETY: `T` derives from `AuthDomain`, and static classes are never freed.
    unsafe { &*T::type_data().as_ref().parent_class().cast() }
}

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

unsafe extern "C" fn accepts<T: AuthDomainImpl>(
    domain: gpointer,
    message: gpointer,
    header: Text,
) -> *mut c_char {
    // SAFETY: the caller passes what the slot declares.
    let user = contain(|| unsafe {
        instance::<T>(domain).accepts(&borrow(message), CStr::from_ptr(header).to_bytes())
    });
    user.flatten().to_glib_full()
}

unsafe extern "C" fn challenge<T: AuthDomainImpl>(
    domain: gpointer,
    message: gpointer,
) -> *mut c_char {
    // SAFETY: the caller passes what the slot declares.
    let challenge = contain(|| unsafe { instance::<T>(domain).challenge(&borrow(message)) });
    challenge.flatten().to_glib_full()
}

unsafe extern "C" fn check_password<T: AuthDomainImpl>(
    domain: gpointer,
    message: gpointer,
    username: Text,
    password: Text,
) -> gboolean {
    // SAFETY: the caller passes what the slot declares.
    unsafe {
        let [username, password] =
            [username, password].map(|it| text(CStr::from_ptr(it).to_bytes()));
        let check = || instance::<T>(domain).check_password(&borrow(message), &username, &password);
        contain(check).unwrap_or(false).into_glib()
    }
}
