//! Dates.

use bisque::{DateFormat, date, glib::DateTime};
use proptest::prelude::*;

use super::seeded;

#[test]
fn every_format_and_zone_names_the_same_moment() {
    for text in [
        "Saturday, 6-Nov-04 8:9:7 GMT",
        "Sat Nov  6 08:09:07 2004",
        "06 NOV 104 08:09:07",
        "Sat, 06 Nov 2004 03:09:07 EST",
        "Sat, 06 Nov 2004 01:09:07 PDT",
        "Sat, 06 Nov 2004 09:39:07 +01:30",
        "Fri, 05 Nov 2004 23:09:07 -0900",
        "Sam,\t006 Nov 2004 08: 09:07",
        "06 Nov 2004 08:09:07 +2400",
        "06 Nov 2004 08:09:07 +0:180",
        "06 Nov 2004 08:09:07 -10000",
    ] {
        assert_eq!(
            date::parse(text).unwrap().to_unix(),
            1_099_728_547,
            "{text}"
        );
    }
}

#[test]
fn the_last_possible_dates_times_and_zones_are_read() {
    for (text, moment) in [
        ("29 Feb 2004 23:59:59", "Sun, 29 Feb 2004 23:59:59 GMT"),
        (
            "01 Nov 2004 23:59:00 +2359",
            "Mon, 01 Nov 2004 00:00:00 GMT",
        ),
        ("31 Dec 9999 23:59:59", "Fri, 31 Dec 9999 23:59:59 GMT"),
    ] {
        let parsed = date::parse(text).unwrap();
        assert_eq!(date::format(&parsed, DateFormat::Http), moment);
    }
}

#[test]
fn impossible_dates_and_times_are_none() {
    for text in [
        "",
        "29 Feb 2003 08:09:07",
        "00 Nov 2004 08:09:07",
        "06 Nov 0000 08:09:07",
        "06 Nov 12004 08:09:07",
        "06 Nov 2004 24:09:07",
        "06 Nov 2004 08:60:07",
        "06 Nov 2004 08:09:60",
        "31 Dec 9999 23:59:59 -0100",
    ] {
        assert!(date::parse(text).is_none(), "{text}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_written_date_parses_back(second in -62_135_596_800..=253_402_300_799i64) {
        for format in [DateFormat::Http, DateFormat::Cookie] {
            let text = date::format(&DateTime::from_unix_utc(second).unwrap(), format);
            prop_assert_eq!(date::parse(text).map(|date| date.to_unix()), Some(second));
        }
    }
}
