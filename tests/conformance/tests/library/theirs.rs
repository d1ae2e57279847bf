//! The interface, on the system's libsoup.

use std::cell::RefCell;

use glib::translate::*;
use soup::{
    AuthDomainBasic, AuthDomainDigest, Message, Server, ServerListenOptions, ServerMessage,
    Session, WebsocketConnection, WebsocketDataType, prelude::*,
};

use super::*;
use crate::harness::{certificate, tls_database};

pub struct Libsoup;

fn session() -> Session {
    let session = Session::builder().tls_database(&tls_database()).build();
    session.set_proxy_resolver(gio::ProxyResolver::NONE);
    session
}

fn websocket(object: &glib::Object) -> &WebsocketConnection {
    object.downcast_ref().unwrap()
}

fn respond(message: &ServerMessage, answer: Answer) {
    message.set_status(answer.status.into(), None);
    for (name, value) in answer.headers {
        message.response_headers().unwrap().append(name, value);
    }
    let body = message.response_body().unwrap();
    for chunk in answer.chunks.iter().filter(|chunk| !chunk.is_empty()) {
        body.append_bytes(&chunk.into());
    }
    body.complete();
    if answer.late {
        message.pause();
        let message = message.clone();
        glib::spawn_future_local(async move { message.unpause() });
    }
}

impl Library for Libsoup {
    fn serve(tls: bool) -> (glib::Object, glib::Uri) {
        let server = Server::builder().build();
        let mut options = ServerListenOptions::IPV4_ONLY;
        if tls {
            server.set_tls_certificate(&certificate("server"));
            options |= ServerListenOptions::HTTPS;
        }
        server.add_handler(None, |_, message, path, query| {
            if path != "/echo" {
                let body = message.request_body().unwrap().flatten().unwrap();
                respond(
                    message,
                    site(
                        &message.method().unwrap(),
                        path,
                        query.get("name").copied(),
                        &body,
                    ),
                );
            }
        });

        let open = RefCell::new(Vec::new());
        server.add_websocket_handler(
            Some("/echo"),
            None,
            &["chat"],
            move |_, _, _, connection| {
                connection.set_max_incoming_payload_size(0);
                if soup::check_version(3, 8, 0) {
                    connection.set_property("max-total-message-size", 0u64);
                }
                connection.connect_message(|connection, kind, data| {
                    Self::send(
                        connection.upcast_ref(),
                        kind == soup::ffi::SOUP_WEBSOCKET_DATA_TEXT,
                        data,
                    );
                });
                open.borrow_mut().push(connection.clone());
            },
        );

        let basic = AuthDomainBasic::builder().realm(REALM).build();
        basic.add_path("/basic");
        basic.set_auth_callback(|_, _, _, password| password == PASSWORD);
        server.add_auth_domain(&basic);
        let digest = AuthDomainDigest::builder().realm(REALM).build();
        digest.add_path("/digest");
        digest.set_auth_callback(|_, _, user| {
            AuthDomainDigest::encode_password(user, REALM, PASSWORD).map(Into::into)
        });
        server.add_auth_domain(&digest);

        server.listen_local(0, options).unwrap();
        (server.clone().upcast(), server.uris().remove(0))
    }

    async fn fetch(
        base: &glib::Uri,
        request: &Request,
        observe: impl FnOnce(&glib::Object, &glib::Object),
    ) -> Reply {
        let uri = base.parse_relative(request.path, base.flags()).unwrap();
        let (session, message) = (session(), Message::from_uri(request.method, &uri));
        for (name, value) in &request.headers {
            message.request_headers().unwrap().append(name, value);
        }
        if let Some(body) = &request.body {
            let stream = gio::MemoryInputStream::from_bytes(&body.into());
            message.set_request_body(
                None,
                Some(&stream),
                if request.chunked {
                    -1
                } else {
                    body.len() as isize
                },
            );
        }
        let password = request.password;
        message.connect_authenticate(move |_, auth, retrying| {
            if let Some(password) = password.filter(|_| !retrying) {
                auth.authenticate(USER, password);
            }
            false
        });
        observe(session.upcast_ref(), message.upcast_ref());
        let body = session
            .send_and_read_future(&message, glib::Priority::DEFAULT)
            .await
            .unwrap()
            .to_vec();
        Reply {
            status: message.status_code().try_into().unwrap(),
            body,
        }
    }

    async fn connect(uri: &glib::Uri) -> glib::Object {
        let (session, message) = (session(), Message::from_uri("GET", uri));
        session.add_feature_by_type(soup::WebsocketExtensionManager::static_type());
        let connection = session
            .websocket_connect_async_future(&message, None, &["chat"], glib::Priority::DEFAULT)
            .await
            .unwrap();
        connection.set_max_incoming_payload_size(0);
        connection.upcast()
    }

    fn send(object: &glib::Object, is_text: bool, data: &glib::Bytes) {
        let kind = if is_text {
            WebsocketDataType::Text
        } else {
            WebsocketDataType::Binary
        };
        let (connection, data) = (websocket(object).as_ptr(), data.to_glib_none().0);
        // SAFETY: both pointers are borrowed from live values. The crate has no binding for this.
        unsafe {
            soup::ffi::soup_websocket_connection_send_message(connection, kind.into_glib(), data)
        };
    }

    fn close(object: &glib::Object, code: u16, reason: &str) {
        websocket(object).close(code, Some(reason));
    }

    fn outcome(object: &glib::Object) -> (u16, String, Vec<String>) {
        let connection = websocket(object);
        let extensions = connection
            .extensions()
            .iter()
            .map(|extension| extension.type_().to_string())
            .collect();
        (
            connection.close_code(),
            connection.close_data().unwrap_or_default().into(),
            extensions,
        )
    }
}
