//! Both libraries read the same from generated headers, sloppy ones included.

use std::{collections::BTreeMap, ffi::c_char, ptr};

use bisque::{MessageHeaders, MessageHeadersType, Params, date, head, header};
use glib::{ffi::GHashTable, translate::*};
use proptest::{prelude::*, string::string_regex, test_runner::RngSeed};
use soup::ffi;

type Fields = Vec<(String, String)>;
type ParamMap = BTreeMap<String, Option<String>>;

/// Few letters, so that names repeat.
const TOKEN: &str = "[a-bA-B1_-]{1,2}";
const QUOTED: &str = r#""([a-b ,;=]|\\["\\a]){0,5}""#;
const BLANKS: &str = "[ \t]{0,2}";
const END: &str = "\r?\n";

fn matching(pattern: String) -> impl Strategy<Value = String> {
    string_regex(&pattern).unwrap()
}

fn list(item: &str, separator: char) -> impl Strategy<Value = String> + use<> {
    let item = format!("{BLANKS}({item})?{BLANKS}");
    matching(format!("{item}({separator}{item}){{0,5}}"))
}

fn parameters(separator: char) -> impl Strategy<Value = String> {
    let value = format!("{BLANKS}={BLANKS}({TOKEN}|{QUOTED})?");
    list(
        &format!("{TOKEN}({value})?|{TOKEN}\\*=(UTF-8''%C3%A9|iso-8859-1'en'%E9)a?"),
        separator,
    )
}

fn fields() -> String {
    let value = format!("{BLANKS}({TOKEN}|[ -~é]{{0,8}}){BLANKS}");
    format!("(({TOKEN}:{value}|Connection: {TOKEN}){END}([ \t]{TOKEN}{END})?|{TOKEN}{END}){{0,5}}")
}

fn their_fields(headers: &soup::MessageHeaders) -> Fields {
    let mut fields = Vec::new();
    headers.foreach(|name, value| fields.push((name.to_owned(), value.to_owned())));
    by_name(fields)
}

/// libsoup lists the names that it knows first. Bisque keeps the order of the wire.
fn by_name(mut fields: Fields) -> Fields {
    fields.sort_by_key(|(name, _)| name.to_lowercase());
    fields
}

fn their_headers(name: &str, value: &str) -> soup::MessageHeaders {
    let headers = soup::MessageHeaders::new(soup::MessageHeadersType::Request);
    headers.append(name, value);
    headers
}

fn our_headers(name: &str, value: &str) -> MessageHeaders {
    let headers = MessageHeaders::new(MessageHeadersType::Request);
    headers.append(name, value);
    headers
}

/// The crate binds none of the functions that return parameters.
fn their_params(
    parse: unsafe extern "C" fn(*const c_char) -> *mut GHashTable,
    text: &str,
) -> Option<ParamMap> {
    // SAFETY: the parsers return NULL, or a table of strings to strings or NULL that is ours to free.
    unsafe {
        let table = parse(text.to_glib_none().0).as_mut()?;
        let keys: Vec<String> =
            FromGlibPtrContainer::from_glib_container(glib::ffi::g_hash_table_get_keys(table));
        let entries = keys.iter().map(|key| {
            let key_pointer: Stash<*const c_char, _> = key.to_glib_none();
            let value = glib::ffi::g_hash_table_lookup(table, key_pointer.0.cast());
            (key.to_lowercase(), from_glib_none(value.cast::<c_char>()))
        });
        let map = entries.collect();
        ffi::soup_header_free_param_list(table);
        Some(map)
    }
}

fn our_params(params: Params) -> ParamMap {
    let entries = params.iter();
    entries
        .map(|(name, value)| (name.to_lowercase(), value.map(str::to_owned)))
        .collect()
}

fn their_quality_list(text: &str) -> (Vec<String>, Vec<String>) {
    let mut unacceptable = ptr::null_mut();
    // SAFETY: both results are lists of strings that are ours to free.
    unsafe {
        let acceptable =
            ffi::soup_header_parse_quality_list(text.to_glib_none().0, &mut unacceptable);
        (
            FromGlibPtrContainer::from_glib_full(acceptable),
            FromGlibPtrContainer::from_glib_full(unacceptable),
        )
    }
}

fn their_ranges(text: &str, total: i64) -> Option<Vec<(i64, i64)>> {
    let headers = their_headers("Range", text);
    let (mut ranges, mut length) = (ptr::null_mut(), 0);
    // SAFETY: after a success, `ranges` has `length` items until it is freed.
    unsafe {
        let headers = headers.to_glib_none().0;
        if ffi::soup_message_headers_get_ranges(headers, total, &mut ranges, &mut length) == 0 {
            return None;
        }
        let found = std::slice::from_raw_parts(ranges, length as usize);
        let found = found.iter().map(|range| (range.start, range.end)).collect();
        ffi::soup_message_headers_free_ranges(headers, ranges);
        Some(found)
    }
}

fn their_request(text: &str) -> Result<(String, String, i32, Fields), u32> {
    let headers = soup::MessageHeaders::new(soup::MessageHeadersType::Request);
    let (mut method, mut target, mut version) = (ptr::null_mut(), ptr::null_mut(), 0);
    // SAFETY: the text has the given length, and a success sets both strings, which are ours to free.
    unsafe {
        let (start, length) = (text.as_ptr().cast(), text.len() as i32);
        let raw_headers = headers.to_glib_none().0;
        match ffi::soup_headers_parse_request(
            start,
            length,
            raw_headers,
            &mut method,
            &mut target,
            &mut version,
        ) {
            200 => Ok((
                from_glib_full(method),
                from_glib_full(target),
                version,
                their_fields(&headers),
            )),
            status => Err(status),
        }
    }
}

fn text_of(bytes: &[u8]) -> String {
    String::from_utf8(bytes.to_vec()).unwrap()
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn requests(text in matching(format!(
        "({END})?(GET|post|M-SEARCH)[ \t]{{1,2}}(\\*|/[!-~]{{0,6}})[ \t]{{1,2}}\
         (HTTP/1\\.[0110]|HTTP/[012]\\.[012]|HTTX/1\\.1) ?{END}(Expect: (100-continue|x){END})?{}",
        fields()
    ))) {
        let headers = MessageHeaders::new(MessageHeadersType::Request);
        let ours = head::parse_request(text.as_bytes(), &headers)
            .map(|line| (line.method.to_string(), text_of(line.target), line.version as i32, by_name(headers.iter().collect())))
            .map_err(|error| u32::from(error.status().code()));
        prop_assert_eq!(ours, their_request(&text));
    }

    #[test]
    fn responses(text in matching(format!(
        "({END})?(HTTP/1\\.[01]|HTTP/[012]\\.[012]|ICY)[ \t]{{1,2}}([0-9]{{3}}|[0-9]{{2,4}})([ \t][ -~]{{0,6}})?{END}{}",
        fields()
    ))) {
        let headers = MessageHeaders::new(MessageHeadersType::Response);
        let ours = head::parse_response(text.as_bytes(), &headers).ok().map(|line| {
            (line.version as i32, u32::from(line.status.code()), text_of(line.reason), by_name(headers.iter().collect()))
        });
        let headers = soup::MessageHeaders::new(soup::MessageHeadersType::Response);
        let theirs = soup::headers_parse_response(&text, &headers).map(|(version, status, reason)| {
            (version.into_glib(), status, reason.to_string(), their_fields(&headers))
        });
        prop_assert_eq!(ours, theirs);
    }

    #[test]
    fn lists(text in list(&format!("{TOKEN}|{QUOTED}|[ -~]{{0,4}}"), ','), token in TOKEN) {
        prop_assert_eq!(header::parse_list(&text), soup::header_parse_list(&text));
        prop_assert_eq!(header::contains(&text, &token), soup::header_contains(&text, &token));
    }

    #[test]
    fn quality_lists(text in list(&format!("{TOKEN}(;a=b)?(; ?q ?= ?(0|1|0\\.[0-9]{{1,3}}|1\\.0))?"), ',')) {
        let (mut ours, mut theirs) = (header::parse_quality_list(&text), their_quality_list(&text));
        ours.unacceptable.sort();
        theirs.1.sort();
        prop_assert_eq!((ours.acceptable, ours.unacceptable), theirs);
    }

    #[test]
    fn parameters_after_commas(text in parameters(',')) {
        prop_assert_eq!(Some(our_params(Params::parse(&text))), their_params(ffi::soup_header_parse_param_list, &text));
        prop_assert_eq!(Params::parse_strict(&text).map(our_params), their_params(ffi::soup_header_parse_param_list_strict, &text));
    }

    #[test]
    fn parameters_after_semicolons(text in parameters(';')) {
        prop_assert_eq!(Some(our_params(Params::parse_semi(&text))), their_params(ffi::soup_header_parse_semi_param_list, &text));
        prop_assert_eq!(Params::parse_semi_strict(&text).map(our_params), their_params(ffi::soup_header_parse_semi_param_list_strict, &text));
    }

    /// Before 3.8, libsoup mishandles more than two, and one that runs backwards or past the body.
    #[test]
    fn ranges(specs in if soup::check_version(3, 8, 0) {
        prop::collection::vec("[0-9]{1,2}-[0-9]{0,3}|-[1-9][0-9]{0,2}", 1..5)
    } else {
        prop::collection::vec("[0-4][0-9]-[5-9][0-9]|[0-9]{2}-|-[1-9][0-9]?", 1..3)
    }) {
        let text = format!("bytes={}", specs.join(", "));
        let ours = our_headers("Range", &text).ranges(100);
        let ours = ours.map(|ranges| ranges.iter().map(|range| (range.start, range.end)).collect());
        prop_assert_eq!(ours, their_ranges(&text, 100));
    }

    /// Without the American zone names, to which libsoup 3.2 gives wrong offsets.
    #[test]
    fn dates(text in matching({
        let (day, month) = ("(0?[1-9]|1[0-9]|2[0-8])", "(Jan|Feb|Aug|Dec)");
        let time = "([01][0-9]|2[0-3]):[0-5][0-9]:[0-5][0-9]";
        let (year, zone) = ("(19|20)?[0-9]{2}", "( GMT| UTC| [+-]0[0-9][03]0)?");
        format!("(Sun, |Monday, )?{day}( {month} |-{month}-){year} {time}{zone}|Sun {month} {day} {time} 20[0-9]{{2}}")
    })) {
        let instant = |date: glib::DateTime| date.to_unix();
        prop_assert_eq!(date::parse(&text).map(instant), soup::date_time_new_from_http_string(&text).map(instant));
    }
}
