//! The date functions.

use glib::DateTime;

use crate::{DateFormat, capi::prelude::*, date};

get_types! {
    soup_date_format_get_type => DateFormat,
}

#[unsafe(no_mangle)]
extern "C" fn soup_date_time_new_from_http_string(date_string: RawStr) -> Owned<DateTime> {
    args!(date_string);
    // As in libsoup, whose programs add to a date without checking for the end of the calendar.
    (date::parse(date_string).filter(|date| date.year() < 9999)).into()
}

#[unsafe(no_mangle)]
extern "C" fn soup_date_time_to_string(date: Ref<DateTime>, format: Enum<DateFormat>) -> OwnedStr {
    args!(date, format);
    date::format(&date, format).into()
}
