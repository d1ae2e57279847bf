//! `RetryPolicy`, the feature that sends a request again after a passing failure.

mod rules;

use std::time::Duration;

use glib::{prelude::*, subclass::prelude::*};

use crate::SessionFeature;

glib::wrapper! {
    /// Sends an idempotent request again after a failure that may pass.
    ///
    /// Those are the statuses 408, 429, 502, 503 and 504, and a connection that cannot be made,
    /// breaks or falls silent before the response's head. The waits double, with jitter, and last
    /// at least as long as `Retry-After` says. If a wait would be longer than [`Self::max_delay`]
    /// or pass the message's deadline, the program gets the last response or error at once.
    ///
    /// ```
    /// use bisque::{RetryPolicy, Session, prelude::*};
    ///
    /// let retries = RetryPolicy::new();
    /// retries.set_max_retries(5);
    /// Session::new().add_feature(&retries);
    /// ```
    pub struct RetryPolicy(ObjectSubclass<imp::RetryPolicy>) @implements SessionFeature;
}

impl RetryPolicy {
    /// A policy with the default settings.
    pub fn new() -> Self {
        glib::Object::new()
    }

    /// How often one message is sent again at most.
    pub fn max_retries(&self) -> u32 {
        self.imp().backoff.lock().max_retries
    }

    /// Sets the most retries. It starts as 3.
    pub fn set_max_retries(&self, count: u32) {
        self.set_property("max-retries", count);
    }

    /// The longest that the first wait lasts, unless the server asks for more.
    pub fn initial_delay(&self) -> Duration {
        self.imp().backoff.lock().initial_delay
    }

    /// Sets the first wait. It starts as half a second.
    pub fn set_initial_delay(&self, delay: Duration) {
        self.set_property("initial-delay", delay.as_secs_f64());
    }

    /// The longest that any wait lasts.
    pub fn max_delay(&self) -> Duration {
        self.imp().backoff.lock().max_delay
    }

    /// Sets the longest wait. It starts as 30 seconds.
    pub fn set_max_delay(&self, delay: Duration) {
        self.set_property("max-delay", delay.as_secs_f64());
    }
}

impl Default for RetryPolicy {
    fn default() -> Self {
        Self::new()
    }
}

mod imp {
    use std::sync::LazyLock;

    use glib::{ParamSpec, ParamSpecUInt, Value};
    use parking_lot::Mutex;

    use super::{rules::Backoff, *};
    use crate::{Message, client::feature::Hooks, gobject::seconds};

    #[derive(Default)]
    pub struct RetryPolicy {
        pub(super) backoff: Mutex<Backoff>,
    }

    #[glib::object_subclass]
    impl ObjectSubclass for RetryPolicy {
        const NAME: &'static str = type_name!("RetryPolicy");
        type Type = super::RetryPolicy;
        type Interfaces = (SessionFeature,);
    }

    impl ObjectImpl for RetryPolicy {
        fn properties() -> &'static [ParamSpec] {
            static PROPERTIES: LazyLock<[ParamSpec; 3]> = LazyLock::new(|| {
                let defaults = Backoff::default();
                [
                    ParamSpecUInt::builder("max-retries")
                        .default_value(defaults.max_retries)
                        .build(),
                    seconds::property("initial-delay", Some(defaults.initial_delay)),
                    seconds::property("max-delay", Some(defaults.max_delay)),
                ]
            });
            &*PROPERTIES
        }

        fn property(&self, _: usize, property: &ParamSpec) -> Value {
            let backoff = self.backoff.lock();
            match property.name() {
                "max-retries" => backoff.max_retries.into(),
                "initial-delay" => backoff.initial_delay.as_secs_f64().into(),
                _ => backoff.max_delay.as_secs_f64().into(),
            }
        }

        fn set_property(&self, _: usize, value: &Value, property: &ParamSpec) {
            let mut backoff = self.backoff.lock();
            let delay = || value.get().ok().and_then(seconds::to_duration);
            match property.name() {
                "max-retries" => backoff.max_retries = value.get().unwrap_or_default(),
                "initial-delay" => backoff.initial_delay = delay().unwrap_or_default(),
                _ => backoff.max_delay = delay().unwrap_or_default(),
            }
        }
    }

    impl Hooks for RetryPolicy {
        fn retry_delay(
            &self,
            message: &Message,
            error: Option<&glib::Error>,
            retries: u32,
        ) -> Option<Duration> {
            let asked = match error {
                Some(error) if rules::is_transient_error(error) => Duration::ZERO,
                None if rules::is_transient_status(message.status()) => {
                    rules::retry_after(message.response_headers()).unwrap_or_default()
                }
                _ => return None,
            };
            (self.backoff.lock()).delay(retries, asked, glib::random_double())
        }
    }
}
