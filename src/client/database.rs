//! The SQLite files that hold cookies and HSTS policies.

use std::{fs::OpenOptions, os::unix::fs::OpenOptionsExt, path::Path, time::Duration};

use rusqlite::{Connection, Error, OpenFlags, Result, ffi};

/// How long a write waits for another process. It blocks the caller's main loop.
const BUSY_TIMEOUT: Duration = Duration::from_secs(2);

/// Opens a database and checks it, so that nothing is ever written into a damaged one.
///
/// A missing file is created, unless `read_only` is set: then the result is an empty database.
pub(super) fn open(path: &Path, read_only: bool) -> Result<Connection> {
    let is_missing = matches!(path.try_exists(), Ok(false));
    if matches!(path.to_str(), Some("" | ":memory:")) || (read_only && is_missing) {
        return Connection::open_in_memory();
    }
    // SQLite would make the file readable by everyone. If this fails, opening says why.
    // A file that exists is left alone: closing it would drop every lock that the process has on it.
    if is_missing {
        let mut options = OpenOptions::new();
        let _ = options.append(true).create(true).mode(0o600).open(path);
    }
    // Some builds, such as Debian's, take a name that starts with `file:` for a URI, whatever the flags.
    let path = Path::new(".").join(path);

    // Even a reader needs write access, to undo the half of a transaction that a kill left.
    let flags = OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_NO_MUTEX;
    let connection = Connection::open_with_flags(path, flags)?;
    connection.busy_timeout(BUSY_TIMEOUT)?;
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
pub(super) fn text(column: &str) -> String {
    format!("ifnull(CAST({column} AS TEXT), '')")
}

/// Like [`text`], for a whole number. What is not a number counts as 0.
pub(super) fn integer(column: &str) -> String {
    format!("ifnull(CAST({column} AS INTEGER), 0)")
}

/// Whether `table` exists and has `column`.
pub(super) fn has_column(connection: &Connection, table: &str, column: &str) -> Result<bool> {
    connection
        .prepare("SELECT 1 FROM pragma_table_info(?) WHERE name = ?")?
        .exists([table, column])
}
