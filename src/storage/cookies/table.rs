//! The `moz_cookies` table, as libsoup and Firefox lay it out.

use std::{collections::HashMap, path::Path};

use rusqlite::{
    Connection, ErrorCode, Result, Row, TransactionBehavior, params,
    types::{ToSqlOutput, ValueRef},
};

use super::{
    cookie::{Cookie, SameSitePolicy},
    store::Key,
};
use crate::storage::{
    backlog::{Storage, StorageError},
    clock::{date_at, now},
    database::{self, Database},
};

const CREATE: &str = "CREATE TABLE IF NOT EXISTS moz_cookies (id INTEGER PRIMARY KEY, \
    name TEXT, value TEXT, host TEXT, path TEXT, expiry INTEGER, lastAccessed INTEGER, \
    isSecure INTEGER, isHttpOnly INTEGER, sameSite INTEGER)";

/// The most pages that SQLite lets a database have.
const MOST_PAGES: u32 = u32::MAX - 1;

/// The ids of each cookie's rows. The table has no index, so a search would read all of it.
type Rows = HashMap<Key, Vec<i64>>;

pub(super) struct Table {
    database: Database,
    /// The size in bytes past which the file does not grow, or 0.
    max_size: u64,
    /// `None` until the table has been read.
    rows: Option<Rows>,
    /// SQLite's count of changes by others when `rows` was read, or `None` to read it again.
    version: Option<i64>,
}

impl Table {
    pub(super) fn new(path: Option<&Path>, read_only: bool, max_size: u64) -> Self {
        Self {
            database: Database::new(path, read_only),
            max_size,
            rows: None,
            version: None,
        }
    }

    /// Stops the file from growing past `bytes`, or with 0 lets it. Returns the limit in force.
    pub(super) fn limit(&mut self, bytes: u64) -> Result<u64, StorageError> {
        self.max_size = self.database.run(|connection| limit(connection, bytes))?;
        Ok(self.max_size)
    }
}

impl Storage<Key, Cookie> for Table {
    fn read(&mut self) -> Result<Vec<(Key, Cookie)>, StorageError> {
        let read_only = self.database.is_read_only();
        let mut cookies = self.database.run(|connection| {
            if !read_only {
                connection.execute(CREATE, [])?;
            }
            read(connection)
        })?;
        let now = now();
        cookies.retain(|(_, cookie)| !cookie.has_expired(now));
        (self.rows, self.version) = (Some(index(&cookies)), None);
        let keyed = |(_, cookie)| (Key::of(&cookie), cookie);
        Ok(cookies.into_iter().map(keyed).collect())
    }

    fn write(&mut self, key: &Key, cookie: Option<&Cookie>) -> Result<(), StorageError> {
        if cookie.is_none() && (self.rows.as_ref()).is_some_and(|rows| !rows.contains_key(key)) {
            return Ok(());
        }
        // A failure leaves no version, since it undoes whatever `rows` has learnt.
        let known_version = self.version.take();
        let mut is_full = false;
        let written = self.database.run(|connection| {
            let change = connection.transaction_with_behavior(TransactionBehavior::Exclusive)?;
            let version = change.pragma_query_value(None, "data_version", |row| row.get(0))?;
            let rows = match &mut self.rows {
                Some(rows) if known_version == Some(version) => rows,
                rows => rows.insert(refresh(&change, self.max_size)?),
            };
            for id in rows.get(key).into_iter().flatten() {
                change.execute("DELETE FROM moz_cookies WHERE rowid = ?", [id])?;
            }
            let id = (cookie.map(|cookie| insert(&change, cookie)).transpose()).inspect_err(
                |error| {
                    is_full = error.sqlite_error_code() == Some(ErrorCode::DiskFull);
                },
            )?;
            change.commit()?;
            match id {
                Some(id) => rows.insert(key.clone(), vec![id]),
                None => rows.remove(key),
            };
            self.version = Some(version);
            Ok(())
        });
        match written {
            Err(_) if is_full && self.max_size != 0 => Err(StorageError::OverLimit),
            written => written,
        }
    }
}

/// Readies a table that is new to us, or that another process has changed, and lists its rows.
fn refresh(connection: &Connection, max_size: u64) -> Result<Rows> {
    connection.execute(CREATE, [])?;
    if !database::has_column(connection, "moz_cookies", "sameSite")? {
        connection.execute("ALTER TABLE moz_cookies ADD COLUMN sameSite INTEGER", [])?;
    }
    connection.execute(
        "DELETE FROM moz_cookies WHERE expiry BETWEEN 0 AND ?",
        [now()],
    )?;
    limit(connection, max_size)?;
    Ok(index(&read(connection)?))
}

fn limit(connection: &Connection, bytes: u64) -> Result<u64> {
    let page: u32 = connection.pragma_query_value(None, "page_size", |row| row.get(0))?;
    let pages = match bytes {
        0 => MOST_PAGES,
        _ => (bytes / u64::from(page)).clamp(1, MOST_PAGES.into()) as u32,
    };
    let pages: u32 =
        connection.pragma_update_and_check(None, "max_page_count", pages, |row| row.get(0))?;
    Ok(match bytes {
        0 => 0,
        _ => u64::from(pages) * u64::from(page),
    })
}

fn index(cookies: &[(i64, Cookie)]) -> Rows {
    let mut rows = Rows::new();
    for (id, cookie) in cookies {
        rows.entry(Key::of(cookie)).or_default().push(*id);
    }
    rows
}

fn read(connection: &Connection) -> Result<Vec<(i64, Cookie)>> {
    if !connection.table_exists(None, "moz_cookies")? {
        return Ok(Vec::new());
    }
    // libsoup added the column in 2.70.
    let has_same_site = database::has_column(connection, "moz_cookies", "sameSite")?;
    let same_site = if has_same_site { "sameSite" } else { "NULL" };
    let texts = ["name", "value", "host", "path"].map(database::text);
    let same_site = format!("ifnull({same_site}, {})", SameSitePolicy::Lax as i32);
    let numbers = ["expiry", "isSecure", "isHttpOnly", &same_site].map(database::integer);
    let mut query = connection.prepare(&format!(
        "SELECT rowid, {}, {} FROM moz_cookies ORDER BY rowid",
        texts.join(", "),
        numbers.join(", "),
    ))?;
    query
        .query_map([], |row| Ok((row.get(0)?, cookie(row)?)))?
        .collect()
}

fn cookie(row: &Row) -> Result<Cookie> {
    let bytes = |column| -> Result<_> { Ok(row.get_ref(column)?.as_bytes()?) };
    let number = |column| row.get::<_, i64>(column);

    let mut cookie = Cookie::bare(bytes(1)?, bytes(2)?);
    cookie.set_domain(Some(&String::from_utf8_lossy(bytes(3)?)));
    cookie.set_path(Some(&String::from_utf8_lossy(bytes(4)?)));
    // libsoup 3.2 cuts the time to 32 bits, so that one after 2038 is negative.
    let expiry = number(5)?;
    cookie.expires = Some(date_at(if expiry < 0 {
        expiry + (1 << 32)
    } else {
        expiry
    }));
    cookie.secure = number(6)? != 0;
    cookie.http_only = number(7)? != 0;
    cookie.restore_same_site(match number(8)? {
        0 => SameSitePolicy::None,
        2 => SameSitePolicy::Strict,
        _ => SameSitePolicy::Lax,
    });
    Ok(cookie.received())
}

fn insert(connection: &Connection, cookie: &Cookie) -> Result<i64> {
    let text = |bytes| ToSqlOutput::Borrowed(ValueRef::Text(bytes));
    connection.execute(
        "INSERT INTO moz_cookies (name, value, host, path, expiry, isSecure, isHttpOnly, sameSite) \
         VALUES (?, ?, ?, ?, ?, ?, ?, ?)",
        params![
            text(cookie.name_bytes()),
            text(cookie.value_bytes()),
            cookie.domain.as_deref(),
            cookie.path_or_root(),
            cookie.expires().map(glib::DateTime::to_unix),
            cookie.secure,
            cookie.http_only,
            cookie.same_site as i32,
        ],
    )?;
    Ok(connection.last_insert_rowid())
}
