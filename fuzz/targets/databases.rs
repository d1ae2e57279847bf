//! Rows of the cookie and HSTS databases, with any type in any column.

#![no_main]

use std::path::Path;

use bisque::{Cookie, CookieJarDB, HSTSEnforcerDB, HSTSPolicy, prelude::*, uri};
use rusqlite::{
    Connection, params_from_iter,
    types::{ToSqlOutput, ValueRef},
};

/// The first byte of a cell chooses its type.
fn value(cell: &[u8]) -> ValueRef<'_> {
    let (kind, rest) = cell.split_first().unwrap_or((&0, &[]));
    let mut number = [0; 8];
    (number.iter_mut().zip(rest)).for_each(|(place, byte)| *place = *byte);
    match kind % 5 {
        0 => ValueRef::Null,
        1 => ValueRef::Text(rest),
        2 => ValueRef::Blob(rest),
        3 => ValueRef::Integer(i64::from_le_bytes(number)),
        _ => ValueRef::Real(f64::from_be_bytes(number)),
    }
}

/// Adds a row for each line of `data`. Commas part its cells, and an empty one keeps the `usual` value.
fn insert(path: &Path, table: &str, usual: &[(&str, ValueRef<'_>)], data: &[u8]) {
    let names = Vec::from_iter(usual.iter().map(|(name, _)| *name)).join(",");
    let places = vec!["?"; usual.len()].join(",");
    let statement = format!("INSERT OR REPLACE INTO {table} ({names}) VALUES ({places})");
    let database = Connection::open(path).unwrap();
    database
        .execute_batch("PRAGMA synchronous = OFF; BEGIN")
        .unwrap();
    for line in data.split(|&byte| byte == b'\n') {
        let mut cells = line.split(|&byte| byte == b',');
        let row = usual.iter().map(|&(_, usual)| {
            let cell = cells.next().filter(|cell| !cell.is_empty());
            ToSqlOutput::Borrowed(cell.map_or(usual, value))
        });
        database.execute(&statement, params_from_iter(row)).unwrap();
    }
    database.execute_batch("COMMIT").unwrap();
}

const HOST: ValueRef<'_> = ValueRef::Text(b"example.org");
const FAR_AHEAD: ValueRef<'_> = ValueRef::Integer(9_999_999_999);
const ONE: ValueRef<'_> = ValueRef::Integer(1);

fn cookies(path: &Path, data: &[u8]) {
    let usual = [
        ("host", HOST),
        ("expiry", FAR_AHEAD),
        ("name", ValueRef::Text(b"a")),
        ("value", ValueRef::Text(b"b")),
        ("path", ValueRef::Text(b"/")),
        ("isSecure", ONE),
        ("isHttpOnly", ONE),
        ("sameSite", ONE),
    ];
    drop(CookieJarDB::open(path, false).unwrap());
    insert(path, "moz_cookies", &usual, data);
    let Ok(jar) = CookieJarDB::open(path, false) else {
        return;
    };
    let header = jar.cookie_header(&uri::parse("https://example.org/").unwrap(), true);
    let stored = jar.all_cookies();
    for header in (stored.iter().map(Cookie::to_set_cookie_header)).chain(header) {
        assert!(!header.iter().any(|byte| b"\r\n\0".contains(byte)));
    }
    stored.iter().for_each(|cookie| jar.delete_cookie(cookie));
    let left = CookieJarDB::open(path, true).unwrap().all_cookies();
    assert!(left.is_empty(), "a deleted cookie stays deleted");
}

fn policies(path: &Path, data: &[u8]) {
    let usual = [
        ("host", HOST),
        ("expiry", FAR_AHEAD),
        ("max_age", ONE),
        ("include_subdomains", ONE),
    ];
    drop(HSTSEnforcerDB::new(path));
    insert(path, "soup_hsts_policies", &usual, data);
    let enforcer = HSTSEnforcerDB::new(path);
    for domain in enforcer.domains(false) {
        enforcer.has_valid_policy(&domain);
        enforcer.set_policy(&HSTSPolicy::new(&domain, 1000, false));
    }
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let directory = tempfile::tempdir().unwrap();
    cookies(&directory.path().join("cookies"), data);
    policies(&directory.path().join("policies"), data);
});
