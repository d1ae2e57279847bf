//! Lists and parameters.

use bisque::{MessageHeaders, MessageHeadersType, Params, header};
use proptest::{collection::btree_map, option, prelude::*};

use super::seeded;

#[test]
fn weights_sort_a_list_and_equal_items_keep_their_order() {
    let list = header::parse_quality_list(
        "a;q=0.5;x=1, b;level=1, c; q = 0.501, d;q=0.0001, e;q=1.0, f;q=2",
    );
    assert_eq!(list.acceptable, ["b;level=1", "e", "f;q=2", "c", "a"]);
    assert_eq!(list.unacceptable, ["d"]);
}

#[test]
fn a_token_within_quotes_or_another_token_is_not_in_the_list() {
    assert!(!header::contains(r#""a, close", closed"#, "close"));
    assert!(!header::contains_case_sensitive("Chat", "chat"));
}

#[test]
fn sloppy_parameters_are_read_as_libsoup_reads_them() {
    let params = Params::parse(r#" a = 1 , b= ,=3,c="x,\"y"z, A=2, flag, d="open"#);
    let expected = [
        ("a", Some("1")),
        ("b", Some("")),
        ("c", Some("x,\"y")),
        ("flag", None),
        ("d", Some("open")),
    ];
    assert_eq!(params, Params::from_iter(expected));
}

#[test]
fn an_encoded_value_wins_unless_it_is_broken() {
    for (encoded, value) in [
        ("utf-8'en'%C3%A9", "é"),
        ("ISO-8859-1''%E9", "é"),
        ("UTF-8''%E9", "é"),
        ("\"UTF-8''%C3%A9\"", "é"),
        ("UTF-8''%0", "plain"),
        ("UTF-8''%00", "plain"),
        ("KOI8-R''x", "plain"),
    ] {
        for list in [
            format!("a=plain; a*={encoded}"),
            format!("a*={encoded}; a=plain"),
        ] {
            assert_eq!(Params::parse_semi(&list).get("a"), Some(value), "{list}");
        }
    }
}

#[test]
fn the_strict_forms_refuse_a_repeated_name() {
    assert_eq!(Params::parse_strict("a=1, A=1"), None);
    assert_eq!(Params::parse_semi_strict("a; a*=UTF-8''x"), None);
    assert_eq!(Params::parse_strict("a=1, b=1").unwrap().len(), 2);
}

#[test]
fn a_quoted_parameter_stays_on_its_line() {
    let mut value = String::new();
    header::append_param_quoted(&mut value, "realm", "a\r\nB: c\0");
    assert_eq!(value, r#"realm="a  B: c ""#);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn written_parameters_parse_back(pairs in btree_map("[a-z]{1,4}", option::of("[ -~\té€]{0,10}"), 0..5)) {
        let (headers, params) = (MessageHeaders::new(MessageHeadersType::Response), Params::from_iter(pairs));
        headers.set_content_type("a/b", Some(&params));
        prop_assert_eq!(headers.content_type(), Some(("a/b".into(), params)));
    }
}
