//! `SoupWebsocketExtension` and its subclass for compression.

use glib::Bytes;

use crate::{
    WebsocketConnectionType, WebsocketExtension, WebsocketExtensionDeflate,
    capi::{
        http::{OwnedTable, TableArg},
        prelude::*,
    },
};

get_types! {
    soup_websocket_extension_get_type => WebsocketExtension,
    soup_websocket_extension_deflate_get_type => WebsocketExtensionDeflate,
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_extension_class_set_name(
    class: Option<&mut glib::Class<WebsocketExtension>>,
    name: Str,
) {
    args!(class, name);
    class.as_mut().set_name(name);
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_extension_configure(
    extension: Obj<WebsocketExtension>,
    connection_type: Enum<WebsocketConnectionType>,
    params: Opt<TableArg>,
    error: ErrorOut,
) -> Bool {
    args!(extension, connection_type, params);
    let params = params.map(|entries| entries.params()).unwrap_or_default();
    error.succeeded(extension.configure(connection_type, &params))
}

getters! {
    extension: Obj<WebsocketExtension>;
    soup_websocket_extension_get_params -> OwnedTable = extension.params();
    soup_websocket_extension_get_request_params -> OwnedStr = extension.request_params();
    soup_websocket_extension_get_response_params -> OwnedStr = extension.response_params();
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_extension_process_outgoing_message(
    extension: Obj<WebsocketExtension>,
    header: Option<&mut u8>,
    payload: Given<Bytes>,
    error: ErrorOut,
) -> Owned<Bytes> {
    args!(payload, extension, header);
    error
        .report(extension.process_outgoing_message(header, payload))
        .into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_extension_process_incoming_message(
    extension: Obj<WebsocketExtension>,
    header: Option<&mut u8>,
    payload: Given<Bytes>,
    error: ErrorOut,
) -> Owned<Bytes> {
    args!(payload, extension, header);
    error
        .report(extension.process_incoming_message(header, payload))
        .into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_websocket_extension_process_incoming_message_with_limit(
    extension: Obj<WebsocketExtension>,
    header: Option<&mut u8>,
    payload: Given<Bytes>,
    max_output_size: u64,
    error: ErrorOut,
) -> Owned<Bytes> {
    args!(payload, extension, header);
    let result = extension.process_incoming_message_with_limit(header, payload, max_output_size);
    error.report(result).into()
}
