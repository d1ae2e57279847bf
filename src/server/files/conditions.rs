//! The preconditions of a request (RFC 9110, 13).

use crate::{MessageHeaders, Method, Status, date};

/// The status that the validators in `response` earn: 200, 304 or 412. The order is that of 13.2.2.
pub(super) fn evaluate(
    method: &Method,
    request: &MessageHeaders,
    response: &MessageHeaders,
) -> Status {
    let tag = response.one("ETag");
    let is_listed = |name, compare: fn(&str, &str) -> bool| {
        let list = request.list(name)?;
        let matches = |tag: &str| tags(&list).any(|listed| compare(listed, tag));
        Some(list.trim() == "*" || tag.as_deref().is_some_and(matches))
    };
    let is_modified_since = |name| {
        let modified = date::parse(response.one("Last-Modified")?)?;
        Some(modified > date::parse(request.one(name)?)?)
    };
    let is_read = *method == Method::GET || *method == Method::HEAD;

    let is_expected = is_listed("If-Match", is_strong_match)
        .or_else(|| is_modified_since("If-Unmodified-Since").map(|is_modified| !is_modified));
    if is_expected == Some(false) {
        return Status::PRECONDITION_FAILED;
    }
    match is_listed("If-None-Match", is_weak_match) {
        Some(true) if is_read => Status::NOT_MODIFIED,
        Some(true) => Status::PRECONDITION_FAILED,
        None if is_read && is_modified_since("If-Modified-Since") == Some(false) => {
            Status::NOT_MODIFIED
        }
        _ => Status::OK,
    }
}

/// The entity tags of a list. They may hold commas, and have no escapes.
fn tags(list: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let is_separator = move |character| {
        is_quoted ^= character == '"';
        character == ',' && !is_quoted
    };
    list.split(is_separator).map(str::trim)
}

fn is_strong_match(first: &str, second: &str) -> bool {
    first == second && !first.starts_with("W/")
}

fn is_weak_match(first: &str, second: &str) -> bool {
    first.trim_start_matches("W/") == second.trim_start_matches("W/")
}
