//! The lines of a `cookies.txt`, as libsoup, curl, wget and browser exports write them.

use std::borrow::Cow;

use super::cookie::{Cookie, SameSitePolicy};
use crate::{http::percent, storage::clock::date_at};

/// The first line of a new file. Python's `http.cookiejar` insists on it.
pub(super) const HEADING: &[u8] = b"# Netscape HTTP Cookie File\n";

const HTTP_ONLY: &[u8] = b"#HttpOnly_";

/// Marks a line whose fields are percent-encoded, because one holds a tab.
/// Other programs take it for a comment.
const ESCAPED: &[u8] = b"#Escaped_";

/// The text of a file as plain bytes with `\n` after each line, whatever an editor made of it.
pub(super) fn normalize(file: &[u8]) -> Result<Cow<'_, [u8]>, &'static str> {
    let mut text: Cow<'_, [u8]> = match file {
        [0xef, 0xbb, 0xbf, rest @ ..] => rest.into(),
        [0xff, 0xfe, rest @ ..] => from_utf16(rest, u16::from_le_bytes)?.into(),
        [0xfe, 0xff, rest @ ..] => from_utf16(rest, u16::from_be_bytes)?.into(),
        [1..=255, 0, ..] => from_utf16(file, u16::from_le_bytes)?.into(),
        [0, 1..=255, ..] => from_utf16(file, u16::from_be_bytes)?.into(),
        _ => file.into(),
    };
    if text.contains(&b'\r') {
        let lines = text.split(|&byte| byte == b'\n');
        let lines: Vec<_> = lines
            .flat_map(|line| {
                line.strip_suffix(b"\r")
                    .unwrap_or(line)
                    .split(|&byte| byte == b'\r')
            })
            .collect();
        text = lines.join(&b'\n').into();
    }
    if text.last().is_some_and(|&byte| byte != b'\n') {
        text.to_mut().push(b'\n');
    }
    Ok(text)
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<Vec<u8>, &'static str> {
    let (pairs, odd) = bytes.as_chunks();
    let text: Result<String, _> = char::decode_utf16(pairs.iter().copied().map(unit)).collect();
    (text.ok().filter(|_| odd.is_empty()).map(String::into_bytes))
        .ok_or("it is neither UTF-8 nor UTF-16 text")
}

/// The cookie on a line, `None` for a comment or a blank line, or what is wrong with it.
pub(super) fn parse(line: &[u8]) -> Result<Option<Cookie>, &'static str> {
    if line.contains(&0) {
        return Err("it is not UTF-8 or UTF-16 text");
    }
    // Files joined with `cat` have a byte-order mark in the middle.
    let (_, line) = strip(line.trim_ascii_end(), "\u{feff}".as_bytes());
    // The cookie of a `file:` URI has an empty domain.
    let line = if line.starts_with(b"\tFALSE\t") {
        line
    } else {
        line.trim_ascii_start()
    };
    let (escaped, line) = strip(line, ESCAPED);
    let (http_only, line) = strip(line, HTTP_ONLY);
    if line.is_empty() || line.starts_with(b"#") {
        return Ok(None);
    }

    let fields: Vec<_> = if line.contains(&b'\t') {
        line.split(|&byte| byte == b'\t').collect()
    } else {
        // An editor, or a copy from a terminal, turned the tabs into spaces.
        line.split(|&byte| byte == b' ')
            .filter(|field| !field.is_empty())
            .collect()
    };
    let [domain, subdomains, path, secure, expiry, name, rest @ ..] = &fields[..] else {
        return Err("it does not have seven fields separated by tabs");
    };
    let (value, same_site) = match rest {
        [value @ .., last] if !value.is_empty() => {
            match SameSitePolicy::from_name(last.trim_ascii()) {
                // libsoup writes a tab in a value as it is.
                Some(policy) => (value.join(&b'\t'), Some(policy)),
                // Browsers' word for no policy.
                None if last.trim_ascii().eq_ignore_ascii_case(b"unspecified") => {
                    (value.join(&b'\t'), None)
                }
                None => return Err("its last field is not None, Lax or Strict"),
            }
        }
        // An editor that trims lines takes the tab before an empty value.
        _ => (rest.concat(), None),
    };
    let decode = |field: &[u8]| {
        escaped
            .then(|| percent::decode(field))
            .flatten()
            .as_deref()
            .unwrap_or(field)
            .to_vec()
    };
    let text = |field: &[u8]| String::from_utf8_lossy(&decode(field.trim_ascii())).into_owned();

    let mut cookie = Cookie::bare(&decode(name.trim_ascii()), &decode(value.trim_ascii()));
    let mut domain = text(domain);
    if flag(subdomains).ok_or("its second field is not TRUE or FALSE")?
        && !domain.starts_with('.')
        && !glib::hostname_is_ip_address(&domain.replace('\0', " "))
    {
        domain.insert(0, '.');
    }
    cookie.set_domain(Some(&domain));
    cookie.set_path(Some(&text(path)));
    cookie.secure = flag(secure).ok_or("its fourth field is not TRUE or FALSE")?;
    cookie.expires = match seconds(expiry).ok_or("its fifth field is not a time in seconds")? {
        0 => None,
        seconds => Some(date_at(seconds)),
    };
    cookie.http_only = http_only;
    if let Some(policy) = same_site {
        cookie.restore_same_site(policy);
    }
    Ok(Some(cookie.received()))
}

fn strip<'a>(line: &'a [u8], prefix: &[u8]) -> (bool, &'a [u8]) {
    line.strip_prefix(prefix)
        .map_or((false, line), |rest| (true, rest))
}

fn flag(field: &[u8]) -> Option<bool> {
    match &field.trim_ascii().to_ascii_uppercase()[..] {
        b"TRUE" => Some(true),
        b"FALSE" => Some(false),
        _ => None,
    }
}

/// Browser exports add a fraction, and Python leaves the field of a session cookie empty.
fn seconds(field: &[u8]) -> Option<i64> {
    let text = str::from_utf8(field.trim_ascii()).ok()?;
    if text.is_empty() {
        return Some(0);
    }
    let is_decimal = text
        .bytes()
        .all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-'));
    text.parse::<f64>()
        .ok()
        .filter(|_| is_decimal)
        .map(|seconds| seconds as i64)
}

/// The line for a cookie, with its newline.
pub(super) fn format(cookie: &Cookie) -> Vec<u8> {
    let domain = cookie.domain.as_deref().unwrap_or_default();
    let flag = |on| if on { "TRUE" } else { "FALSE" }.as_bytes();
    let expiry = cookie
        .expires()
        .map_or(0, glib::DateTime::to_unix)
        .to_string();
    let fields = [
        domain.as_bytes(),
        flag(domain.starts_with('.')),
        cookie.path_or_root().as_bytes(),
        flag(cookie.secure),
        expiry.as_bytes(),
        cookie.name_bytes(),
        cookie.value_bytes(),
    ];
    let is_plain = |field: &&[u8]| {
        !field.iter().any(u8::is_ascii_control) && field.trim_ascii().len() == field.len()
    };
    let escaped = !fields.iter().all(is_plain) || domain.starts_with(['#', '\u{feff}']);

    let mut line = Vec::new();
    if escaped {
        line.extend(ESCAPED);
    }
    if cookie.http_only {
        line.extend(HTTP_ONLY);
    }
    let fields = fields.map(|field| {
        if escaped {
            escape(field)
        } else {
            field.to_vec()
        }
    });
    line.extend(fields.join(&b'\t'));
    // curl and Python skip a line that has an eighth field.
    if let Some(policy) = cookie.same_site_unless(SameSitePolicy::Lax) {
        line.extend([b"\t", policy.as_bytes()].concat());
    }
    line.push(b'\n');
    line
}

fn escape(field: &[u8]) -> Vec<u8> {
    let mut text = String::new();
    percent::encode(&mut text, field, |byte| {
        byte.is_ascii_graphic() && !b"%#".contains(&byte)
    });
    text.into_bytes()
}
