//! A server that greets, and echoes what is posted to /echo.
//!
//!     cargo run --example server [PORT]

use std::{env, error::Error};

use bisque::{Method, Server, ServerListenOptions, Status, glib, prelude::*};

fn main() -> Result<(), Box<dyn Error>> {
    let port = env::args().nth(1).map_or(Ok(0), |port| port.parse())?;
    let server = Server::new();

    server.add_handler(Some("/"), |_server, message, _path, query| {
        let name = query.and_then(|query| query.get("name"));
        let text = format!("Hello, {}!\n", name.as_deref().unwrap_or("world"));
        message.set_response(Some("text/plain; charset=utf-8"), text);
        message.set_status(Status::OK, None);
    });

    server.add_handler(Some("/echo"), |_server, message, _path, _query| {
        if message.method() != Method::POST {
            message.response_headers().replace("Allow", "POST");
            message.set_status(Status::METHOD_NOT_ALLOWED, None);
            return;
        }
        message.set_response(
            Some("application/octet-stream"),
            message.request_body().flatten(),
        );
        message.set_status(Status::OK, None);
    });

    server.listen_local(port, ServerListenOptions::IPV4_ONLY)?;
    println!("Listening on {}", server.uris()[0]);
    glib::MainLoop::new(None, false).run();
    Ok(())
}
