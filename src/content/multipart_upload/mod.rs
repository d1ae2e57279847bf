//! A multipart request body whose parts are read while it is sent.

mod body;

use std::sync::Arc;

use gio::{IOErrorEnum, prelude::*, subclass::prelude::*};
use glib::Bytes;

use self::body::{Piece, Pieces};
use crate::{Message, MessageHeaders, MessageHeadersType, Multipart, form};

glib::wrapper! {
    /// A multipart request body whose parts are files or streams. Sending it takes constant memory.
    ///
    /// ```no_run
    /// use bisque::{Message, MultipartUpload, Session, form, gio, prelude::*};
    ///
    /// # async fn example() -> Result<(), bisque::glib::Error> {
    /// let upload = MultipartUpload::new(form::MIME_TYPE_MULTIPART);
    /// upload.append_form_string("title", "Holiday");
    /// upload.append_form_file("video", None, None, &gio::File::for_path("holiday.webm"))?;
    ///
    /// let message = Message::new("POST", "https://example.org/videos")?;
    /// message.set_request_body_from_upload(&upload);
    /// Session::new().send_and_read_future(&message).await?;
    /// # Ok(())
    /// # }
    /// ```
    pub struct MultipartUpload(ObjectSubclass<imp::MultipartUpload>);
}

mod imp {
    use std::sync::OnceLock;

    use parking_lot::Mutex;

    use super::*;

    #[derive(Default)]
    pub struct MultipartUpload {
        pub(super) media_type: OnceLock<String>,
        pub(super) parts: Mutex<Vec<(MessageHeaders, Piece)>>,
    }

    #[glib::object_subclass]
    impl ObjectSubclass for MultipartUpload {
        const NAME: &'static str = type_name!("MultipartUpload");
        type Type = super::MultipartUpload;
    }

    impl ObjectImpl for MultipartUpload {}
}

impl MultipartUpload {
    /// An empty body of a type such as `multipart/form-data`.
    pub fn new(media_type: &str) -> Self {
        let upload: Self = glib::Object::new();
        upload.imp().media_type.get_or_init(|| media_type.into());
        upload
    }

    /// Adds a text field of a form.
    pub fn append_form_string(&self, control_name: &str, text: &str) {
        let headers = form_headers(control_name, None, None);
        self.append(headers, Piece::Bytes(text.as_bytes().into()));
    }

    /// Adds a file of a form. Without `filename` or `content_type`, they follow from the file's name.
    ///
    /// This call asks for the file's size, and fails unless it is a regular file. The file is open
    /// only while its part is sent, and the message fails if the size is then another.
    pub fn append_form_file(
        &self,
        control_name: &str,
        filename: Option<&str>,
        content_type: Option<&str>,
        file: &impl IsA<gio::File>,
    ) -> Result<(), glib::Error> {
        let (file, flags) = (file.as_ref(), gio::FileQueryInfoFlags::NONE);
        let info = file.query_info(
            "standard::type,standard::size",
            flags,
            gio::Cancellable::NONE,
        )?;
        if !info.has_attribute("standard::size") || info.file_type() != gio::FileType::Regular {
            let text = format!("“{}” is not a regular file", file.parse_name());
            return Err(glib::Error::new(IOErrorEnum::NotRegularFile, &text));
        }
        let own_name = file.basename().unwrap_or_default();
        let guess = gio::content_type_guess(Some(&own_name), None).0;
        let own_type = gio::content_type_get_mime_type(&guess);
        let headers = form_headers(
            control_name,
            Some(filename.unwrap_or(&own_name.to_string_lossy())),
            content_type.or(own_type.as_deref()),
        );
        self.append(
            headers,
            Piece::File(file.clone(), info.size().unsigned_abs()),
        );
        Ok(())
    }

    /// Adds a file of a form, which is read from a stream as in [`Self::append_part`].
    pub fn append_form_stream(
        &self,
        control_name: &str,
        filename: Option<&str>,
        content_type: Option<&str>,
        stream: &impl IsA<gio::InputStream>,
        length: Option<u64>,
    ) {
        let headers = form_headers(control_name, filename, content_type);
        self.append(headers, Piece::of_stream(stream.as_ref(), length));
    }

    /// Adds a part with a copy of `headers`, and `length` bytes of `stream`, or else all of it.
    ///
    /// If the message restarts, a stream that can seek is rewound. The stream is not closed.
    pub fn append_part(
        &self,
        headers: &MessageHeaders,
        stream: &impl IsA<gio::InputStream>,
        length: Option<u64>,
    ) {
        let copy = MessageHeaders::new(MessageHeadersType::Multipart);
        for (name, value) in headers.iter_bytes() {
            copy.append(&name, value);
        }
        self.append(copy, Piece::of_stream(stream.as_ref(), length));
    }

    fn append(&self, headers: MessageHeaders, content: Piece) {
        self.imp().parts.lock().push((headers, content));
    }

    /// Sets the `Content-Type` of `headers`, and returns the parts with the text between them.
    fn to_pieces(&self, headers: &MessageHeaders) -> Pieces {
        let (media_type, parts) = (self.imp().media_type.get(), self.imp().parts.lock().clone());
        let mut outline = Multipart::new(media_type.map_or(form::MIME_TYPE_MULTIPART, |it| it));
        for (headers, _) in &parts {
            outline.append_part(headers, &Bytes::from_static(b""));
        }
        // The outline's pieces alternate between such text and an empty content.
        let mut pieces: Vec<_> =
            (outline.to_pieces(headers).into_iter().map(Piece::Bytes)).collect();
        for (place, (_, content)) in pieces.iter_mut().skip(1).step_by(2).zip(parts) {
            *place = content;
        }
        Pieces(pieces.into())
    }
}

impl Message {
    /// Sets the body to the parts that `upload` has now, and sets `Content-Type`.
    ///
    /// The request has a `Content-Length` if the length of every part is known.
    pub fn set_request_body_from_upload(&self, upload: &MultipartUpload) {
        let pieces = upload.to_pieces(self.request_headers());
        let length = pieces.length();
        self.set_request_source(Arc::new(pieces), length);
    }
}

fn form_headers(name: &str, filename: Option<&str>, content_type: Option<&str>) -> MessageHeaders {
    let mut disposition = format!("form-data; name={}", quoted(name));
    if let Some(filename) = filename {
        disposition += &format!("; filename={}", quoted(filename));
    }
    let headers = MessageHeaders::new(MessageHeadersType::Multipart);
    headers.append("Content-Disposition", disposition);
    if let Some(content_type) = content_type {
        headers.append("Content-Type", content_type);
    }
    headers
}

/// Writes a name in UTF-8, as browsers do, since a form must not use `filename*` (RFC 7578, 4.2).
fn quoted(name: &str) -> String {
    let mut text = String::from('"');
    for character in name.chars() {
        match character {
            '"' | '\0'..' ' | '\x7f' => text += &format!("%{:02X}", u32::from(character)),
            '\\' => text += r"\\",
            _ => text.push(character),
        }
    }
    text + "\""
}
