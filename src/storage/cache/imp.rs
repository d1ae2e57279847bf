//! The state and the properties of a cache.

use std::{
    collections::HashSet,
    io,
    sync::{LazyLock, OnceLock},
};

use glib::{ParamSpec, Value, prelude::*, subclass::prelude::*};
use parking_lot::Mutex;

use super::{CacheType, class, store::Store};
use crate::{SessionFeature, storage::location::Location};

#[derive(Default)]
pub struct Cache {
    pub(super) directory: Location,
    cache_type: OnceLock<CacheType>,
    pub(super) store: Mutex<Store>,
    /// The URIs that are being revalidated in the background.
    pub(super) revalidating: Mutex<HashSet<String>>,
}

#[glib::object_subclass]
impl ObjectSubclass for Cache {
    const NAME: &'static str = type_name!("Cache");
    type Type = super::Cache;
    type Class = class::Class;
    type Interfaces = (SessionFeature,);

    fn class_init(class: &mut Self::Class) {
        class.init();
    }
}

impl ObjectImpl for Cache {
    fn properties() -> &'static [ParamSpec] {
        static PROPERTIES: LazyLock<[ParamSpec; 2]> = LazyLock::new(|| {
            let cache_type = glib::ParamSpecEnum::builder::<CacheType>("cache-type");
            [
                Location::property("cache-dir"),
                cache_type.construct_only().build(),
            ]
        });
        &*PROPERTIES
    }

    fn property(&self, _: usize, property: &ParamSpec) -> Value {
        match property.name() {
            "cache-dir" => self.directory.value(),
            _ => self.cache_type().to_value(),
        }
    }

    fn set_property(&self, _: usize, value: &Value, property: &ParamSpec) {
        match property.name() {
            "cache-dir" => self.directory.set(value),
            _ => _ = self.cache_type.set(value.get().unwrap_or_default()),
        }
    }

    fn constructed(&self) {
        self.parent_constructed();
        if self.directory.path().is_none() {
            self.directory
                .set(&glib::user_cache_dir().join("httpcache").to_value());
        }
        let directory = self.directory.absolute().unwrap_or_default();
        self.attempt("Cannot create the cache directory", |store| {
            store.set_directory(directory)
        });
    }
}

impl Cache {
    pub(super) fn cache_type(&self) -> CacheType {
        self.cache_type.get().copied().unwrap_or_default()
    }

    /// Runs `work` on the store, and reports its failure as that of `action`.
    pub(super) fn attempt<T>(
        &self,
        action: &str,
        work: impl FnOnce(&mut Store) -> io::Result<T>,
    ) -> Option<T> {
        let outcome = work(&mut self.store.lock());
        outcome
            .inspect_err(|error| self.directory.warn(action, error))
            .ok()
    }
}
