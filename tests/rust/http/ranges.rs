//! `Range` and `Content-Range`.

use proptest::{collection::vec, prelude::*};

use super::{headers_with, seeded};

fn ranges(value: &str, length: u64) -> Option<Vec<(i64, i64)>> {
    let ranges = headers_with("Range", value).ranges(length)?;
    Some(
        ranges
            .iter()
            .map(|range| (range.start, range.end))
            .collect(),
    )
}

#[test]
fn ranges_are_cut_to_the_body_sorted_and_merged() {
    for (value, expected) in [
        ("bytes=-20", &[(0, 9)][..]),
        ("bytes=5-99999999999999999999", &[(5, 9)]),
        ("bytes = 7-, 20-30, 0-1, 2-3", &[(0, 1), (2, 3), (7, 9)]),
        ("bytes=4-5,0-8,1-2", &[(0, 8)]),
        ("bytes=0-1,x,5-1,-0", &[(0, 1)]),
        ("bytes=+1- 2", &[(1, 2)]),
        ("bytes=7", &[(7, 9)]),
        ("bytes=7--1", &[(7, 9)]),
    ] {
        assert_eq!(ranges(value, 10).unwrap(), expected, "{value}");
    }
}

#[test]
fn malformed_and_impossible_ranges_are_none() {
    for value in [
        "bytes=10-",
        "bytes=5-1",
        "bytes=-0",
        "bytes=-",
        "bytes=,",
        "bytes=1-2x",
        "lines=0-1",
    ] {
        assert_eq!(ranges(value, 10), None, "{value}");
    }
    assert_eq!(ranges("bytes=-1", 0), None);
}

#[test]
fn there_may_be_200_ranges() {
    let repeated = |count| ranges(&format!("bytes={}", "0-0,".repeat(count)), 10);
    assert_eq!(repeated(200), Some(vec![(0, 0)]));
    assert_eq!(repeated(201), None);
}

#[test]
fn an_impossible_content_range_is_none() {
    for value in [
        "bytes */10",
        "bytes 5-1/10",
        "bytes 0-10/10",
        "bytes -1-1/10",
        "bytes 0-1",
        "lines 0-1/2",
    ] {
        assert_eq!(
            headers_with("Content-Range", value).content_range(),
            None,
            "{value}"
        );
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn merged_ranges_cover_each_byte_asked_for_once(asked in vec((0..40i64, 0..9i64), 1..8)) {
        let specs: Vec<_> = asked.iter().map(|(start, more)| format!("{start}-{}", start + more)).collect();
        let merged = ranges(&format!("bytes={}", specs.join(",")), 30).unwrap_or_default();
        let is_asked = |byte: &i64| asked.iter().any(|&(start, more)| (start..=start + more).contains(byte));
        prop_assert!(merged.into_iter().flat_map(|(start, end)| start..=end).eq((0..30).filter(is_asked)));
    }
}
