//! What the protocols report to a message and its features.

use std::sync::Arc;

use glib::prelude::*;

use super::Exchange;
use crate::{
    Status,
    client::{
        Message,
        feature::{Attached, Hooks},
        message::Measure,
        message::signals,
        proto::Sent,
    },
};

impl Exchange {
    pub(crate) fn wrote(&self, sent: &Sent) -> Result<(), glib::Error> {
        report(&self.message, self.features(), sent);
        self.check_cancelled()
    }

    pub(crate) fn reporter(&self) -> Reporter {
        Reporter {
            message: self.message.clone(),
            features: self.features.clone(),
        }
    }

    pub(crate) fn is_final(&self, status: Status) -> bool {
        // What follows a 101 need not be HTTP, whether or not anybody asked for it.
        !status.is_informational() || status == Status::SWITCHING_PROTOCOLS
    }

    pub(crate) fn got_informational(&self) -> Result<(), glib::Error> {
        signals::GOT_INFORMATIONAL.emit(&self.message);
        self.features()
            .for_each(|hooks| hooks.got_informational(&self.message));
        if !self.is_final(self.message.status()) {
            self.message.clear_response();
        }
        self.check_cancelled()
    }
}

/// Reports the part of a request that is written while its response is read.
pub(crate) struct Reporter {
    message: Message,
    features: Arc<[Attached]>,
}

impl Reporter {
    pub(crate) fn wrote(&self, sent: &Sent) {
        let is_enabled = |it: &&Attached| !self.message.is_feature_disabled(it.feature.type_());
        let features = self.features.iter().filter(is_enabled);
        report(&self.message, features.map(Attached::hooks), sent);
    }
}

fn report<'a>(message: &Message, features: impl Iterator<Item = &'a dyn Hooks>, sent: &Sent) {
    match sent {
        Sent::Part => {}
        Sent::Head { size } => {
            message.count(Measure::RequestHeaderBytesSent, *size);
            signals::WROTE_HEADERS.emit(message);
            features.for_each(|hooks| hooks.wrote_headers(message));
        }
        Sent::Data { data, framing } => {
            message.count(Measure::RequestBodyBytesSent, data.len() + framing);
            if !data.is_empty() {
                message.count(Measure::RequestBodySize, data.len());
                features.for_each(|hooks| hooks.wrote_body_data(message, data));
                signals::WROTE_BODY_DATA.emit_count(message, data.len() as u32);
            }
        }
        Sent::Whole => {
            signals::WROTE_BODY.emit(message);
            features.for_each(|hooks| hooks.wrote_body(message));
        }
    }
}

impl Message {
    /// Takes note of `size` bytes of the response body as it is on the wire, framing included.
    pub(crate) fn got_body_data(&self, size: usize) {
        if size > 0 {
            self.count(Measure::ResponseBodyBytesReceived, size);
            signals::GOT_BODY_DATA.emit_count(self, u32::try_from(size).unwrap_or(u32::MAX));
        }
    }
}
