//! `SoupCompressionDictionaryRequest`, and the functions of `SoupMessage` that go with it.

use glib::Bytes;

use crate::{CompressionDictionaryRequest, Message, capi::prelude::*};

get_types! {
    soup_compression_dictionary_request_get_type => CompressionDictionaryRequest,
}

#[unsafe(no_mangle)]
extern "C" fn soup_compression_dictionary_request_set_dictionary(
    request: Obj<CompressionDictionaryRequest>,
    dictionary: Ref<Bytes>,
) {
    args!(request, dictionary);
    request.set_dictionary(&dictionary);
}

#[unsafe(no_mangle)]
extern "C" fn soup_compression_dictionary_request_cancel(
    request: Obj<CompressionDictionaryRequest>,
) {
    args!(request);
    request.cancel();
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_get_compression_dictionary_hash(msg: Obj<Message>) -> Lent<Bytes> {
    args!(msg);
    msg.compression_dictionary_hash().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_compression_dictionary_hash(
    msg: Obj<Message>,
    hash: Opt<Ref<Bytes>>,
) {
    args!(msg, hash);
    msg.set_compression_dictionary_hash(hash.as_deref());
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_get_compression_dictionary_id(msg: Obj<Message>) -> LentStr {
    args!(msg);
    msg.compression_dictionary_id().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_message_set_compression_dictionary_id(msg: Obj<Message>, id: Opt<Str>) {
    args!(msg, id);
    msg.set_compression_dictionary_id(id);
}
