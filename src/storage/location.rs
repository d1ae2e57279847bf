//! The property that names where an object stores its data.

use std::{
    fmt::Display,
    path::{self, Path, PathBuf},
    sync::OnceLock,
};

use glib::{ParamSpec, Value, prelude::*};
use parking_lot::Mutex;

/// A construct-only path, which may be unset.
#[derive(Default)]
pub(crate) struct Location {
    path: OnceLock<PathBuf>,
    last_warning: Mutex<String>,
}

impl Location {
    pub(crate) fn property(name: &str) -> ParamSpec {
        glib::ParamSpecString::builder(name)
            .construct_only()
            .build()
    }

    pub(crate) fn set(&self, value: &Value) {
        if let Ok(Some(path)) = value.get::<Option<PathBuf>>() {
            self.path.get_or_init(|| path);
        }
    }

    pub(crate) fn value(&self) -> Value {
        self.path()
            .map_or_else(|| None::<&str>.to_value(), Path::to_value)
    }

    pub(crate) fn path(&self) -> Option<&Path> {
        self.path.get().map(PathBuf::as_path)
    }

    /// The path in a form that stays right when the program changes its directory.
    pub(crate) fn absolute(&self) -> Option<PathBuf> {
        self.path()
            .map(|path| path::absolute(path).unwrap_or_else(|_| path.to_owned()))
    }

    /// Says that `action` failed here.
    pub(crate) fn describe(&self, action: &str, fault: impl Display) -> String {
        format!(
            "{action} {}: {fault}",
            self.path().unwrap_or(Path::new("")).display()
        )
    }

    /// Logs that `action` failed here, unless the last warning said the same.
    ///
    /// A full disk fails every response, and the log may be on that disk.
    pub(crate) fn warn(&self, action: &str, fault: impl Display) {
        let text = self.describe(action, fault);
        if std::mem::replace(&mut *self.last_warning.lock(), text.clone()) != text {
            warning!("{text}");
        }
    }
}
