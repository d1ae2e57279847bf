//! Waiting for a gio object that another thread is handing over.

use std::time::Duration;

use glib::object::IsA;

use crate::{gobject::Confined, runtime::sleep};

/// GObject does not report a dropped reference. So it is polled for, after pauses that double and
/// add up to a second.
const PAUSES: u32 = 10;

/// Like [`Confined::get`], but gives a thread that has just passed the object on a moment to drop it.
pub(crate) async fn take_over<T: IsA<glib::Object>>(
    object: &Confined<T>,
) -> Result<T, glib::Error> {
    for pause in 0..PAUSES {
        if let Ok(object) = object.get() {
            return Ok(object);
        }
        sleep(Duration::from_millis(1 << pause)).await;
    }
    object.get()
}
