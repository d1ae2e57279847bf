//! `HSTSEnforcerDB`, and its table.

use std::{collections::HashMap, path::Path};

use glib::subclass::prelude::*;
use rusqlite::{Result, TransactionBehavior, params};

use super::{HSTSEnforcer, HSTSPolicy, policy::canonical};
use crate::{
    SessionFeature,
    storage::{
        backlog::{Storage, StorageError},
        clock::{date_at, now},
        database::{self, Database},
    },
};

glib::wrapper! {
    /// An [`HSTSEnforcer`] that keeps its policies, but for the session ones, in an SQLite database.
    ///
    /// Each change is written at once, or kept until the file takes it. A failure is reported
    /// in a warning, and a damaged file is never written to.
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

/// The `soup_hsts_policies` table. Its keys are canonical hosts.
struct Table {
    database: Database,
    /// How the rows spell each host, where that differs.
    spellings: HashMap<String, Vec<String>>,
}

impl Table {
    fn note_spelling(&mut self, host: &str, spelling: &str) {
        if spelling != host {
            (self.spellings.entry(host.into()).or_default()).push(spelling.into());
        }
    }
}

impl Storage<String, HSTSPolicy> for Table {
    fn read(&mut self) -> Result<Vec<(String, HSTSPolicy)>, StorageError> {
        let host = database::text("host");
        let [max_age, expiry, subdomains] =
            ["max_age", "expiry", "include_subdomains"].map(database::integer);
        let query = format!(
            "SELECT {host}, {max_age}, {expiry}, {subdomains} FROM soup_hsts_policies \
             WHERE {host} != '' AND {expiry} >= ? ORDER BY id"
        );
        let rows: Vec<_> = self.database.run(|connection| {
            connection.execute(CREATE, [])?;
            // Only housekeeping, so a database that cannot be written still opens.
            let _ = connection.execute("DELETE FROM soup_hsts_policies WHERE expiry < ?", [now()]);
            (connection.prepare(&query)?)
                .query_map([now()], |row| {
                    let spelling =
                        String::from_utf8_lossy(row.get_ref(0)?.as_bytes()?).into_owned();
                    let policy = HSTSPolicy::with_expiry(
                        &spelling,
                        row.get::<_, i64>(1)?.try_into().unwrap_or(0),
                        Some(&date_at(row.get(2)?)),
                        row.get(3)?,
                    );
                    Ok((spelling, policy))
                })?
                .collect()
        })?;
        let keyed = rows.into_iter().map(|(spelling, policy)| {
            let host = canonical(&policy.domain());
            self.note_spelling(&host, &spelling);
            (host, policy)
        });
        Ok(keyed.collect())
    }

    fn write(&mut self, host: &String, policy: Option<&HSTSPolicy>) -> Result<(), StorageError> {
        self.database.run(|connection| {
            let change = connection.transaction_with_behavior(TransactionBehavior::Exclusive)?;
            change.execute(CREATE, [])?;
            for spelling in self.spellings.get(host).into_iter().flatten().chain([host]) {
                change.execute("DELETE FROM soup_hsts_policies WHERE host = ?", [spelling])?;
            }
            if let Some(policy) = policy {
                change.execute(
                    "INSERT OR REPLACE INTO soup_hsts_policies \
                     (host, max_age, expiry, include_subdomains) VALUES (?, ?, ?, ?)",
                    params![
                        policy.domain().as_str(),
                        i64::try_from(policy.max_age()).unwrap_or(i64::MAX),
                        policy.expires().map(glib::DateTime::to_unix),
                        policy.includes_subdomains(),
                    ],
                )?;
            }
            change.commit()
        })?;
        self.spellings.remove(host);
        if let Some(policy) = policy {
            self.note_spelling(host, &policy.domain());
        }
        Ok(())
    }
}

mod imp {
    use std::sync::{Arc, LazyLock};

    use glib::{ParamSpec, Value, subclass::prelude::*};

    use super::Table;
    use crate::storage::{
        backlog::Backlog,
        database::Database,
        hsts::{
            HSTSEnforcer, HSTSPolicy,
            enforcer::{self, HSTSEnforcerImpl},
        },
        location::Location,
    };

    #[derive(Default)]
    pub struct HSTSEnforcerDB {
        pub(super) filename: Arc<Location>,
    }

    // As for its parent class.
    impl std::panic::UnwindSafe for HSTSEnforcerDB {}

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
            let table = Table {
                database: Database::new(self.filename.path(), false),
                spellings: Default::default(),
            };
            let file = Backlog::new(table, &self.filename, "Cannot save an HSTS policy in");
            if let Err(fault) = enforcer::state(&*self.obj()).attach(file) {
                self.filename.warn("Cannot open the HSTS database", fault);
            }
        }
    }

    impl HSTSEnforcerImpl for HSTSEnforcerDB {
        fn is_persistent(&self) -> bool {
            true
        }

        fn changed(&self, old: Option<&HSTSPolicy>, new: Option<&HSTSPolicy>) {
            if let Some(policy) = old.or(new) {
                enforcer::state(&*self.obj()).save(policy);
            }
        }
    }
}
