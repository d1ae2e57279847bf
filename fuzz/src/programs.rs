//! A server and a client with every feature that reads what a peer sends.

use std::{cell::RefCell, path::Path};

use bisque::{
    AuthDomainBasic, AuthDomainDigest, AuthNTLM, Cache, CacheType, ContentSniffer, CookieJar,
    HSTSEnforcer, Logger, LoggerLogLevel, Server, Session, SessionBuilder, Status,
    WebsocketConnection, WebsocketDataType, prelude::*,
};

pub const MAX_BODY_SIZE: u64 = 100_000;

/// A WebSocket request, whose last field is left open.
pub const UPGRADE: &[u8] =
    b"GET /socket HTTP/1.1\r\nHost: h\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n\
      Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n\
      Sec-WebSocket-Extensions: permessage-deflate";

/// Echoes bodies, and the messages of `/socket`. Guards `/basic` and `/digest`.
pub fn server() -> Server {
    let server = Server::builder().http2_enabled(true).build();
    server.add_handler(None, |_, message, path, _| {
        assert!(!path.split('/').any(|segment| segment == ".."));
        assert!(!path.starts_with("/digest"), "no input knows the password");
        message.uri();
        message.set_status(Status::OK, None);
        message.set_response(Some("text/plain"), "0123456789");
        message
            .response_body()
            .append_bytes(&message.request_body().flatten());
    });
    let sockets = RefCell::new(Vec::new());
    server.add_websocket_handler(
        Some("/socket"),
        None,
        &["a", "b"],
        move |_, _, _, socket| {
            echo(socket);
            sockets.borrow_mut().push(socket.clone());
        },
    );

    let basic = AuthDomainBasic::builder("a").add_path("/basic").build();
    basic.set_auth_callback(|_, _, user, _| user == "a");
    server.add_auth_domain(&basic);
    let digest = AuthDomainDigest::builder("a").add_path("/digest").build();
    digest.set_auth_callback(|_, _, user| Some(AuthDomainDigest::encode_password(user, "a", "b")));
    server.add_auth_domain(&digest);
    server
}

/// Sends each message back, which puts the agreed extensions to work in both directions.
pub fn echo(socket: &WebsocketConnection) {
    socket.set_max_total_message_size(MAX_BODY_SIZE);
    socket.connect_message(|socket, kind, data| {
        assert!(data.len() as u64 <= MAX_BODY_SIZE);
        assert!(kind != WebsocketDataType::Text || str::from_utf8(data).is_ok());
        // The peer may have closed already.
        let _ = socket.send_message(kind, data);
    });
}

pub fn session(builder: SessionBuilder, cache: &Path) -> Session {
    let session = builder.max_response_body_size(MAX_BODY_SIZE).build();
    let logger = Logger::new(LoggerLogLevel::Body);
    logger.set_printer(|_, _, _, line| assert!(!line.contains(['\n', '\0'])));
    session.add_feature(&logger);
    session.add_feature(&Cache::new(Some(cache), CacheType::SingleUser));
    for feature in [
        AuthNTLM::static_type(),
        ContentSniffer::static_type(),
        CookieJar::static_type(),
        HSTSEnforcer::static_type(),
    ] {
        session.add_feature_by_type(feature);
    }
    session
}
