//! Answering with a file.

mod conditions;
pub(super) mod folder;

use std::path::Path;

use gio::{Cancellable, FileInfo, FileQueryInfoFlags, FileType, IOErrorEnum, prelude::*};
use glib::DateTime;

use super::ServerMessage;
use crate::{DateFormat, Status, date, gobject::LOG_DOMAIN};

const ATTRIBUTES: &str = "standard::type,standard::size,time::modified,time::modified-usec";

impl ServerMessage {
    /// Answers with `file`, and sets the status.
    ///
    /// The response gets a `Content-Type` from the file's name, an `ETag` and a `Last-Modified`,
    /// unless it has them already. Conditional requests get 304 or 412, and ranges are served.
    /// What is missing or is not a regular file gets 404, and what may not be read 403.
    ///
    /// The file is opened before this returns, so open a remote one from another thread. Never
    /// build its path from a request: [`add_folder_handler`] does that safely.
    ///
    /// [`add_folder_handler`]: crate::prelude::ServerExt::add_folder_handler
    pub fn set_response_file(&self, file: &impl IsA<gio::File>) {
        let file = file.as_ref();
        respond(self, file, &file.basename().unwrap_or_default());
    }
}

/// Answers with the content of `file`, and with the media type of `name`.
fn respond(message: &ServerMessage, file: &gio::File, name: &Path) {
    message.take_response_stream();
    let (stream, info) = match open(file) {
        Ok(opened) => opened,
        Err(error) => return message.set_status(status_for(&error, name), None),
    };

    let headers = message.response_headers();
    let set_default = |name, value: String| {
        if !headers.contains(name) {
            headers.replace(name, value);
        }
    };
    if let Some(modified) = modification_time(&info) {
        set_default("ETag", entity_tag(&info));
        set_default("Last-Modified", date::format(&modified, DateFormat::Http));
    }
    let status = conditions::evaluate(&message.method(), message.request_headers(), headers);
    if status != Status::PRECONDITION_FAILED {
        set_default("Content-Type", media_type(name));
    }
    if status == Status::OK {
        message.set_response_stream(None, &stream, info.size().try_into().ok());
    }
    // A server on another thread takes the stream over only when nobody else holds it.
    drop(stream);
    message.set_status(status, None);
}

fn open(file: &gio::File) -> Result<(gio::FileInputStream, FileInfo), glib::Error> {
    // Before opening, which would block on a FIFO.
    let info = file.query_info(ATTRIBUTES, FileQueryInfoFlags::NONE, Cancellable::NONE)?;
    if !info.has_attribute("standard::type") {
        // gio reports a file that it may not look at without any attributes.
        let text = "The file is not accessible";
        return Err(glib::Error::new(IOErrorEnum::PermissionDenied, text));
    }
    if info.file_type() != FileType::Regular {
        let text = "Not a regular file";
        return Err(glib::Error::new(IOErrorEnum::NotRegularFile, text));
    }
    let stream = file.read(Cancellable::NONE)?;
    // The file may have been replaced in between, so the stream's own answer is the better one.
    let info = (stream.query_info(ATTRIBUTES, Cancellable::NONE)).unwrap_or(info);
    Ok((stream, info))
}

fn status_for(error: &glib::Error, name: &Path) -> Status {
    match error.kind() {
        Some(
            IOErrorEnum::NotFound
            | IOErrorEnum::NotRegularFile
            | IOErrorEnum::NotDirectory
            | IOErrorEnum::IsDirectory
            | IOErrorEnum::FilenameTooLong
            | IOErrorEnum::InvalidFilename
            | IOErrorEnum::TooManyLinks,
        ) => Status::NOT_FOUND,
        Some(IOErrorEnum::PermissionDenied) => Status::FORBIDDEN,
        _ => {
            glib::g_message!(LOG_DOMAIN, "cannot serve {name:?}: {error}");
            Status::INTERNAL_SERVER_ERROR
        }
    }
}

/// A time in the future counts as now (RFC 9110, 8.8.2.1). A resource has none.
fn modification_time(info: &FileInfo) -> Option<DateTime> {
    let seconds = (info.has_attribute("time::modified"))
        .then(|| info.attribute_uint64("time::modified").cast_signed())?;
    DateTime::from_unix_utc(seconds.min(glib::real_time() / 1_000_000)).ok()
}

/// It leaves out the inode, so that copies of a file on several machines can share a tag.
fn entity_tag(info: &FileInfo) -> String {
    let seconds = info.attribute_uint64("time::modified");
    let microseconds = info.attribute_uint32("time::modified-usec");
    format!("\"{seconds:x}.{microseconds:x}-{:x}\"", info.size())
}

/// The table is built in, since gio's answer varies with the system, and servers often lack its data.
fn media_type(name: &Path) -> String {
    match mime_guess::from_path(name).first_raw() {
        Some(text) if text.starts_with("text/") => format!("{text}; charset=utf-8"),
        other => other.unwrap_or("application/octet-stream").into(),
    }
}
