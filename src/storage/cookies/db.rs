//! `CookieJarDB`.

use std::path::Path;

use glib::{prelude::*, subclass::prelude::*};

use super::CookieJar;
use crate::{SessionFeature, gobject::new_without_init};

/// The errors of cookie jars.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, glib::Enum, glib::ErrorDomain)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupCookieJarError"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueCookieJarError"))]
#[cfg_attr(libsoup_names, error_domain(name = "soup-cookie-jar-error-quark"))]
#[cfg_attr(
    not(libsoup_names),
    error_domain(name = "bisque-cookie-jar-error-quark")
)]
#[non_exhaustive]
pub enum CookieJarError {
    /// The database cannot be opened or changed.
    #[enum_value(name = "SOUP_COOKIE_JAR_ERROR_DB")]
    Db,
}

glib::wrapper! {
    /// A [`CookieJar`] that keeps its lasting cookies in an SQLite database.
    ///
    /// Each change is written at once, or kept until the file takes it. A failure is reported
    /// in a warning, and a damaged file is never written to.
    ///
    /// ```
    /// use bisque::{Cookie, CookieJarDB, prelude::*};
    /// # let directory = tempfile::tempdir().unwrap();
    /// # let file = directory.path().join("cookies.sqlite");
    ///
    /// let cookie = Cookie::new("theme", "dark", "example.com", "/", Cookie::MAX_AGE_ONE_DAY);
    /// CookieJarDB::open(&file, false)?.add_cookie(cookie);
    /// assert_eq!(CookieJarDB::open(&file, true)?.all_cookies()[0].value(), "dark");
    /// # Ok::<(), bisque::glib::Error>(())
    /// ```
    pub struct CookieJarDB(ObjectSubclass<imp::CookieJarDB>)
        @extends CookieJar, @implements SessionFeature, gio::Initable;
}

impl CookieJarDB {
    /// A jar with the cookies of `filename`, which need not exist. A `read_only` jar never changes it.
    pub fn open(filename: impl AsRef<Path>, read_only: bool) -> Result<Self, glib::Error> {
        let jar = Self::build(filename.as_ref(), read_only);
        jar.imp().check().map(|()| jar)
    }

    /// Like [`Self::open`], but a failure gives a warning, and the jar tries again when it is used.
    pub fn new(filename: impl AsRef<Path>, read_only: bool) -> Self {
        let jar = Self::build(filename.as_ref(), read_only);
        jar.imp().report_failure();
        jar
    }

    /// gtk-rs's builders would drop a jar whose `init` fails.
    fn build(filename: &Path, read_only: bool) -> Self {
        new_without_init(&mut [
            ("filename", filename.to_value()),
            ("read-only", read_only.into()),
        ])
    }

    /// The database.
    pub fn filename(&self) -> Option<&Path> {
        self.imp().filename.path()
    }

    /// The size in bytes past which the file does not grow, or 0 if there is none.
    pub fn max_size(&self) -> u64 {
        *self.imp().max_size.lock()
    }

    /// Sets [`Self::max_size`]: to whole pages, and to no less than the file has now.
    pub fn set_max_size(&self, bytes: u64) -> Result<(), glib::Error> {
        if self.imp().limit(bytes)? {
            self.notify("max-size");
        }
        Ok(())
    }
}

mod imp {
    use std::sync::{
        Arc, LazyLock, OnceLock,
        atomic::{AtomicBool, Ordering},
    };

    use gio::subclass::prelude::*;
    use glib::{ParamSpec, Value, prelude::*};
    use parking_lot::Mutex;

    use super::CookieJarError;
    use crate::storage::{
        backlog::{Backlog, StorageError},
        cookies::{
            Cookie, CookieJar,
            jar::{self, CookieJarExt, CookieJarImpl},
            table::Table,
        },
        location::Location,
    };

    #[derive(Default)]
    pub struct CookieJarDB {
        pub(super) filename: Arc<Location>,
        pub(super) max_size: Mutex<u64>,
        /// Why the file could not be opened. Construction cannot tell whether `init` will ask.
        failure: OnceLock<StorageError>,
        failure_is_known: AtomicBool,
    }

    // As for its parent class.
    impl std::panic::UnwindSafe for CookieJarDB {}

    #[glib::object_subclass]
    impl ObjectSubclass for CookieJarDB {
        const NAME: &'static str = type_name!("CookieJarDB");
        type Type = super::CookieJarDB;
        type ParentType = CookieJar;
        type Interfaces = (gio::Initable,);
    }

    impl ObjectImpl for CookieJarDB {
        fn properties() -> &'static [ParamSpec] {
            static PROPERTIES: LazyLock<[ParamSpec; 2]> = LazyLock::new(|| {
                let max_size = glib::ParamSpecUInt64::builder("max-size").construct_only();
                [Location::property("filename"), max_size.build()]
            });
            &*PROPERTIES
        }

        fn property(&self, _: usize, property: &ParamSpec) -> Value {
            match property.name() {
                "filename" => self.filename.value(),
                _ => self.max_size.lock().to_value(),
            }
        }

        fn set_property(&self, _: usize, value: &Value, property: &ParamSpec) {
            match property.name() {
                "filename" => self.filename.set(value),
                _ => *self.max_size.lock() = value.get().unwrap_or_default(),
            }
        }

        fn constructed(&self) {
            self.parent_constructed();
            let (path, max_size) = (self.filename.path(), self.obj().max_size());
            let table = Table::new(path, self.obj().is_read_only(), max_size);
            let file = Backlog::new(table, &self.filename, "Cannot save a cookie in");
            match jar::state(&*self.obj()).attach(file) {
                // The table keeps the limit as it was asked for, if this fails.
                Ok(()) if max_size != 0 => _ = self.limit(max_size),
                Ok(()) => {}
                Err(fault) => _ = self.failure.set(fault),
            }
        }

        fn dispose(&self) {
            self.report_failure();
        }
    }

    impl InitableImpl for CookieJarDB {
        fn init(&self, _: Option<&gio::Cancellable>) -> Result<(), glib::Error> {
            self.check()
        }
    }

    impl CookieJarImpl for CookieJarDB {
        fn is_persistent(&self) -> bool {
            true
        }

        fn changed(&self, old: Option<&Cookie>, new: Option<&Cookie>) {
            self.report_failure();
            jar::state(&*self.obj()).save(old.or(new));
        }
    }

    impl CookieJarDB {
        pub(super) fn check(&self) -> Result<(), glib::Error> {
            self.failure_is_known.store(true, Ordering::Relaxed);
            self.failure
                .get()
                .map_or(Ok(()), |fault| Err(self.error(OPENING, fault)))
        }

        pub(super) fn report_failure(&self) {
            if let Some(fault) = self.failure.get()
                && !self.failure_is_known.swap(true, Ordering::Relaxed)
            {
                self.filename.warn(OPENING, fault);
            }
        }

        /// Sets the limit, and tells whether it changed.
        pub(super) fn limit(&self, bytes: u64) -> Result<bool, glib::Error> {
            let file = jar::state(&*self.obj()).file().cloned();
            let limit = (file.map_or(Ok(0), |file| {
                file.with_storage(|it: &mut Table| it.limit(bytes))
            }))
            .map_err(|fault| self.error("Cannot limit the size of", fault))?;
            Ok(std::mem::replace(&mut *self.max_size.lock(), limit) != limit)
        }

        fn error(&self, action: &str, fault: impl std::fmt::Display) -> glib::Error {
            glib::Error::new(CookieJarError::Db, &self.filename.describe(action, fault))
        }
    }

    /// Programs' tests expect libsoup's words.
    const OPENING: &str = "Failed to open cookie jar database:";
}
