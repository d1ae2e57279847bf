//! The place of cookie jars and HSTS enforcers among a program's handlers.
//!
//! In libsoup a feature connects to a message when that is queued. So handlers that
//! came earlier can still change the jar, and later ones find it up to date.

use glib::prelude::*;

use super::Exchange;
use crate::{
    client::{
        Message,
        feature::{Attached, Hooks, Rank},
        message::signals,
    },
    http::Name,
};

/// The features that a message's own `got-headers` handler calls.
#[derive(Default)]
struct Stores {
    is_connected: bool,
    features: Vec<Attached>,
}

fn is_store(hooks: &dyn Hooks) -> bool {
    matches!(hooks.rank(), Rank::Cookies | Rank::Hsts)
}

fn store_response(message: &Message) {
    for attached in message.with_state(|stores: &mut Stores| stores.features.clone()) {
        if !message.is_feature_disabled(attached.feature.type_()) {
            attached.hooks().got_headers(message);
        }
    }
}

impl Exchange {
    fn stores(&self) -> impl Iterator<Item = &Attached> {
        self.features.iter().filter(|it| is_store(it.hooks()))
    }

    pub(super) fn connect_stores(&self) {
        let features: Vec<_> = self.stores().cloned().collect();
        let replace = |stores: &mut Stores| {
            stores.features = features;
            !std::mem::replace(&mut stores.is_connected, true)
        };
        if self.stores().next().is_some() && self.message.with_state(replace) {
            signals::GOT_HEADERS.connect(&self.message, store_response);
        }
    }

    pub(super) fn disconnect_stores(&self) {
        if self.stores().next().is_some() {
            self.message
                .with_state(|stores: &mut Stores| stores.features.clear());
        }
    }

    /// The features that see a response after every `got-headers` handler.
    pub(super) fn features_after_handlers(&self) -> impl Iterator<Item = &dyn Hooks> {
        self.features().filter(|hooks| !is_store(*hooks))
    }

    /// A `starting` handler finds the cookies on the request. It may replace them there, or in the jar.
    pub(super) fn starting(&self) {
        let message = &self.message;
        self.features().for_each(|hooks| hooks.starting(message));
        let cookies = || (message.request_headers().lock().one(Name::Cookie)).map(<[u8]>::to_vec);
        let before = signals::STARTING.has_handlers(message).then(cookies);
        signals::STARTING.emit(message);
        if before.is_some_and(|before| before == cookies()) {
            (self.features().filter(|it| it.rank() == Rank::Cookies))
                .for_each(|jar| jar.starting(message));
        }
    }
}
