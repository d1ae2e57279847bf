//! A domain's code may panic or be misused, and no request gets in for that.

use bisque::{AuthDomainBasic, Message, Session, Status, prelude::*, subclass::prelude::*};

use super::guarded;
use crate::harness::*;

/// The status of a request with a login. Only a handler gives 200.
async fn status_behind(domain: &AuthDomainBasic) -> Status {
    let server = guarded(domain);
    let message = Message::new("GET", &listen(&server).url("/")).unwrap();
    (message.request_headers()).append("Authorization", "Basic YTpi");
    Session::new().send_and_read_future(&message).await.unwrap();
    message.status()
}

#[test]
fn a_panic_in_a_filter_or_a_callback_is_a_500() {
    let setups: [fn(&AuthDomainBasic); 5] = [
        |domain| domain.set_filter(|_, _| panic!("in the filter")),
        |domain| domain.set_auth_callback(|_, _, _, _| panic!("in the callback")),
        |domain| domain.set_generic_auth_callback(|_, _, _| panic!("in the generic callback")),
        |domain| {
            domain.set_auth_callback(|domain, message, _, _| {
                domain.defer_to(message, async { Some("ada".into()) });
                panic!("after deferring");
            });
        },
        |domain| {
            domain.set_auth_callback(|domain, message, _, _| {
                domain.defer_to(message, async { panic!("in the future") });
                true
            });
        },
    ];
    for setup in setups {
        run(async move || {
            let domain = AuthDomainBasic::builder("r").add_path("/").build();
            setup(&domain);
            assert_eq!(status_behind(&domain).await, Status::INTERNAL_SERVER_ERROR);
        });
    }
}

#[test]
fn safe_code_cannot_make_an_address_a_callback() {
    run(async || {
        let domain = AuthDomainBasic::builder("r").add_path("/").build();
        assert!(!domain.has_property("auth-callback"));
        let spec = glib::ParamSpecPointer::builder("auth-callback").build();
        let address: glib::Pointer = std::ptr::dangling_mut();
        domain.imp().set_property(0, &address.to_value(), &spec);
        assert_eq!(status_behind(&domain).await, Status::UNAUTHORIZED);
    });
}
