//! The interface, on Bisque.

use std::cell::RefCell;

use bisque::{
    AuthDomainBasic, AuthDomainDigest, Message, Server, ServerMessage, Session, Status,
    WebsocketConnection, WebsocketDataType, prelude::*,
};

use super::*;
use crate::harness::{certificate, listen, tls_database};

pub struct Bisque;

fn session() -> Session {
    Session::builder()
        .tls_database(Some(&tls_database()))
        .proxy_resolver(None)
        .build()
}

fn websocket(object: &glib::Object) -> &WebsocketConnection {
    object.downcast_ref().unwrap()
}

fn respond(message: &ServerMessage, answer: Answer) {
    message.set_status(Status::from(answer.status), None);
    for (name, value) in answer.headers {
        message.response_headers().append(name, value);
    }
    for chunk in answer.chunks.iter().filter(|chunk| !chunk.is_empty()) {
        message.response_body().append(chunk);
    }
    message.response_body().complete();
    if answer.late {
        message.pause();
        let message = message.clone();
        glib::spawn_future_local(async move { message.unpause() });
    }
}

impl Library for Bisque {
    fn serve(tls: bool) -> (glib::Object, glib::Uri) {
        let server = Server::new();
        if tls {
            server.set_tls_certificate(&certificate("server"));
        }
        server.add_handler(None, |_, message, path, query| {
            if path != "/echo" {
                let name = query.and_then(|query| query.get("name"));
                let body = message.request_body().flatten();
                respond(
                    message,
                    site(message.method().as_ref(), path, name.as_deref(), &body),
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
                connection.connect_message(|connection, kind, data| {
                    connection.send_message(kind, data).unwrap()
                });
                open.borrow_mut().push(connection.clone());
            },
        );

        let basic = AuthDomainBasic::builder(REALM).add_path("/basic").build();
        basic.set_auth_callback(|_, _, _, password| password == PASSWORD);
        server.add_auth_domain(&basic);
        let digest = AuthDomainDigest::builder(REALM).add_path("/digest").build();
        digest.set_auth_callback(|_, _, user| {
            Some(AuthDomainDigest::encode_password(user, REALM, PASSWORD))
        });
        server.add_auth_domain(&digest);

        listen(&server);
        (server.clone().upcast(), server.uris().remove(0))
    }

    async fn fetch(
        base: &glib::Uri,
        request: &Request,
        observe: impl FnOnce(&glib::Object, &glib::Object),
    ) -> Reply {
        let uri = base.parse_relative(request.path, base.flags()).unwrap();
        let (session, message) = (session(), Message::from_uri(request.method, &uri).unwrap());
        for (name, value) in &request.headers {
            message.request_headers().append(name, value);
        }
        if let Some(body) = &request.body {
            let stream = gio::MemoryInputStream::from_bytes(&body.into());
            message.set_request_body(
                None,
                &stream,
                (!request.chunked).then_some(body.len() as u64),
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
            .send_and_read_future(&message)
            .await
            .unwrap()
            .to_vec();
        Reply {
            status: message.status().code(),
            body,
        }
    }

    async fn connect(uri: &glib::Uri) -> glib::Object {
        let (session, message) = (session(), Message::from_uri("GET", uri).unwrap());
        session.add_feature_by_type(bisque::WebsocketExtensionManager::static_type());
        let connection = session
            .websocket_connect_future(&message, None, &["chat"])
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
        websocket(object).send_message(kind, data).unwrap();
    }

    fn close(object: &glib::Object, code: u16, reason: &str) {
        websocket(object).close(code, reason);
    }

    fn outcome(object: &glib::Object) -> (u16, String, Vec<String>) {
        let connection = websocket(object);
        let extensions = connection
            .extensions()
            .iter()
            .map(|extension| extension.type_().to_string())
            .collect();
        (
            connection.close_code().unwrap(),
            connection.close_data().as_deref().unwrap_or("").to_owned(),
            extensions,
        )
    }
}
