//! The state and properties of a [`super::Logger`].

use std::sync::{Arc, LazyLock, atomic::AtomicU64};

use glib::{ParamSpec, ParamSpecEnum, ParamSpecInt, Value, prelude::*, subclass::prelude::*};
use parking_lot::Mutex;

use super::LoggerLogLevel;
use crate::{Message, SessionFeature};

pub(super) type Filter = Arc<dyn Fn(&super::Logger, &Message) -> LoggerLogLevel + Send + Sync>;
type Printer = Arc<dyn Fn(&super::Logger, LoggerLogLevel, char, &str) + Send + Sync>;

#[derive(Default)]
pub struct Logger {
    pub(super) settings: Mutex<Settings>,
    /// The addresses of the sessions it was added to. A position is a session's number.
    pub(super) sessions: Mutex<Vec<usize>>,
    pub(super) messages: AtomicU64,
}

/// Cloned before use, since the closures may call the logger.
#[derive(Clone, Default)]
pub(super) struct Settings {
    pub(super) level: LoggerLogLevel,
    pub(super) max_body_size: Option<usize>,
    pub(super) request_filter: Option<Filter>,
    pub(super) response_filter: Option<Filter>,
    pub(super) printer: Option<Printer>,
}

#[glib::object_subclass]
impl ObjectSubclass for Logger {
    const NAME: &'static str = type_name!("Logger");
    type Type = super::Logger;
    type Interfaces = (SessionFeature,);
}

impl ObjectImpl for Logger {
    fn properties() -> &'static [ParamSpec] {
        static PROPERTIES: LazyLock<[ParamSpec; 2]> = LazyLock::new(|| {
            [
                ParamSpecEnum::builder_with_default("level", LoggerLogLevel::Minimal).build(),
                (ParamSpecInt::builder("max-body-size")
                    .minimum(-1)
                    .default_value(-1))
                .construct()
                .build(),
            ]
        });
        &*PROPERTIES
    }

    fn set_property(&self, _: usize, value: &Value, spec: &ParamSpec) {
        let mut settings = self.settings.lock();
        match spec.name() {
            "level" => settings.level = value.get().unwrap_or_default(),
            _ => {
                settings.max_body_size = value
                    .get::<i32>()
                    .ok()
                    .and_then(|size| size.try_into().ok())
            }
        }
    }

    fn property(&self, _: usize, spec: &ParamSpec) -> Value {
        let settings = self.settings.lock();
        match spec.name() {
            "level" => settings.level.to_value(),
            _ => settings
                .max_body_size
                .map_or(-1, |size| size as i32)
                .to_value(),
        }
    }
}
