//! `HSTSEnforcerDB`, and its table.

use std::path::Path;

use glib::subclass::prelude::*;
use rusqlite::{Connection, Result, params};

use super::{HSTSEnforcer, HSTSPolicy};
use crate::{
    SessionFeature,
    client::{
        clock::{date_at, now},
        database,
    },
};

glib::wrapper! {
    /// An [`HSTSEnforcer`] that keeps its policies, but for the session ones, in an SQLite database.
    ///
    /// Each change is written at once. A database that cannot be read or written is
    /// reported in a warning, and a damaged one is never written to.
    ///
    /// ```
    /// use bisque::{HSTSEnforcerDB, HSTSPolicy, prelude::*};
    /// # let directory = tempfile::tempdir().unwrap();
    /// # let file = directory.path().join("hsts.sqlite");
    ///
    /// HSTSEnforcerDB::new(&file).set_policy(&HSTSPolicy::new("example.com", 3600, false));
    /// assert!(HSTSEnforcerDB::new(&file).has_valid_policy("example.com"));
    /// ```
    pub struct HSTSEnforcerDB(ObjectSubclass<imp::HSTSEnforcerDB>)
        @extends HSTSEnforcer, @implements SessionFeature;
}

impl HSTSEnforcerDB {
    /// An enforcer with the policies of `filename`, which need not exist.
    pub fn new(filename: impl AsRef<Path>) -> Self {
        glib::Object::builder()
            .property("filename", filename.as_ref())
            .build()
    }

    /// The database.
    pub fn filename(&self) -> Option<&Path> {
        self.imp().filename.path()
    }
}

const CREATE: &str = "CREATE TABLE IF NOT EXISTS soup_hsts_policies (id INTEGER PRIMARY KEY, \
    host TEXT UNIQUE, max_age INTEGER, expiry INTEGER, include_subdomains INTEGER)";

/// Opens the database, and returns it with its live policies.
fn open(path: &Path) -> Result<(Connection, Vec<HSTSPolicy>)> {
    let connection = database::open(path, false)?;
    connection.execute(CREATE, [])?;
    let host = database::text("host");
    let [max_age, expiry, subdomains] =
        ["max_age", "expiry", "include_subdomains"].map(database::integer);
    let policies = connection
        .prepare(&format!(
            "SELECT {host}, {max_age}, {expiry}, {subdomains} FROM soup_hsts_policies \
             WHERE {host} != '' AND {expiry} >= ? ORDER BY id"
        ))?
        .query_map([now()], |row| {
            Ok(HSTSPolicy::with_expiry(
                &String::from_utf8_lossy(row.get_ref(0)?.as_bytes()?),
                row.get::<_, i64>(1)?.try_into().unwrap_or(0),
                Some(&date_at(row.get(2)?)),
                row.get(3)?,
            ))
        })?
        .collect::<Result<_>>()?;
    // Only housekeeping, so a database that cannot be written still opens.
    let _ = connection.execute("DELETE FROM soup_hsts_policies WHERE expiry < ?", [now()]);
    Ok((connection, policies))
}

/// Puts `new` in the place of the row for `host`, in one transaction.
fn replace(connection: &mut Connection, host: &str, new: Option<&HSTSPolicy>) -> Result<()> {
    let change = connection.transaction()?;
    change.execute("DELETE FROM soup_hsts_policies WHERE host = ?", [host])?;
    if let Some(policy) = new {
        change.execute(
            "INSERT OR REPLACE INTO soup_hsts_policies (host, max_age, expiry, include_subdomains) \
             VALUES (?, ?, ?, ?)",
            params![
                policy.domain().as_str(),
                i64::try_from(policy.max_age()).unwrap_or(i64::MAX),
                policy.expires().map(glib::DateTime::to_unix),
                policy.includes_subdomains(),
            ],
        )?;
    }
    change.commit()
}

mod imp {
    use std::sync::LazyLock;

    use glib::{ParamSpec, Value, subclass::prelude::*};
    use parking_lot::Mutex;
    use rusqlite::Connection;

    use crate::client::{
        hsts::{
            HSTSEnforcer, HSTSPolicy,
            enforcer::{self, HSTSEnforcerImpl},
        },
        location::Location,
    };

    #[derive(Default)]
    pub struct HSTSEnforcerDB {
        pub(super) filename: Location,
        connection: Mutex<Option<Connection>>,
    }

    #[glib::object_subclass]
    impl ObjectSubclass for HSTSEnforcerDB {
        const NAME: &'static str = type_name!("HSTSEnforcerDB");
        type Type = super::HSTSEnforcerDB;
        type ParentType = HSTSEnforcer;
    }

    impl ObjectImpl for HSTSEnforcerDB {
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
            match self.filename.path().map(super::open) {
                Some(Ok((connection, policies))) => {
                    enforcer::state(&*self.obj()).restore(policies);
                    *self.connection.lock() = Some(connection);
                }
                Some(Err(error)) => self.filename.warn("Cannot open the HSTS database", error),
                None => {}
            }
        }
    }

    impl HSTSEnforcerImpl for HSTSEnforcerDB {
        fn is_persistent(&self) -> bool {
            true
        }

        fn changed(&self, old: Option<&HSTSPolicy>, new: Option<&HSTSPolicy>) {
            let Some(policy) = old.or(new).filter(|policy| !policy.is_session_policy()) else {
                return;
            };
            let outcome = self.connection.lock().as_mut().map(|connection| {
                let current = enforcer::state(&*self.obj()).current(policy);
                super::replace(connection, &policy.domain(), current.as_ref())
            });
            if let Some(Err(error)) = outcome {
                self.filename.warn("Cannot save an HSTS policy in", error);
            }
        }
    }
}
