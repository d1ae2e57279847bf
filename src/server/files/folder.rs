//! The handler that serves a folder, and nothing outside it.
//!
//! A path is checked twice: as text, so that each file has one spelling for the auth domains, and
//! after it is opened, by asking the kernel where it led. No link, and no rename in between, can
//! fool the second check, because the file that is sent is the one that was checked.

use std::{
    ffi::OsStr,
    io,
    os::unix::ffi::OsStrExt,
    path::{Path, PathBuf},
};

use gio::prelude::*;

use crate::{
    Method, ServerMessage, Status, gobject::LOG_DOMAIN, http::percent, prelude::ServerExt,
    runtime::PathHandle, server::routes::Handler,
};

const INDEX: &str = "index.html";

/// The handler for `folder` at `prefix`. `None`, with a critical, if the folder is not local.
pub(in crate::server) fn handler(prefix: Option<&str>, folder: &gio::File) -> Option<Handler> {
    let Some(root) = folder.path() else {
        critical!("cannot serve {}, which is not a local folder", folder.uri());
        return None;
    };
    let prefix = prefix.unwrap_or_default().trim_end_matches('/').to_owned();
    Some(Handler::new(move |server, message, path, _| {
        if ![Method::GET, Method::HEAD].contains(&message.method()) {
            message.response_headers().replace("Allow", "GET, HEAD");
            return message.set_status(Status::METHOD_NOT_ALLOWED, None);
        }
        let is_raw = server.raw_paths();
        let relative = (path.strip_prefix(&*prefix)).and_then(|rest| relative_path(rest, is_raw));
        let found = relative.map_or(Ok(Found::Nothing), |relative| {
            find(&root, &relative, path.ends_with('/'))
        });
        match found {
            Ok(Found::File(handle, name)) => {
                super::respond(message, &gio::File::for_path(handle.alias()), &name);
            }
            Ok(Found::Folder) => redirect_to_folder(message, path, is_raw),
            Ok(Found::Nothing) => message.set_status(Status::NOT_FOUND, None),
            Err(error) => {
                glib::g_message!(LOG_DOMAIN, "cannot serve from {root:?}: {error}");
                message.set_status(Status::INTERNAL_SERVER_ERROR, None);
            }
        }
    }))
}

enum Found {
    /// A file, and the name by which it was asked for.
    File(PathHandle, PathBuf),
    /// A folder with an index, whose path lacks the final slash.
    Folder,
    Nothing,
}

/// The file that the part of a request's path after the prefix names, if that is plain.
fn relative_path(rest: &str, is_raw: bool) -> Option<PathBuf> {
    // The prefix `/files` also covers `/files2`.
    let mut segments = rest.strip_suffix('/').unwrap_or(rest).split('/');
    segments.next().filter(|first| first.is_empty())?;
    segments
        .map(|segment| {
            let name = match is_raw {
                true => percent::decode(segment.as_bytes())?,
                false => segment.as_bytes().into(),
            };
            let is_plain = !name.is_empty() && !name.contains(&b'/') && !name.contains(&0);
            (is_plain && !is_hidden(&name)).then(|| OsStr::from_bytes(&name).to_owned())
        })
        .collect()
}

/// This covers `.` and `..` too. The exception is that of RFC 8615.
fn is_hidden(name: &[u8]) -> bool {
    name.starts_with(b".") && name != b".well-known"
}

fn find(root: &Path, relative: &Path, has_slash: bool) -> io::Result<Found> {
    // The root is looked up each time, since a deployment may replace it.
    let Some(root) = PathHandle::open(root)? else {
        return Ok(Found::Nothing);
    };
    let index = relative.join(INDEX);
    let name = if has_slash { &index } else { relative };
    Ok(match open_within(&root, name)? {
        Some(handle) if !handle.is_folder()? => Found::File(handle, name.to_owned()),
        Some(_) if !has_slash && open_within(&root, &index)?.is_some() => Found::Folder,
        _ => Found::Nothing,
    })
}

/// Follows `relative`, and gives what it leads to if that is within `root` and not hidden.
fn open_within(root: &PathHandle, relative: &Path) -> io::Result<Option<PathHandle>> {
    let Some(handle) = root.open_from(&Path::new(".").join(relative))? else {
        return Ok(None);
    };
    let is_within = (handle.real_path()?.strip_prefix(root.real_path()?))
        .is_ok_and(|inner| !inner.iter().any(|name| is_hidden(name.as_bytes())));
    Ok(is_within.then_some(handle))
}

/// Adds the slash, without which the index's relative links would miss.
fn redirect_to_folder(message: &ServerMessage, path: &str, is_raw: bool) {
    let mut location = String::new();
    percent::encode(&mut location, path.as_bytes(), |byte| {
        byte.is_ascii_alphanumeric() || b"/-._~".contains(&byte) || is_raw && byte == b'%'
    });
    location.push('/');
    if let Some(query) = message.parsed_target().and_then(|target| target.query()) {
        location.push('?');
        percent::encode(&mut location, query.as_bytes(), |it| it.is_ascii_graphic());
    }
    message.response_headers().replace("Location", location);
    message.set_status(Status::MOVED_PERMANENTLY, None);
}
