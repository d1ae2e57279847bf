//! `SoupContentSniffer`.

use crate::{
    ContentSniffer, Message,
    capi::{http::OwnedTable, prelude::*},
};

get_types! {
    soup_content_sniffer_get_type => ContentSniffer,
}

#[unsafe(no_mangle)]
extern "C" fn soup_content_sniffer_new() -> Owned<ContentSniffer> {
    ContentSniffer::new().into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_content_sniffer_sniff(
    sniffer: Obj<ContentSniffer>,
    msg: Obj<Message>,
    buffer: Ref<glib::Bytes>,
    params: Out<OwnedTable>,
) -> OwnedStr {
    args!(sniffer, msg, buffer);
    let (media_type, found) = sniffer.sniff(&msg, &buffer);
    params.set(msg.response_headers().content_type().and(Some(found)));
    media_type.into()
}
