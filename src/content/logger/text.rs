//! The lines of a log, without credentials.

use std::{
    borrow::Cow,
    io::{self, Write},
};

use base64::{Engine, engine::general_purpose::STANDARD_PAD_INDIFFERENT};

use crate::http::{Name, syntax};

/// Stands for a secret of any length.
const HIDDEN: &str = "****";

/// The start of a body.
#[derive(Default)]
pub(super) struct Excerpt {
    bytes: Vec<u8>,
    limit: Option<usize>,
    is_cut: bool,
}

impl Excerpt {
    pub(super) fn new(limit: Option<usize>) -> Self {
        Self {
            limit,
            ..Self::default()
        }
    }

    pub(super) fn add(&mut self, data: &[u8]) {
        let room = self
            .limit
            .map_or(usize::MAX, |limit| limit.saturating_sub(self.bytes.len()));
        self.bytes.extend_from_slice(&data[..data.len().min(room)]);
        self.is_cut |= data.len() > room;
    }

    /// An empty line, the body's lines, and `[...]` if there was more. Nothing for no body.
    pub(super) fn lines(&self) -> impl Iterator<Item = Cow<'_, str>> {
        let lines = (self.bytes.split_inclusive(|&byte| byte == b'\n'))
            .map(|line| String::from_utf8_lossy(line.strip_suffix(b"\n").unwrap_or(line)))
            .map(|line| {
                if line.contains('\0') {
                    line.trim_end_matches('\0').replace('\0', "\u{fffd}").into()
                } else {
                    line
                }
            });
        let gap = (self.is_cut || !self.bytes.is_empty()).then_some("".into());
        gap.into_iter()
            .chain(lines)
            .chain(self.is_cut.then_some("[...]".into()))
    }
}

pub(super) fn header_line(name: &str, value: &str) -> String {
    let value = match Name::find(name.as_bytes()) {
        Some(Name::Authorization | Name::ProxyAuthorization) => Some(hide_credentials(value)),
        // Its `rspauth` is a hash of the password too.
        Some(Name::AuthenticationInfo | Name::ProxyAuthenticationInfo) => Some(HIDDEN.into()),
        Some(Name::Location | Name::ContentLocation | Name::Referer | Name::Origin) => {
            hide_password(value)
        }
        _ => None,
    }
    .map_or(Cow::Borrowed(value), Cow::Owned);
    format!("{name}: {value}")
}

/// Keeps the scheme, and the user of Basic. A hash would let a reader try passwords.
fn hide_credentials(value: &str) -> String {
    let Some((scheme, secret)) = value.trim().split_once([' ', '\t']) else {
        return HIDDEN.into();
    };
    let decoded = STANDARD_PAD_INDIFFERENT
        .decode(secret.trim())
        .unwrap_or_default();
    match syntax::split_once(&decoded, b':') {
        // With no password, the user is an API key.
        Some((user, [_, ..]))
            if scheme.eq_ignore_ascii_case("Basic") && syntax::is_one_line(user) =>
        {
            format!("{scheme} [{}:{HIDDEN}]", syntax::text(user))
        }
        _ => format!("{scheme} [{HIDDEN}]"),
    }
}

fn hide_password(uri: &str) -> Option<String> {
    let (scheme, rest) = uri.split_once("//")?;
    let at = rest.split(['/', '?', '#']).next()?.rfind('@')?;
    let (user, _) = rest[..at].split_once(':')?;
    Some(format!("{scheme}//{user}:{HIDDEN}{}", &rest[at..]))
}

/// The default printer. A peer's control characters would drive the terminal.
pub(super) fn print(direction: char, line: &str) {
    let line = line.strip_suffix('\r').unwrap_or(line);
    let line = line.replace(
        |character: char| character.is_control() && character != '\t',
        "\u{fffd}",
    );
    // A closed standard output is no reason to fail a request.
    let _ = writeln!(io::stdout(), "{direction} {line}");
}
