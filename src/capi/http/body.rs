//! `SoupMessageBody`.

use glib::{Bytes, ffi};

use super::headers::Offset;
use crate::{MessageBody, capi::prelude::*, http::Chunk};

type Body = Ref<MessageBody>;

/// Who owns the data that a caller passes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, glib::Enum)]
#[cfg_attr(libsoup_names, enum_type(name = "SoupMemoryUse"))]
#[cfg_attr(not(libsoup_names), enum_type(name = "BisqueMemoryUse"))]
#[repr(i32)]
pub(in crate::capi) enum MemoryUse {
    #[enum_value(name = "SOUP_MEMORY_STATIC", nick = "static")]
    Static = 0,
    #[enum_value(name = "SOUP_MEMORY_TAKE", nick = "take")]
    Take = 1,
    #[enum_value(name = "SOUP_MEMORY_COPY", nick = "copy")]
    Copy = 2,
}

/// A `SoupMemoryUse` from C. Most responses pass one, so it is checked without asking GObject.
#[repr(transparent)]
pub(in crate::capi) struct Usage(std::ffi::c_int);

impl crate::capi::argument::Argument for Usage {
    type Checked = MemoryUse;

    fn check(self) -> Result<MemoryUse, &'static str> {
        let mut members = [MemoryUse::Static, MemoryUse::Take, MemoryUse::Copy].into_iter();
        (members.find(|member| *member as i32 == self.0)).ok_or("is out of range")
    }
}

impl MemoryUse {
    /// Makes a chunk of a caller's data. A small one is copied, which costs less than a `GBytes`.
    ///
    /// # Safety
    ///
    /// `start` and `data` are the same bytes, and they are owned as `self` says.
    pub(in crate::capi) unsafe fn chunk(self, start: *const u8, data: &[u8]) -> Chunk {
        // SAFETY: as the caller vouches.
        unsafe {
            let bytes = match self {
                Self::Take => ffi::g_bytes_new_take(start.cast_mut().cast(), data.len()),
                Self::Static if data.len() > Chunk::INLINE_SIZE => {
                    ffi::g_bytes_new_static(start.cast(), data.len())
                }
                Self::Static | Self::Copy => return Chunk::copy_of(data),
            };
            Bytes::from_glib_full(bytes).into()
        }
    }
}

get_types! {
    soup_memory_use_get_type => MemoryUse,
    soup_message_body_get_type => MessageBody,
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_body_new() -> Owned<MessageBody> {
    MessageBody::new().into()
}

getters! {
    body: Body;
    soup_message_body_ref -> Owned<MessageBody> = MessageBody::clone(&body);
    soup_message_body_get_accumulate -> Bool = body.accumulates();
    soup_message_body_flatten -> Owned<Bytes> = body.flatten();
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_body_unref(body: Given<MessageBody>) {
    args!(body);
    drop(body);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_body_set_accumulate(body: Body, accumulate: Bool) {
    args!(body);
    body.set_accumulate(accumulate.into());
}

#[unsafe(no_mangle)]
unsafe extern "C" fn soup_message_body_append(
    body: Body,
    usage: Usage,
    start: *const u8,
    length: usize,
) {
    // SAFETY: the caller passes `length` bytes.
    let data = unsafe { Data::new(start, length) };
    args!(body, usage, data);
    // SAFETY: the caller says who owns them.
    body.append_chunk(unsafe { usage.chunk(start, data) });
}

#[unsafe(no_mangle)]
unsafe extern "C" fn soup_message_body_append_take(body: Body, start: *const u8, length: usize) {
    // SAFETY: the caller passes `length` bytes.
    let data = unsafe { Data::new(start, length) };
    args!(body, data);
    // SAFETY: the caller gives them up.
    body.append_chunk(unsafe { MemoryUse::Take.chunk(start, data) });
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_body_append_bytes(body: Body, buffer: Ref<Bytes>) {
    args!(body, buffer);
    body.append_bytes(&buffer);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_body_truncate(body: Body) {
    args!(body);
    body.truncate();
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_body_complete(body: Body) {
    args!(body);
    body.complete();
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_body_get_chunk(body: Body, offset: Offset) -> Owned<Bytes> {
    args!(body, offset);
    body.chunk(offset).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_body_got_chunk(body: Body, chunk: Ref<Bytes>) {
    args!(body, chunk);
    body.got_chunk(&chunk);
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_body_wrote_chunk(body: Body, chunk: Ref<Bytes>) {
    args!(body, chunk);
    body.wrote_chunk(&chunk);
}
