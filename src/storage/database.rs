//! The SQLite files that hold cookies and HSTS policies.

use std::{
    fs::{self, OpenOptions},
    os::unix::fs::OpenOptionsExt,
    path::{self, Path, PathBuf},
    time::{Duration, SystemTime},
};

use rusqlite::{Connection, Error, ErrorCode, OpenFlags, Result, ffi};

use super::backlog::StorageError;

/// A database that is opened when it is needed, and again after a failure to open it.
pub(crate) struct Database {
    /// `None` if it has no file.
    path: Option<PathBuf>,
    read_only: bool,
    connection: Option<Connection>,
    /// What the last check found wrong, which stands until the file changes.
    damage: Option<(Option<(u64, SystemTime)>, StorageError)>,
}

impl Database {
    pub(crate) fn new(path: Option<&Path>, read_only: bool) -> Self {
        let path = path.filter(|path| !matches!(path.to_str(), Some("" | ":memory:")));
        Self {
            // Some builds, such as Debian's, take a name that starts with `file:` for a URI, whatever the flags.
            path: path
                .map(|path| path::absolute(path).unwrap_or_else(|_| Path::new(".").join(path))),
            read_only,
            connection: None,
            damage: None,
        }
    }

    pub(crate) fn is_read_only(&self) -> bool {
        self.read_only
    }

    pub(crate) fn run<R>(
        &mut self,
        work: impl FnOnce(&mut Connection) -> Result<R>,
    ) -> Result<R, StorageError> {
        let mut connection = match self.connection.take() {
            Some(connection) => connection,
            None => self.connect()?,
        };
        let outcome = work(&mut connection);
        // A file that was deleted or replaced is opened anew.
        let code = (outcome.as_ref().err()).and_then(|error| error.sqlite_error());
        if code.is_none_or(|code| code.extended_code != ffi::SQLITE_READONLY_DBMOVED) {
            self.connection = Some(connection);
        }
        outcome.map_err(fault)
    }

    fn connect(&mut self) -> Result<Connection, StorageError> {
        let Some(path) = &self.path else {
            return Connection::open_in_memory().map_err(fault);
        };
        let file = fs::metadata(path).ok();
        let stamp = file.and_then(|file| Some((file.len(), file.modified().ok()?)));
        if let Some((_, fault)) = self.damage.as_ref().filter(|(then, _)| *then == stamp) {
            return Err(fault.clone());
        }
        open(path, self.read_only).map_err(|error| {
            let is_damaged = error.sqlite_error_code() == Some(ErrorCode::DatabaseCorrupt);
            let fault = fault(error);
            self.damage = is_damaged.then(|| (stamp, fault.clone()));
            fault
        })
    }
}

fn fault(error: Error) -> StorageError {
    match error.sqlite_error_code() {
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => StorageError::Locked,
        _ => StorageError::Other(error.to_string()),
    }
}

/// Opens a database and checks it, so that nothing is ever written into a damaged one.
///
/// A missing file is created, unless `read_only` is set: then the result is an empty database.
fn open(path: &Path, read_only: bool) -> Result<Connection> {
    let is_missing = matches!(path.try_exists(), Ok(false));
    if read_only && is_missing {
        return Connection::open_in_memory();
    }
    // SQLite would make the file readable by everyone. If this fails, opening says why.
    // A file that exists is left alone: closing it would drop every lock that the process has on it.
    if is_missing {
        let mut options = OpenOptions::new();
        let _ = options.append(true).create(true).mode(0o600).open(path);
    }

    // Even a reader needs write access, to undo the half of a transaction that a kill left.
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(path, flags)?;
    connection.busy_timeout(Duration::ZERO)?;
    let verdict: String = connection.query_row("PRAGMA quick_check(1)", [], |row| row.get(0))?;
    if verdict != "ok" {
        let message = format!("the database is damaged: {verdict}");
        return Err(Error::SqliteFailure(
            ffi::Error::new(ffi::SQLITE_CORRUPT),
            Some(message),
        ));
    }
    // The journal alone survives a kill. Waiting for the disk too would stall every response.
    connection.pragma_update(None, "synchronous", "OFF")?;
    connection.pragma_update(None, "secure_delete", true)?;
    connection.pragma_update(None, "query_only", read_only)?;
    Ok(connection)
}

/// SQL for `column` as text. Any column can hold NULL, or a value of any type.
pub(crate) fn text(column: &str) -> String {
    format!("ifnull(CAST({column} AS TEXT), '')")
}

/// Like [`text`], for a whole number. What is not a number counts as 0.
pub(crate) fn integer(column: &str) -> String {
    format!("ifnull(CAST({column} AS INTEGER), 0)")
}

/// Whether `table` exists and has `column`.
pub(crate) fn has_column(connection: &Connection, table: &str, column: &str) -> Result<bool> {
    connection
        .prepare("SELECT 1 FROM pragma_table_info(?) WHERE name = ?")?
        .exists([table, column])
}
