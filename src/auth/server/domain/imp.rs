//! The state and the properties of `AuthDomain`.

use std::sync::{LazyLock, OnceLock};

use glib::{ParamSpec, ParamSpecBoolean, ParamSpecString, Value, prelude::*, subclass::prelude::*};
use parking_lot::RwLock;

use super::{AuthDomainExt, class::Class};
use crate::{
    SharedStr,
    auth::server::{
        callback::{self, Callback, pointer_properties},
        deferral::PendingAnswers,
    },
    server::PathMap,
};

#[derive(Default)]
pub struct AuthDomain {
    pub(crate) realm: OnceLock<SharedStr>,
    pub(super) proxy: OnceLock<bool>,
    /// `true` for an added path, `false` for a removed one.
    pub(super) paths: RwLock<PathMap<bool>>,
    pub(crate) filter: Callback<callback::Filter>,
    pub(crate) generic: Callback<callback::Generic>,
    pub(super) pending: PendingAnswers,
}

#[glib::object_subclass]
impl ObjectSubclass for AuthDomain {
    const NAME: &'static str = type_name!("AuthDomain");
    const ABSTRACT: bool = true;
    type Type = super::AuthDomain;
    type Class = Class;
}

impl ObjectImpl for AuthDomain {
    fn properties() -> &'static [ParamSpec] {
        static PROPERTIES: LazyLock<Vec<ParamSpec>> = LazyLock::new(|| {
            let mut properties = vec![
                ParamSpecString::builder("realm").construct_only().build(),
                ParamSpecBoolean::builder("proxy").construct_only().build(),
                ParamSpecString::builder("add-path").write_only().build(),
                ParamSpecString::builder("remove-path").write_only().build(),
            ];
            properties.extend(pointer_properties(["filter", "filter-data"]));
            properties.extend(pointer_properties([
                "generic-auth-callback",
                "generic-auth-data",
            ]));
            properties
        });
        &PROPERTIES
    }

    fn property(&self, _id: usize, property: &ParamSpec) -> Value {
        match property.name() {
            "realm" => self.realm.get().map(SharedStr::as_str).to_value(),
            "proxy" => self.obj().is_proxy().to_value(),
            "filter" | "filter-data" => self.filter.property(property),
            _ => self.generic.property(property),
        }
    }

    fn set_property(&self, _id: usize, value: &Value, property: &ParamSpec) {
        if crate::gobject::utf8::refuses(property, value) {
            return;
        }
        let text = value.get::<Option<&str>>().ok().flatten();
        match (property.name(), text) {
            ("realm", Some(realm)) => _ = self.realm.set(realm.into()),
            ("add-path", Some(path)) => self.obj().add_path(path),
            ("remove-path", Some(path)) => self.obj().remove_path(path),
            ("realm" | "add-path" | "remove-path", None) => {}
            ("proxy", _) => _ = self.proxy.set(value.get() == Ok(true)),
            ("filter" | "filter-data", _) => self.filter.set_property(property, value),
            _ => self.generic.set_property(property, value),
        }
    }
}
