//! A program that knows only the `soup3` crate, for the tests to run on Bisque's shared library.
//!
//! It serves and fetches one request. It prints what arrives, then its own memory map.

use std::{error::Error, fs};

use soup::{glib, prelude::*};

fn main() -> Result<(), Box<dyn Error>> {
    let server = soup::Server::builder().build();
    let domain = soup::AuthDomainBasic::builder().realm("test").build();
    domain.set_auth_callback(|_, _, _, password| password == "secret");
    domain.add_path("/");
    server.add_auth_domain(&domain);
    server.add_handler(Some("/"), |_, message, _, query| {
        let text = format!("Hello, {}!", query["name"]);
        message.set_status(200, None);
        message.set_response(Some("text/plain"), soup::MemoryUse::Copy, text.as_bytes());
        let headers = message.response_headers().expect("a message has headers");
        headers.append("Set-Cookie", "visited=yes");
    });
    server.listen_local(0, soup::ServerListenOptions::IPV4_ONLY)?;
    let uri = server.uris()[0].parse_relative("?name=user", glib::UriFlags::NONE)?;

    let (session, jar) = (soup::Session::new(), soup::CookieJar::new());
    session.add_feature(&jar);
    let message = soup::Message::from_uri("GET", &uri);
    message.connect_authenticate(|_, auth, retrying| {
        if !retrying {
            auth.authenticate("user", "secret");
        }
        false
    });
    let reply = session.send_and_read_future(&message, glib::Priority::DEFAULT);
    let body = glib::MainContext::default().block_on(reply)?;

    println!("{} {}", message.status_code(), str::from_utf8(&body)?);
    println!("{}", jar.cookies(&uri, true).unwrap_or_default());
    print!("{}", fs::read_to_string("/proc/self/maps")?);
    Ok(())
}
