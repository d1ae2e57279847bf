//! `SoupBodyInputStream` and `SoupBodyOutputStream`: HTTP/1 body framing over any gio stream.
//!
//! libsoup has these classes, and `SoupFilterInputStream`, in no header, so a program finds them by their GType names.
//! Connections use `wire::http1` directly.

mod filter;
mod input;
mod output;

use std::sync::LazyLock;

use glib::{ParamSpec, ParamSpecEnum, ParamSpecUInt64, Value, prelude::*};

use crate::{Encoding, codec::http1::Framing};

pub(crate) fn register() {
    Encoding::ensure_type();
    filter::FilterInputStream::ensure_type();
    input::BodyInputStream::ensure_type();
    output::BodyOutputStream::ensure_type();
}

/// The properties of either class.
struct Settings {
    encoding: Encoding,
    content_length: u64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            encoding: Encoding::None,
            content_length: 0,
        }
    }
}

impl Settings {
    /// Each class needs specifications of its own.
    const fn specifications() -> LazyLock<[ParamSpec; 2]> {
        LazyLock::new(|| {
            [
                ParamSpecEnum::builder_with_default("encoding", Encoding::None)
                    .construct_only()
                    .build(),
                ParamSpecUInt64::builder("content-length")
                    .construct_only()
                    .build(),
            ]
        })
    }

    fn get(&self, property: &ParamSpec) -> Value {
        match property.name() {
            "encoding" => self.encoding.to_value(),
            _ => self.content_length.to_value(),
        }
    }

    fn set(&mut self, property: &ParamSpec, value: &Value) {
        match property.name() {
            "encoding" => self.encoding = value.get().unwrap_or(Encoding::None),
            _ => self.content_length = value.get().unwrap_or_default(),
        }
    }

    fn framing(&self) -> Framing {
        match self.encoding {
            Encoding::Chunked => Framing::Chunked,
            Encoding::ContentLength => Framing::Length(self.content_length),
            Encoding::Eof => Framing::UntilClose,
            _ => Framing::Length(0),
        }
    }
}

fn ended_early() -> glib::Error {
    glib::Error::new(gio::IOErrorEnum::PartialInput, "The body ended early")
}

fn no_base_stream() -> glib::Error {
    glib::Error::new(gio::IOErrorEnum::NotInitialized, "There is no base stream")
}
