//! The class struct of `Auth`, and how a subclass in Rust fills it.

#![allow(unsafe_code)]

use std::{
    ffi::{CStr, c_char, c_uint},
    ptr,
};

use glib::{
    Type, Uri,
    ffi::{GSList, GUri, gboolean, gpointer},
    gobject_ffi::GObjectClass,
    prelude::*,
    subclass::prelude::*,
    translate::*,
};
use zeroize::Zeroizing;

use super::{Auth, directory, imp};
use crate::{
    Message, Params, SharedStr,
    gobject::{
        is_abstract,
        panics::contain,
        vfunc::{Instance, StrArg, StrResult, parent_class},
    },
    http::{ParamsArg, Table, syntax::text},
};

type This<'a> = Instance<'a, Auth>;

/// `SoupAuthClass`.
#[repr(C)]
pub struct Class {
    parent: GObjectClass,
    scheme_name: *const c_char,
    strength: c_uint,
    update: Option<extern "C" fn(This, Instance<Message>, ParamsArg) -> gboolean>,
    get_protection_space: Option<unsafe extern "C" fn(This, *mut GUri) -> *mut GSList>,
    authenticate: Option<extern "C" fn(This, StrArg, StrArg)>,
    is_authenticated: Option<extern "C" fn(This) -> gboolean>,
    get_authorization: Option<extern "C" fn(This, Instance<Message>) -> StrResult>,
    is_ready: Option<extern "C" fn(This, Instance<Message>) -> gboolean>,
    can_authenticate: Option<extern "C" fn(This) -> gboolean>,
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
        // SAFETY: the class's name is NULL or a static string.
        let own_name = unsafe { from_glib_none(class.scheme_name) };
        let scheme = Self {
            type_,
            // C may keep the name for longer than the auth.
            name: SharedStr::from_static(glib::Quark::from_str(name.or(own_name)?).as_str()),
            strength: strength.unwrap_or(class.strength),
        };
        (!is_abstract(type_)).then_some(scheme)
    }
}

/// Calls through the slots, with the defaults of empty ones. `auth` is always of this class.
impl Class {
    pub(super) fn update(&self, auth: &Auth, message: &Message, params: &Params) -> bool {
        self.update.is_none_or(|slot| {
            let table = Table::from(params);
            slot(
                This::of(auth),
                Instance::of(message),
                ParamsArg::of(Some(&table)),
            ) != 0
        })
    }

    pub(super) fn protection_space(&self, auth: &Auth, source: &Uri) -> Vec<String> {
        let Some(slot) = self.get_protection_space else {
            return vec![directory(source)];
        };
        // SAFETY: the URI outlives the call, and the list and its strings are ours.
        unsafe {
            FromGlibPtrContainer::from_glib_full(slot(This::of(auth), source.to_glib_none().0))
        }
    }

    pub(super) fn authenticate(&self, auth: &Auth, username: &str, password: &str) {
        let login = [username, password].map(|it| Zeroizing::new([it.as_bytes(), b"\0"].concat()));
        let [username, password] = (login.each_ref())
            .map(|it| StrArg::of(CStr::from_bytes_until_nul(it).unwrap_or_default()));
        if let Some(slot) = self.authenticate {
            slot(This::of(auth), username, password);
        }
    }

    pub(super) fn is_authenticated(&self, auth: &Auth) -> bool {
        (self.is_authenticated).is_some_and(|slot| slot(This::of(auth)) != 0)
    }

    pub(super) fn authorization(&self, auth: &Auth, message: &Message) -> Option<String> {
        self.get_authorization?(This::of(auth), Instance::of(message)).take()
    }

    pub(super) fn is_ready(&self, auth: &Auth, message: &Message) -> bool {
        match self.is_ready {
            Some(slot) => slot(This::of(auth), Instance::of(message)) != 0,
            None => auth.class().as_ref().is_authenticated(auth),
        }
    }

    pub(super) fn can_authenticate(&self, auth: &Auth) -> bool {
        (self.can_authenticate).is_none_or(|slot| slot(This::of(auth)) != 0)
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
        parent_class::<Self, Auth>().update(self.obj().upcast_ref(), message, params)
    }

    /// Chains up to the parent's [`AuthImpl::protection_space`].
    fn parent_protection_space(&self, source: &Uri) -> Vec<String> {
        parent_class::<Self, Auth>().protection_space(self.obj().upcast_ref(), source)
    }

    /// Chains up to the parent's [`AuthImpl::authenticate`].
    fn parent_authenticate(&self, username: &str, password: &str) {
        parent_class::<Self, Auth>().authenticate(self.obj().upcast_ref(), username, password);
    }

    /// Chains up to the parent's [`AuthImpl::is_authenticated`].
    fn parent_is_authenticated(&self) -> bool {
        parent_class::<Self, Auth>().is_authenticated(self.obj().upcast_ref())
    }

    /// Chains up to the parent's [`AuthImpl::authorization`].
    fn parent_authorization(&self, message: &Message) -> Option<String> {
        parent_class::<Self, Auth>().authorization(self.obj().upcast_ref(), message)
    }

    /// Chains up to the parent's [`AuthImpl::is_ready`].
    fn parent_is_ready(&self, message: &Message) -> bool {
        parent_class::<Self, Auth>().is_ready(self.obj().upcast_ref(), message)
    }

    /// Chains up to the parent's [`AuthImpl::can_authenticate`].
    fn parent_can_authenticate(&self) -> bool {
        parent_class::<Self, Auth>().can_authenticate(self.obj().upcast_ref())
    }
}

impl<T: AuthImpl> AuthImplExt for T {}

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

extern "C" fn update<T: AuthImpl>(
    auth: This,
    message: Instance<Message>,
    params: ParamsArg,
) -> gboolean {
    holds(|| auth.private::<T>().update(message.object(), &params.read()))
}

unsafe extern "C" fn protection_space<T: AuthImpl>(auth: This, source: *mut GUri) -> *mut GSList {
    // SAFETY: the caller passes a URI, and takes over the list and its strings.
    unsafe {
        let source = from_glib_borrow(source);
        let paths = contain(|| auth.private::<T>().protection_space(&source)).unwrap_or_default();
        paths.iter().rfold(ptr::null_mut(), |list, path| {
            let path: *mut c_char = path.to_glib_full();
            glib::ffi::g_slist_prepend(list, path.cast())
        })
    }
}

extern "C" fn authenticate<T: AuthImpl>(auth: This, username: StrArg, password: StrArg) {
    let [username, password] = [username, password].map(|it| text(it.bytes().unwrap_or_default()));
    contain(|| auth.private::<T>().authenticate(&username, &password));
}

extern "C" fn is_authenticated<T: AuthImpl>(auth: This) -> gboolean {
    holds(|| auth.private::<T>().is_authenticated())
}

extern "C" fn authorization<T: AuthImpl>(auth: This, message: Instance<Message>) -> StrResult {
    let header = contain(|| auth.private::<T>().authorization(message.object()));
    header.flatten().into()
}

extern "C" fn is_ready<T: AuthImpl>(auth: This, message: Instance<Message>) -> gboolean {
    holds(|| auth.private::<T>().is_ready(message.object()))
}

extern "C" fn can_authenticate<T: AuthImpl>(auth: This) -> gboolean {
    holds(|| auth.private::<T>().can_authenticate())
}
