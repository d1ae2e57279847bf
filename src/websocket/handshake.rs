//! The opening handshake, as the header fields that each end writes and reads.

use base64::{Engine, engine::general_purpose::STANDARD as BASE64};
use glib::{Type, prelude::*};

use super::{
    ExtensionTypes, WebsocketConnectionType, WebsocketError, WebsocketExtension,
    ext::WebsocketExtensionExt,
};
use crate::{HttpVersion, MessageHeaders, Method, Params, Status, header};

const KEY: &str = "Sec-WebSocket-Key";
const ACCEPT: &str = "Sec-WebSocket-Accept";
const VERSION: &str = "Sec-WebSocket-Version";
const EXTENSIONS: &str = "Sec-WebSocket-Extensions";
pub(crate) const PROTOCOL: &str = "Sec-WebSocket-Protocol";

const KNOWN_VERSION: &str = "13";
const KEY_SIZE: usize = 16;

/// What one end requires of a handshake. Without an origin or protocols, any is accepted.
#[derive(Clone, Copy)]
pub(crate) struct HandshakeOptions<'a> {
    pub(crate) origin: Option<&'a str>,
    pub(crate) protocols: &'a [&'a str],
    pub(crate) extensions: &'a [Type],
}

/// Makes `request` a client's handshake.
pub(crate) fn offer(
    request: &MessageHeaders,
    options: HandshakeOptions<'_>,
) -> Result<(), glib::Error> {
    let mut key = [0; KEY_SIZE];
    fill_randomly(&mut key);
    let protocols = Vec::from_iter(
        options
            .protocols
            .iter()
            .copied()
            .filter(|it| !it.is_empty()),
    );
    let extensions = Vec::from_iter(
        named(options.extensions)
            .map(|(token, type_)| token + &instance(type_).request_params().unwrap_or_default()),
    );
    set_upgrade(request);
    set(request, KEY, &BASE64.encode(key))?;
    set(request, VERSION, KNOWN_VERSION)?;
    set(request, "Origin", options.origin.unwrap_or_default())?;
    set(request, PROTOCOL, &protocols.join(", "))?;
    request.remove(EXTENSIONS);
    set(request, EXTENSIONS, &extensions.join(", "))
}

/// Checks a server's response, and returns the extensions that it accepted.
pub(crate) fn verify(
    request: &MessageHeaders,
    status: Status,
    response: &MessageHeaders,
    supported: &[Type],
) -> Result<Vec<WebsocketExtension>, glib::Error> {
    if status == Status::BAD_REQUEST {
        return Err(bad(&tr!("The server refused the WebSocket handshake")));
    }
    if status != Status::SWITCHING_PROTOCOLS || !is_upgrade(response) {
        return Err(not_websocket(&tr!(
            "The server ignored the WebSocket handshake"
        )));
    }
    let expected = request.one(KEY).map(|key| accept_key(&key));
    if expected.is_none() || response.list(ACCEPT) != expected {
        return Err(bad(&tr!("The server's Sec-WebSocket-Accept is wrong")));
    }
    if let Some(protocol) = response.list(PROTOCOL)
        && !items(request, PROTOCOL).contains(&protocol)
    {
        return Err(bad(&tr!(
            "The server chose a protocol that was not offered"
        )));
    }
    let mut unused = Vec::from_iter(named(supported));
    let accept = |item: &String| {
        let (name, params) = split(item);
        let at = (unused
            .iter()
            .position(|(token, _)| token.eq_ignore_ascii_case(name)))
        .ok_or_else(|| bad(&tr!("The server chose an extension that was not offered")))?;
        configured(unused.remove(at).1, WebsocketConnectionType::Client, params)
    };
    items(response, EXTENSIONS).iter().map(accept).collect()
}

/// What a server agrees to.
pub(crate) struct Agreement {
    key: String,
    protocol: Option<String>,
    pub(crate) extensions: Vec<WebsocketExtension>,
}

/// Checks a client's request.
pub(crate) fn check_request(
    method: &Method,
    version: HttpVersion,
    request: &MessageHeaders,
    options: HandshakeOptions<'_>,
) -> Result<Agreement, glib::Error> {
    if *method != Method::GET || version != HttpVersion::Http11 || !is_upgrade(request) {
        return Err(not_websocket("A WebSocket handshake was expected"));
    }
    if !request.header_equals(VERSION, KNOWN_VERSION) {
        return Err(bad("The WebSocket version is not supported"));
    }
    let key = (request.list(KEY))
        .filter(|key| BASE64.decode(key).is_ok_and(|key| key.len() == KEY_SIZE))
        .ok_or_else(|| bad("The Sec-WebSocket-Key is invalid"))?;
    if (options.origin).is_some_and(|origin| !request.header_equals("Origin", origin)) {
        let text = "The origin of the WebSocket is not allowed";
        return Err(glib::Error::new(WebsocketError::BadOrigin, text));
    }
    Ok(Agreement {
        key,
        protocol: choose_protocol(request, options.protocols)?,
        extensions: choose_extensions(request, options.extensions)?,
    })
}

impl Agreement {
    /// Writes the fields of the 101 response.
    pub(crate) fn write(&self, response: &MessageHeaders) -> Result<(), glib::Error> {
        let extensions = Vec::from_iter(self.extensions.iter().filter_map(|extension| {
            let token = WebsocketExtension::token_of(extension.type_())?;
            Some(token + &extension.response_params().unwrap_or_default())
        }));
        set(response, EXTENSIONS, &extensions.join(", "))?;
        set(
            response,
            PROTOCOL,
            self.protocol.as_deref().unwrap_or_default(),
        )?;
        set_upgrade(response);
        set(response, ACCEPT, &accept_key(&self.key))
    }
}

/// Writes the fields of a response to a request that [`check_request`] refused, and returns its status.
pub(crate) fn refuse(error: &glib::Error, response: &MessageHeaders) -> Status {
    response.replace("Connection", "close");
    if error.matches(WebsocketError::BadOrigin) {
        return Status::FORBIDDEN;
    }
    response.replace(VERSION, KNOWN_VERSION);
    Status::BAD_REQUEST
}

/// The server's first protocol that the client has too.
fn choose_protocol(request: &MessageHeaders, ours: &[&str]) -> Result<Option<String>, glib::Error> {
    if ours.is_empty() || !request.contains(PROTOCOL) {
        return Ok(None);
    }
    let theirs = items(request, PROTOCOL);
    (ours
        .iter()
        .find(|&ours| theirs.iter().any(|theirs| theirs == ours)))
    .map(|&protocol| Some(protocol.into()))
    .ok_or_else(|| bad("None of the WebSocket protocols is supported"))
}

/// Takes the first workable offer of each extension. One whose offers all fail is an error.
fn choose_extensions(
    request: &MessageHeaders,
    supported: &[Type],
) -> Result<Vec<WebsocketExtension>, glib::Error> {
    let offers = items(request, EXTENSIONS);
    let mut chosen = Vec::new();
    for (token, type_) in named(supported) {
        let mut outcome = None;
        for (place, (name, params)) in offers.iter().map(|offer| split(offer)).enumerate() {
            if name.eq_ignore_ascii_case(&token) && !matches!(outcome, Some(Ok(_))) {
                let attempt = configured(type_, WebsocketConnectionType::Server, params);
                outcome = Some(attempt.map(|extension| (place, extension)));
            }
        }
        chosen.extend(outcome.transpose()?);
    }
    chosen.sort_by_key(|&(place, _)| place);
    chosen.dedup_by_key(|&mut (place, _)| place);
    Ok(chosen.into_iter().map(|(_, extension)| extension).collect())
}

fn configured(
    type_: Type,
    role: WebsocketConnectionType,
    params: &str,
) -> Result<WebsocketExtension, glib::Error> {
    let params = Params::parse_semi_strict(params)
        .ok_or_else(|| bad("A parameter of a WebSocket extension is repeated"))?;
    let extension = instance(type_);
    extension.configure(role, &params)?;
    Ok(extension)
}

/// The types that can take part in a handshake, with their names.
fn named(types: &[Type]) -> impl Iterator<Item = (String, Type)> {
    let usable = types.iter().filter(|&&type_| ExtensionTypes::admits(type_));
    usable.filter_map(|&type_| {
        let token = WebsocketExtension::token_of(type_);
        if token.is_none() {
            critical!("The WebSocket extension {type_} has no name, so it is left out");
        }
        Some((token?, type_))
    })
}

fn instance(type_: Type) -> WebsocketExtension {
    (glib::Object::with_type(type_).downcast()).expect("`named` gives only extensions")
}

/// An extension's name and its parameters.
fn split(item: &str) -> (&str, &str) {
    let (name, params) = item.split_once(';').unwrap_or((item, ""));
    (name.trim_end(), params)
}

fn items(headers: &MessageHeaders, name: &str) -> Vec<String> {
    header::parse_list(headers.list(name).unwrap_or_default())
}

/// An empty value leaves the field as the program set it.
fn set(headers: &MessageHeaders, name: &str, value: &str) -> Result<(), glib::Error> {
    if value.is_empty() {
        return Ok(());
    }
    (headers.try_replace(name, value)).map_err(|error| bad(&format!("Cannot set {name}: {error}")))
}

fn set_upgrade(headers: &MessageHeaders) {
    headers.replace("Upgrade", "websocket");
    if !headers.header_contains("Connection", "upgrade") {
        headers.append("Connection", "Upgrade");
    }
}

fn is_upgrade(headers: &MessageHeaders) -> bool {
    headers.header_contains("Upgrade", "websocket")
        && headers.header_contains("Connection", "upgrade")
}

fn accept_key(key: &str) -> String {
    let mut sha1 = glib::Checksum::new(glib::ChecksumType::Sha1).expect("GLib has SHA-1");
    sha1.update(key.as_bytes());
    sha1.update(b"258EAFA5-E914-47DA-95CA-C5AB0DC85B11");
    BASE64.encode(sha1.digest())
}

/// Keys must be unpredictable but are not secret, so GLib's generator can stand in for the system's.
pub(super) fn fill_randomly(bytes: &mut [u8]) {
    if getrandom::fill(bytes).is_err() {
        bytes.fill_with(|| glib::random_int() as u8);
    }
}

fn bad(text: &str) -> glib::Error {
    glib::Error::new(WebsocketError::BadHandshake, text)
}

fn not_websocket(text: &str) -> glib::Error {
    glib::Error::new(WebsocketError::NotWebsocket, text)
}
