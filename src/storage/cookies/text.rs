//! `CookieJarText`.

use std::path::Path;

use glib::subclass::prelude::*;

use super::CookieJar;
use crate::SessionFeature;

glib::wrapper! {
    /// A [`CookieJar`] that keeps its lasting cookies in a `cookies.txt`, as curl and wget do.
    ///
    /// Each change is written at once, or kept until the file takes it. A failure is reported
    /// in a warning, and a damaged file is never written to.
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
    use std::sync::{Arc, LazyLock};

    use glib::{ParamSpec, Value, subclass::prelude::*};

    use crate::storage::{
        backlog::Backlog,
        cookies::{
            Cookie, CookieJar,
            jar::{self, CookieJarImpl},
            text_file::TextFile,
        },
        location::Location,
    };

    #[derive(Default)]
    pub struct CookieJarText {
        pub(super) filename: Arc<Location>,
    }

    // As for its parent class.
    impl std::panic::UnwindSafe for CookieJarText {}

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
            let file = Backlog::new(
                TextFile::new(path),
                &self.filename,
                "Cannot save a cookie in",
            );
            let outcome = (jar::state(&*self.obj()).attach(file.clone()))
                .and_then(|()| file.with_storage(|file: &mut TextFile| file.check()));
            if let Err(fault) = outcome {
                self.filename.warn("Cannot read the cookies in", fault);
            }
        }
    }

    impl CookieJarImpl for CookieJarText {
        fn is_persistent(&self) -> bool {
            true
        }

        fn changed(&self, old: Option<&Cookie>, new: Option<&Cookie>) {
            jar::state(&*self.obj()).save(old.or(new));
        }
    }
}
