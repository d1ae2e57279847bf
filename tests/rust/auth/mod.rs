//! Authentication, on both sides.

mod domains;
mod failing;
mod subclasses;

use bisque::{AuthDomain, Server, Status, prelude::*};

/// A server that names the request's user in the header `User`.
fn guarded(domain: &impl IsA<AuthDomain>) -> Server {
    let server = Server::new();
    server.add_auth_domain(domain);
    server.add_handler(None, |_, message, _, _| {
        let user = message.auth_user().unwrap_or_default();
        message.response_headers().append("User", user.as_str());
        message.set_status(Status::OK, None);
    });
    server
}

/// Gets `url` with the login that it holds. Returns the user that the server saw.
async fn user_at(session: &bisque::Session, url: &str, login: &str) -> Option<String> {
    let url = url.replace("//", &format!("//{login}@"));
    let message = bisque::Message::new(bisque::Method::GET, &url).unwrap();
    session.send_and_read_future(&message).await.unwrap();
    message.response_headers().one("User")
}
