//! Authentication of requests.

/// This module's part of the prelude.
pub(crate) mod ext {}

/// This module's part of the subclassing prelude.
pub(crate) mod impls {}

glib::wrapper! {
    /// The paths of a server that need credentials.
    pub struct AuthDomain(ObjectSubclass<imp::AuthDomain>);
}

mod imp {
    use glib::subclass::prelude::*;

    #[derive(Default)]
    pub struct AuthDomain;

    #[glib::object_subclass]
    impl ObjectSubclass for AuthDomain {
        const NAME: &'static str = type_name!("AuthDomain");
        const ABSTRACT: bool = true;
        type Type = super::AuthDomain;
    }

    impl ObjectImpl for AuthDomain {}
}

/// Whether a request may go on to the handlers.
pub(super) async fn admit(domains: &[AuthDomain], _: &super::ServerMessage) -> bool {
    domains.is_empty()
}
