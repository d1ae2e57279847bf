//! The class struct of `Auth`, and how a subclass in Rust fills it.

#![allow(unsafe_code)]

use std::{
    ffi::{CStr, c_char, c_uint},
    ptr,
};

use glib::{
    Type, Uri,
    ffi::{GHashTable, GSList, GUri, gboolean, gpointer},
    gobject_ffi::{self, GObjectClass},
    prelude::*,
    subclass::prelude::*,
    translate::*,
};
use zeroize::Zeroizing;

use super::{Auth, directory, imp};
use crate::{
    Message, Params, SharedStr,
    gobject::{
        panics::contain,
        vfunc::{borrow, instance, take_text},
    },
    http::{Table, syntax::text},
};

type Text = *const c_char;

#[repr(C)]
pub struct Class {
    parent: GObjectClass,
    scheme_name: Text,
    strength: c_uint,
    update: Option<unsafe extern "C" fn(gpointer, gpointer, *mut GHashTable) -> gboolean>,
    get_protection_space: Option<unsafe extern "C" fn(gpointer, *mut GUri) -> *mut GSList>,
    authenticate: Option<unsafe extern "C" fn(gpointer, Text, Text)>,
    is_authenticated: Option<unsafe extern "C" fn(gpointer) -> gboolean>,
    get_authorization: Option<unsafe extern "C" fn(gpointer, gpointer) -> *mut c_char>,
    is_ready: Option<unsafe extern "C" fn(gpointer, gpointer) -> gboolean>,
    can_authenticate: Option<unsafe extern "C" fn(gpointer) -> gboolean>,
    padding: [gpointer; 6],
}

// SAFETY: the struct is `repr(C)` and starts with its parent's.
unsafe impl ClassStruct for Class {
    type Type = imp::Auth;
}

/// What a class says of its scheme.
#[derive(Clone)]
pub(in crate::auth::client) struct Scheme {
    pub(crate) type_: Type,
    pub(crate) name: SharedStr,
    pub(crate) strength: u32,
}

impl Scheme {
    /// `None` unless `type_` is an `Auth` that has a name and can be instantiated.
    ///
    /// Bindings cannot write to a class struct, so the defaults of a
    /// subclass's own `scheme-name` and `strength` properties count as well.
    pub(crate) fn of(type_: Type) -> Option<Self> {
        let class = glib::Class::<Auth>::from_type(type_)?;
        let property = |name| {
            class
                .find_property(name)
                .map(|it| it.default_value().clone())
        };
        let name = property("scheme-name").and_then(|it| it.get::<String>().ok());
        let strength = property("strength").and_then(|it| it.transform::<u32>().ok()?.get().ok());

        let class: &Class = class.as_ref();
        // SAFETY: the type is valid, and the class's name is NULL or a static string.
        let (is_abstract, own_name) = unsafe {
            let flag = gobject_ffi::G_TYPE_FLAG_ABSTRACT;
            let is_abstract = from_glib(gobject_ffi::g_type_test_flags(type_.into_glib(), flag));
            (is_abstract, from_glib_none(class.scheme_name))
        };
        let scheme = Self {
            type_,
            // C may keep the name for longer than the auth.
            name: SharedStr::from_static(glib::Quark::from_str(name.or(own_name)?).as_str()),
            strength: strength.unwrap_or(class.strength),
        };
        if is_abstract { None } else { Some(scheme) }
    }
}

/// Calls through the slots, with the defaults of empty ones. `auth` is always of this class.
impl Class {
    pub(super) fn update(&self, auth: &Auth, message: &Message, params: &Params) -> bool {
        let (auth, message) = (auth.as_ptr().cast(), message.as_ptr().cast());
        // SAFETY: the arguments outlive the call.
        (self.update)
            .is_none_or(|it| unsafe { it(auth, message, Table::from(params).as_ptr()) != 0 })
    }

    pub(super) fn protection_space(&self, auth: &Auth, source: &Uri) -> Vec<String> {
        match self.get_protection_space {
            // SAFETY: the arguments outlive the call, and the list and its strings are ours.
            Some(it) => unsafe {
                FromGlibPtrContainer::from_glib_full(it(
                    auth.as_ptr().cast(),
                    source.to_glib_none().0,
                ))
            },
            None => vec![directory(source)],
        }
    }

    pub(super) fn authenticate(&self, auth: &Auth, username: &str, password: &str) {
        let [username, password] =
            [username, password].map(|it| Zeroizing::new([it, "\0"].concat()));
        if let Some(it) = self.authenticate {
            // SAFETY: the arguments outlive the call, and the strings end in a NUL.
            unsafe {
                it(
                    auth.as_ptr().cast(),
                    username.as_ptr().cast(),
                    password.as_ptr().cast(),
                )
            }
        }
    }

    pub(super) fn is_authenticated(&self, auth: &Auth) -> bool {
        // SAFETY: the instance outlives the call.
        (self.is_authenticated).is_some_and(|it| unsafe { it(auth.as_ptr().cast()) != 0 })
    }

    pub(super) fn authorization(&self, auth: &Auth, message: &Message) -> Option<String> {
        // SAFETY: the arguments outlive the call, and the result is ours.
        unsafe {
            take_text(self.get_authorization?(
                auth.as_ptr().cast(),
                message.as_ptr().cast(),
            ))
        }
    }

    pub(super) fn is_ready(&self, auth: &Auth, message: &Message) -> bool {
        match self.is_ready {
            // SAFETY: the arguments outlive the call.
            Some(it) => unsafe { it(auth.as_ptr().cast(), message.as_ptr().cast()) != 0 },
            None => auth.class().as_ref().is_authenticated(auth),
        }
    }

    pub(super) fn can_authenticate(&self, auth: &Auth) -> bool {
        // SAFETY: the instance outlives the call.
        (self.can_authenticate).is_none_or(|it| unsafe { it(auth.as_ptr().cast()) != 0 })
    }
}

/// What a subclass of [`Auth`] implements. A method that panics counts as having answered `false` or nothing.
///
/// ```
/// use std::{ffi::CStr, sync::Mutex};
///
/// use bisque::{Auth, Message, Params, Session, glib, prelude::*, subclass::prelude::*};
///
/// #[derive(Default)]
/// pub struct BearerImp(Mutex<Option<String>>);
///
/// #[glib::object_subclass]
/// impl ObjectSubclass for BearerImp {
///     const NAME: &'static str = "BearerAuth";
///     type Type = Bearer;
///     type ParentType = Auth;
/// }
///
/// impl ObjectImpl for BearerImp {}
///
/// impl AuthImpl for BearerImp {
///     const SCHEME_NAME: &'static CStr = c"Bearer";
///
///     fn update(&self, _: &Message, _: &Params) -> bool {
///         *self.0.lock().unwrap() = None;
///         true
///     }
///
///     fn authenticate(&self, _: &str, token: &str) {
///         *self.0.lock().unwrap() = Some(format!("Bearer {token}"));
///     }
///
///     fn is_authenticated(&self) -> bool {
///         self.0.lock().unwrap().is_some()
///     }
///
///     fn authorization(&self, _: &Message) -> Option<String> {
///         self.0.lock().unwrap().clone()
///     }
/// }
///
/// glib::wrapper! {
///     pub struct Bearer(ObjectSubclass<BearerImp>) @extends Auth;
/// }
///
/// # fn main() {
/// Session::new().add_feature_by_type(Bearer::static_type());
/// # }
/// ```
pub trait AuthImpl: ObjectImpl + ObjectSubclass<Type: IsA<Auth>> + Send + Sync {
    /// The scheme's name in a challenge.
    const SCHEME_NAME: &'static CStr;

    /// The rank among the schemes offered. Basic has 1, NTLM 3, Digest 5 and Negotiate 7.
    const STRENGTH: u32 = 0;

    /// Takes in a challenge's parameters, and tells whether they are usable.
    ///
    /// A challenge after credentials were sent usually means that they are wrong, and must be forgotten.
    fn update(&self, message: &Message, params: &Params) -> bool {
        self.parent_update(message, params)
    }

    /// The directories that the credentials are good for. By default, that of `source`.
    fn protection_space(&self, source: &Uri) -> Vec<String> {
        self.parent_protection_space(source)
    }

    /// Takes in a name and a password.
    fn authenticate(&self, username: &str, password: &str) {
        self.parent_authenticate(username, password);
    }

    /// Whether there are credentials that the server has not refused.
    fn is_authenticated(&self) -> bool {
        self.parent_is_authenticated()
    }

    /// The value of `Authorization` or `Proxy-Authorization`.
    fn authorization(&self, message: &Message) -> Option<String> {
        self.parent_authorization(message)
    }

    /// Whether `message` can be sent. By default, whether there are credentials.
    fn is_ready(&self, message: &Message) -> bool {
        self.parent_is_ready(message)
    }

    /// Whether a password is of any use. By default it is.
    fn can_authenticate(&self) -> bool {
        self.parent_can_authenticate()
    }
}

/// The parent class's versions of the methods of [`AuthImpl`].
pub trait AuthImplExt: AuthImpl {
    /// Chains up to the parent's [`AuthImpl::update`].
    fn parent_update(&self, message: &Message, params: &Params) -> bool {
        parent::<Self>().update(self.obj().upcast_ref(), message, params)
    }

    /// Chains up to the parent's [`AuthImpl::protection_space`].
    fn parent_protection_space(&self, source: &Uri) -> Vec<String> {
        parent::<Self>().protection_space(self.obj().upcast_ref(), source)
    }

    /// Chains up to the parent's [`AuthImpl::authenticate`].
    fn parent_authenticate(&self, username: &str, password: &str) {
        parent::<Self>().authenticate(self.obj().upcast_ref(), username, password);
    }

    /// Chains up to the parent's [`AuthImpl::is_authenticated`].
    fn parent_is_authenticated(&self) -> bool {
        parent::<Self>().is_authenticated(self.obj().upcast_ref())
    }

    /// Chains up to the parent's [`AuthImpl::authorization`].
    fn parent_authorization(&self, message: &Message) -> Option<String> {
        parent::<Self>().authorization(self.obj().upcast_ref(), message)
    }

    /// Chains up to the parent's [`AuthImpl::is_ready`].
    fn parent_is_ready(&self, message: &Message) -> bool {
        parent::<Self>().is_ready(self.obj().upcast_ref(), message)
    }

    /// Chains up to the parent's [`AuthImpl::can_authenticate`].
    fn parent_can_authenticate(&self) -> bool {
        parent::<Self>().can_authenticate(self.obj().upcast_ref())
    }
}

impl<T: AuthImpl> AuthImplExt for T {}

fn parent<T: AuthImpl>() -> &'static Class {
    // SAFETY: `T` derives from `Auth`, and static classes are never freed.
    unsafe { &*T::type_data().as_ref().parent_class().cast() }
}

// SAFETY: the slots get functions of their own signatures, for instances of `T`.
unsafe impl<T: AuthImpl> IsSubclassable<T> for Auth {
    fn class_init(class: &mut glib::Class<Self>) {
        Self::parent_class_init::<T>(class);
        let class = class.as_mut();
        class.scheme_name = T::SCHEME_NAME.as_ptr();
        class.strength = T::STRENGTH;
        class.update = Some(update::<T>);
        class.get_protection_space = Some(protection_space::<T>);
        class.authenticate = Some(authenticate::<T>);
        class.is_authenticated = Some(is_authenticated::<T>);
        class.get_authorization = Some(authorization::<T>);
        class.is_ready = Some(is_ready::<T>);
        class.can_authenticate = Some(can_authenticate::<T>);
    }
}

fn holds(method: impl FnOnce() -> bool) -> gboolean {
    contain(method).unwrap_or(false).into_glib()
}

unsafe extern "C" fn update<T: AuthImpl>(
    auth: gpointer,
    message: gpointer,
    params: *mut GHashTable,
) -> gboolean {
    // SAFETY: the caller passes what the slot declares.
    holds(|| unsafe { instance::<T>(auth).update(&borrow(message), &Table::read(params)) })
}

unsafe extern "C" fn protection_space<T: AuthImpl>(
    auth: gpointer,
    source: *mut GUri,
) -> *mut GSList {
    // SAFETY: the caller passes what the slot declares, and takes over the list and its strings.
    unsafe {
        let paths = contain(|| instance::<T>(auth).protection_space(&from_glib_borrow(source)));
        paths
            .unwrap_or_default()
            .iter()
            .rfold(ptr::null_mut(), |list, path| {
                glib::ffi::g_slist_prepend(
                    list,
                    ToGlibPtr::<*mut c_char>::to_glib_full(path).cast(),
                )
            })
    }
}

unsafe extern "C" fn authenticate<T: AuthImpl>(auth: gpointer, username: Text, password: Text) {
    // SAFETY: the caller passes what the slot declares.
    unsafe {
        let [username, password] =
            [username, password].map(|it| text(CStr::from_ptr(it).to_bytes()));
        contain(|| instance::<T>(auth).authenticate(&username, &password));
    }
}

unsafe extern "C" fn is_authenticated<T: AuthImpl>(auth: gpointer) -> gboolean {
    // SAFETY: the caller passes what the slot declares.
    holds(|| unsafe { instance::<T>(auth) }.is_authenticated())
}

unsafe extern "C" fn authorization<T: AuthImpl>(auth: gpointer, message: gpointer) -> *mut c_char {
    // SAFETY: the caller passes what the slot declares.
    let header = contain(|| unsafe { instance::<T>(auth).authorization(&borrow(message)) });
    header.flatten().to_glib_full()
}

unsafe extern "C" fn is_ready<T: AuthImpl>(auth: gpointer, message: gpointer) -> gboolean {
    // SAFETY: the caller passes what the slot declares.
    holds(|| unsafe { instance::<T>(auth).is_ready(&borrow(message)) })
}

unsafe extern "C" fn can_authenticate<T: AuthImpl>(auth: gpointer) -> gboolean {
    // SAFETY: the caller passes what the slot declares.
    holds(|| unsafe { instance::<T>(auth) }.can_authenticate())
}
