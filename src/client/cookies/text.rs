//! `CookieJarText`.

use std::path::Path;

use glib::subclass::prelude::*;

use super::CookieJar;
use crate::SessionFeature;

glib::wrapper! {
    /// A [`CookieJar`] that keeps its lasting cookies in a `cookies.txt`, as curl and wget do.
    ///
    /// Each change is written at once. A file that cannot be read or written is
    /// reported in a warning, and a damaged one is never written to.
    ///
    /// ```
    /// use bisque::{Cookie, CookieJarText, prelude::*};
    /// # let directory = tempfile::tempdir().unwrap();
    /// # let file = directory.path().join("cookies.txt");
    ///
    /// let cookie = Cookie::new("theme", "dark", "example.com", "/", Cookie::MAX_AGE_ONE_DAY);
    /// CookieJarText::new(&file, false).add_cookie(cookie);
    /// assert_eq!(CookieJarText::new(&file, true).all_cookies()[0].value(), "dark");
    /// ```
    pub struct CookieJarText(ObjectSubclass<imp::CookieJarText>)
        @extends CookieJar, @implements SessionFeature;
}

impl CookieJarText {
    /// A jar with the cookies of `filename`, which need not exist. A `read_only` jar never writes it.
    pub fn new(filename: impl AsRef<Path>, read_only: bool) -> Self {
        (glib::Object::builder())
            .property("filename", filename.as_ref())
            .property("read-only", read_only)
            .build()
    }

    /// The file.
    pub fn filename(&self) -> Option<&Path> {
        self.imp().filename.path()
    }
}

mod imp {
    use std::sync::LazyLock;

    use glib::{ParamSpec, Value, subclass::prelude::*};
    use parking_lot::Mutex;

    use crate::client::{
        cookies::{
            Cookie, CookieJar,
            jar::{self, CookieJarImpl},
            store::Key,
            text_file::TextFile,
        },
        location::Location,
    };

    #[derive(Default)]
    pub struct CookieJarText {
        pub(super) filename: Location,
        file: Mutex<Option<TextFile>>,
    }

    #[glib::object_subclass]
    impl ObjectSubclass for CookieJarText {
        const NAME: &'static str = type_name!("CookieJarText");
        type Type = super::CookieJarText;
        type ParentType = CookieJar;
    }

    impl ObjectImpl for CookieJarText {
        fn properties() -> &'static [ParamSpec] {
            static PROPERTIES: LazyLock<[ParamSpec; 1]> =
                LazyLock::new(|| [Location::property("filename")]);
            &*PROPERTIES
        }

        fn property(&self, _: usize, _: &ParamSpec) -> Value {
            self.filename.value()
        }

        fn set_property(&self, _: usize, value: &Value, _: &ParamSpec) {
            self.filename.set(value);
        }

        fn constructed(&self) {
            self.parent_constructed();
            let Some(path) = self.filename.absolute() else {
                return;
            };
            let mut file = TextFile::new(path);
            let (cookies, fault) = file.load();
            jar::state(&*self.obj()).restore(cookies);
            *self.file.lock() = Some(file);
            if let Some(fault) = fault {
                self.filename.warn("Cannot read the cookies in", fault);
            }
        }

        fn dispose(&self) {
            if let Some(file) = &mut *self.file.lock() {
                file.tidy();
            }
        }
    }

    impl CookieJarImpl for CookieJarText {
        fn is_persistent(&self) -> bool {
            true
        }

        fn changed(&self, old: Option<&Cookie>, new: Option<&Cookie>) {
            let Some(key) = old.or(new).map(Key::of) else {
                return;
            };
            let outcome = self.file.lock().as_mut().map(|file| {
                let cookie = jar::state(&*self.obj()).lasting(&key);
                file.update(key, cookie.as_ref())
            });
            if let Some(Err(error)) = outcome {
                self.filename.warn("Cannot save a cookie in", error);
            }
        }
    }
}
