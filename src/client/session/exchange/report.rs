//! Passing the events of a protocol on to the message's signals and to the features.

use std::time::Duration;

use super::{Exchange, enabled};
use crate::client::{
    Message,
    feature::Hooks,
    message::{Measure, signals},
    proto::{self, Observer, Sent, UploadReporter},
};

impl Observer for Exchange {
    fn message(&self) -> &Message {
        &self.message
    }

    fn timeout(&self) -> Option<Duration> {
        self.settings.connect.timeout()
    }

    fn check_cancelled(&self) -> Result<(), glib::Error> {
        Exchange::check_cancelled(self)
    }

    fn wrote(&self, sent: &Sent) -> Result<(), glib::Error> {
        report(&self.message, self.features(), sent);
        self.check_cancelled()
    }

    fn got_informational(&self) -> Result<(), glib::Error> {
        let message = &self.message;
        signals::GOT_INFORMATIONAL.emit(message);
        self.features().for_each(|it| it.got_informational(message));
        if !proto::is_final(message.status()) {
            message.clear_response();
        }
        self.check_cancelled()
    }

    fn upload_reporter(&self) -> UploadReporter {
        let (message, features) = (self.message.clone(), self.features.clone());
        Box::new(move |sent| report(&message, enabled(&features, &message), sent))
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
