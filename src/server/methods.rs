//! Which request methods the shared library serves.
//!
//! C programs keep a request's method after its message has gone, since libsoup interns it.
//! Interned strings are never freed, so clients may add only so many.

use std::sync::atomic::{AtomicUsize, Ordering};

use glib::Quark;

use crate::{Method, limits};

/// Methods that are served however many others were invented.
const WELL_KNOWN: [&str; 4] = [
    // IANA's registry.
    "ACL BASELINE-CONTROL BIND CHECKIN CHECKOUT CONNECT COPY DELETE GET HEAD LABEL LINK LOCK \
     MERGE MKACTIVITY MKCALENDAR MKCOL MKREDIRECTREF MKWORKSPACE MOVE OPTIONS ORDERPATCH PATCH \
     POST PRI PROPFIND PROPPATCH PUT QUERY REBIND REPORT SEARCH TRACE UNBIND UNCHECKOUT UNLINK \
     UNLOCK UPDATE UPDATEREDIRECTREF VERSION-CONTROL *",
    // UPnP.
    "M-POST M-SEARCH NOTIFY SUBSCRIBE UNSUBSCRIBE",
    // Caches and Icecast.
    "BAN PURGE REFRESH SOURCE",
    // RTSP's, which AirPlay sends over HTTP.
    "ANNOUNCE DESCRIBE FLUSH GET_PARAMETER PAUSE PLAY RECORD SETUP SET_PARAMETER TEARDOWN",
];

static INVENTED: AtomicUsize = AtomicUsize::new(0);

/// Whether a client's `method` may be shown to the program. If so, and it is new, it is counted.
pub(super) fn admit(method: &Method) -> bool {
    // A Rust program owns its copy of the name.
    if !cfg!(feature = "capi") || method.is_standard() {
        return true;
    }
    let name = method.as_str();
    let mut well_known = WELL_KNOWN.iter().flat_map(|names| names.split(' '));
    if Quark::try_from_str(name).is_some() || well_known.any(|known| known == name) {
        return true;
    }
    let count = |count| (count < limits::INVENTED_METHODS).then_some(count + 1);
    let has_room = name.len() <= limits::INVENTED_METHOD_SIZE
        && (INVENTED.fetch_update(Ordering::Relaxed, Ordering::Relaxed, count)).is_ok();
    has_room.then(|| Quark::from_str(name)).is_some()
}
