//! The state and the properties of `Auth`.

use std::sync::{LazyLock, OnceLock};

use glib::{ParamSpec, ParamSpecBoolean, ParamSpecString, Value, prelude::*, subclass::prelude::*};
use parking_lot::Mutex;

use super::{AuthExt, class::Class};
use crate::{SharedStr, runtime::Wakers};

#[derive(Default)]
pub struct Auth {
    pub(super) scheme_name: OnceLock<SharedStr>,
    pub(super) state: Mutex<State>,
    /// The messages that wait for the program's answer.
    pub(super) waiting: Wakers,
}

#[derive(Default)]
pub(super) struct State {
    pub(super) realm: Option<SharedStr>,
    pub(super) authority: Option<SharedStr>,
    /// Of the latest challenge for the realm, as they came.
    pub(super) params: Vec<u8>,
    pub(super) answers: u64,
    pub(super) is_for_proxy: bool,
    pub(super) is_cancelled: bool,
}

#[glib::object_subclass]
impl ObjectSubclass for Auth {
    const NAME: &'static str = type_name!("Auth");
    const ABSTRACT: bool = true;
    type Type = super::Auth;
    type Class = Class;
}

impl ObjectImpl for Auth {
    fn properties() -> &'static [ParamSpec] {
        static PROPERTIES: LazyLock<[ParamSpec; 6]> = LazyLock::new(|| {
            [
                ParamSpecString::builder("scheme-name").read_only().build(),
                ParamSpecString::builder("realm").build(),
                ParamSpecString::builder("authority").build(),
                ParamSpecBoolean::builder("is-for-proxy").build(),
                ParamSpecBoolean::builder("is-authenticated")
                    .read_only()
                    .build(),
                ParamSpecBoolean::builder("is-cancelled")
                    .read_only()
                    .build(),
            ]
        });
        &*PROPERTIES
    }

    fn property(&self, _id: usize, property: &ParamSpec) -> Value {
        let auth = self.obj();
        match property.name() {
            "scheme-name" => auth.scheme_name().to_value(),
            "realm" => auth.realm().as_deref().to_value(),
            "authority" => auth.authority().as_deref().to_value(),
            "is-for-proxy" => auth.is_for_proxy().to_value(),
            "is-authenticated" => auth.is_authenticated().to_value(),
            _ => auth.is_cancelled().to_value(),
        }
    }

    fn set_property(&self, _id: usize, value: &Value, property: &ParamSpec) {
        if crate::gobject::utf8::refuses(property, value) {
            return;
        }
        let text = value.get::<&str>().ok().map(SharedStr::from);
        let mut state = self.state.lock();
        match property.name() {
            "realm" => state.realm = text,
            "authority" => state.authority = text,
            _ => state.is_for_proxy = value.get() == Ok(true),
        }
    }

    /// Ends the wait of any message, as nobody can answer through a disposed auth.
    fn dispose(&self) {
        self.state.lock().is_cancelled = true;
        self.waiting.wake_all();
    }

    /// A subclass that finds credentials by itself announces that through `is-authenticated`.
    fn notify(&self, property: &ParamSpec) {
        if property.name() == "is-authenticated" {
            self.waiting.wake_all();
        }
        self.parent_notify(property);
    }
}
