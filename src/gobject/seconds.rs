//! Properties that hold a duration, in seconds as a double.

use std::time::Duration;

use glib::{ParamSpec, ParamSpecDouble};

/// Stands for a duration that is not set.
const UNSET: f64 = -1.0;

/// A property without a `default` starts as -1, and can be set to that again.
pub(crate) fn property(name: &str, default: Option<Duration>) -> ParamSpec {
    ParamSpecDouble::builder(name)
        .minimum(default.map_or(UNSET, |_| 0.0))
        .maximum(f64::INFINITY)
        .default_value(from_duration(default))
        .build()
}

pub(crate) fn from_duration(duration: Option<Duration>) -> f64 {
    duration.as_ref().map_or(UNSET, Duration::as_secs_f64)
}

/// `None` for a negative number or NaN. Only 0 gives a duration of zero, which often means no limit.
pub(crate) fn to_duration(seconds: f64) -> Option<Duration> {
    let least = Duration::from_nanos((seconds > 0.0).into());
    (seconds >= 0.0)
        .then(|| Duration::try_from_secs_f64(seconds).map_or(Duration::MAX, |it| it.max(least)))
}
