//! RFC 9111's rules: what may be stored, and for how long it may answer.

use super::{CacheType, Cacheability};
use crate::{Message, MessageHeaders, Method, Params, Status, date, storage::clock::seconds};

/// The directives of `Cache-Control`.
pub(super) struct Directives(Params);

impl Directives {
    pub(super) fn of(headers: &MessageHeaders) -> Self {
        Self(match headers.list("Cache-Control") {
            Some(list) => Params::parse(list),
            // HTTP/1.0's only directive.
            None if headers.header_contains("Pragma", "no-cache") => Params::parse("no-cache"),
            None => Params::new(),
        })
    }

    pub(super) fn has(&self, name: &str) -> bool {
        self.0.contains(name)
    }

    /// The seconds of a directive. A malformed one counts as 0, which errs towards asking the server.
    fn seconds(&self, name: &str) -> Option<i64> {
        self.has(name)
            .then(|| self.0.get(name).and_then(delta_seconds).unwrap_or(0))
    }
}

/// RFC 9111, 1.2.2, with the largest value that the index can hold.
fn delta_seconds(text: &str) -> Option<i64> {
    seconds(text).map(|seconds| seconds.min(i32::MAX as u64) as i64)
}

fn time(headers: &MessageHeaders, name: &str) -> Option<i64> {
    Some(date::parse(headers.one_bytes(name)?)?.to_unix())
}

/// The lifetime that the server states, for a response made at `date`.
fn explicit_lifetime(headers: &MessageHeaders, cache_type: CacheType, date: i64) -> Option<i64> {
    let directives = Directives::of(headers);
    (directives
        .seconds("s-maxage")
        .filter(|_| cache_type == CacheType::Shared))
    .or_else(|| directives.seconds("max-age"))
    .or_else(|| {
        // RFC 9111, 5.3: an invalid date, or two of them, is in the past.
        let expires = date::parse_strict(&headers.list_bytes("Expires")?);
        Some(expires.map_or(0, |expires| expires.to_unix() - date))
    })
}

/// What the cache does with a response, unless a subclass says otherwise.
pub(super) fn cacheability(message: &Message, cache_type: CacheType) -> Cacheability {
    let (request, response) = (message.request_headers(), message.response_headers());
    let (asked, told) = (Directives::of(request), Directives::of(response));
    let status = message.status();
    if !message.method().is_safe() {
        // RFC 9111, 4.4: an error changes nothing. But some say that the resource has changed,
        // and programs expect a method that the server does not know to count, as in libsoup.
        return match status.code() {
            ..400 | 404 | 409 | 410 | 412 | 501 => {
                Cacheability::UNCACHEABLE | Cacheability::INVALIDATES
            }
            _ => Cacheability::UNCACHEABLE,
        };
    } else if status == Status::NOT_MODIFIED {
        return Cacheability::VALIDATES;
    } else if !is_whole_resource(message) || asked.has("no-store") {
        return Cacheability::UNCACHEABLE;
    }

    let is_for_everyone = !told.has("private")
        && (!request.contains("Authorization")
            || ["public", "s-maxage", "must-revalidate"]
                .iter()
                .any(|name| told.has(name)));
    // RFC 9111, 5.2.2.3: beside `must-understand`, `no-store` is for caches that do not know the status.
    let is_forbidden = match told.has("must-understand") {
        true => !matches!(status.code(), 200 | 203 | 204 | 404 | 410),
        false => told.has("no-store"),
    };
    let is_allowed = !is_forbidden
        && !response.header_contains("Vary", "*")
        && (cache_type == CacheType::SingleUser || is_for_everyone);
    // libsoup would not follow a redirect that it found in the directory.
    let is_understood = !status.is_redirection() && !matches!(status.code(), 401 | 407 | 416);
    let has_validator = response.contains("ETag") || response.contains("Last-Modified");
    let is_reusable = (explicit_lifetime(response, cache_type, 0).is_some()
        && !told.has("no-cache"))
        || (has_validator && matches!(status.code(), 200 | 203 | 204 | 410));

    if is_allowed && is_understood && is_reusable {
        Cacheability::CACHEABLE
    } else if status.is_successful()
        || status.is_redirection()
        || matches!(status.code(), 404 | 410)
    {
        Cacheability::UNCACHEABLE | Cacheability::INVALIDATES
    } else {
        Cacheability::UNCACHEABLE
    }
}

/// Whether the response is one that could answer another GET. No subclass can have others stored.
pub(super) fn is_whole_resource(message: &Message) -> bool {
    message.method() == Method::GET
        && !message.has_request_body()
        && !matches!(message.status().code(), ..200 | 206 | 304 | 412)
}

/// The times of a stored response, in seconds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Freshness {
    pub(super) lifetime: u32,
    /// Its age when it arrived.
    pub(super) initial_age: u32,
    /// When it arrived, since 1970.
    pub(super) response_time: u32,
    /// Whether no request may have it stale.
    pub(super) must_revalidate: bool,
}

/// When a request left, and when the head of its response arrived.
#[derive(Clone, Copy, Debug)]
pub(super) struct RoundTrip {
    pub(super) requested: i64,
    pub(super) answered: i64,
}

impl Freshness {
    /// RFC 9111, 4.2. The lifetime is guessed only for a URI without a query, as it always has been.
    pub(super) fn of(
        headers: &MessageHeaders,
        cache_type: CacheType,
        has_query: bool,
        trip: RoundTrip,
    ) -> Self {
        let directives = Directives::of(headers);
        let date = time(headers, "Date").unwrap_or(trip.answered);
        let guess = || {
            time(headers, "Last-Modified")
                .filter(|_| !has_query)
                .map(|then| (date - then) / 10)
        };
        let lifetime = explicit_lifetime(headers, cache_type, date).or_else(guess);
        let age = headers
            .list("Age")
            .and_then(|age| delta_seconds(age.split(',').next()?.trim()));
        let age = age.unwrap_or(0) + (trip.answered - trip.requested);
        let has_any = |names: [&str; 2]| names.iter().any(|name| directives.has(name));
        let narrow = |seconds: i64| seconds.clamp(0, u32::MAX.into()) as u32;
        Self {
            lifetime: narrow(
                lifetime
                    .filter(|_| !directives.has("no-cache"))
                    .unwrap_or(0),
            ),
            initial_age: narrow(age.max(trip.answered - date)),
            response_time: narrow(trip.answered),
            must_revalidate: has_any(["must-revalidate", "no-cache"])
                || (cache_type == CacheType::Shared && has_any(["proxy-revalidate", "s-maxage"])),
        }
    }

    pub(super) fn age(self, now: i64) -> i64 {
        i64::from(self.initial_age) + (now - i64::from(self.response_time)).max(0)
    }

    /// Whether the stale response may answer while it is revalidated (RFC 5861, 3).
    pub(super) fn may_revalidate_later(
        self,
        response: &Directives,
        request: &Directives,
        now: i64,
    ) -> bool {
        let window = response.seconds("stale-while-revalidate").unwrap_or(0);
        !self.must_revalidate
            && !["no-cache", "max-age", "min-fresh"]
                .iter()
                .any(|name| request.has(name))
            && self.age(now) < i64::from(self.lifetime) + window
    }

    /// Whether the response may answer a request with these directives, without asking the server.
    pub(super) fn satisfies(self, request: &Directives, now: i64) -> bool {
        let age = self.age(now);
        let grace = match request.0.get("max-stale") {
            _ if self.must_revalidate || !request.has("max-stale") => 0,
            Some(limit) => delta_seconds(limit).unwrap_or(0),
            None => u32::MAX.into(),
        };
        // Ages are rounded down, so one that equals a limit is past it.
        !request.has("no-cache")
            && request.seconds("max-age").is_none_or(|limit| age < limit)
            && age + request.seconds("min-fresh").unwrap_or(0) < i64::from(self.lifetime) + grace
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{CacheType::*, MessageHeadersType};

    /// Mon, 01 Jan 2024 00:00:00 GMT.
    const NOW: i64 = 1_704_067_200;

    fn fill(headers: &MessageHeaders, fields: &str) {
        for (name, value) in fields.lines().filter_map(|line| line.split_once(": ")) {
            headers.append(name, value);
        }
    }

    fn headers(fields: &str) -> MessageHeaders {
        let headers = MessageHeaders::new(MessageHeadersType::Response);
        fill(&headers, fields);
        headers
    }

    fn freshness(fields: &str, cache_type: CacheType) -> Freshness {
        Freshness::of(
            &headers(fields),
            cache_type,
            false,
            RoundTrip {
                requested: NOW - 2,
                answered: NOW,
            },
        )
    }

    #[test]
    fn the_lifetime_comes_from_the_first_source_there_is() {
        let expires = "Expires: Mon, 01 Jan 2024 00:01:00 GMT";
        for (fields, cache_type, lifetime) in [
            ("Cache-Control: s-maxage=9, max-age=5", Shared, 9),
            ("Cache-Control: s-maxage=9, max-age=5", SingleUser, 5),
            (
                &format!("Cache-Control: MAX-AGE=\"5\"\n{expires}"),
                SingleUser,
                5,
            ),
            (expires, SingleUser, 60),
            (
                &format!("{expires}\nDate: Sun, 31 Dec 2023 23:59:00 GMT"),
                SingleUser,
                120,
            ),
            (
                "Last-Modified: Sun, 31 Dec 2023 00:00:00 GMT",
                SingleUser,
                8640,
            ),
            (
                "Last-Modified: Sun, 31 Dec 2023 00:00:00 GMT\nExpires: 0",
                SingleUser,
                0,
            ),
            (
                "Last-Modified: Tue, 02 Jan 2024 00:00:00 GMT",
                SingleUser,
                0,
            ),
            ("Cache-Control: max-age=5, no-cache", SingleUser, 0),
            ("Cache-Control: max-age=-5", SingleUser, 0),
            (
                "Cache-Control: max-age=99999999999999999999999",
                SingleUser,
                i32::MAX as u32,
            ),
        ] {
            assert_eq!(freshness(fields, cache_type).lifetime, lifetime, "{fields}");
        }
    }

    #[test]
    fn the_age_counts_other_caches_the_network_and_the_disk() {
        assert_eq!(freshness("Age: 30", SingleUser).age(NOW + 100), 132);
        assert_eq!(
            freshness("Age: 30\nDate: Sun, 31 Dec 2023 23:59:00 GMT", SingleUser).age(NOW),
            60
        );
        assert_eq!(freshness("", SingleUser).age(NOW - 1000), 2);
    }

    #[test]
    fn a_request_can_narrow_or_widen_what_it_takes() {
        for (response, request, age, is_taken) in [
            ("max-age=60", "", 59, true),
            ("max-age=60", "", 60, false),
            ("max-age=60", "Cache-Control: no-cache", 2, false),
            ("max-age=60", "Pragma: no-cache", 2, false),
            ("max-age=60", "Cache-Control: max-age=10", 9, true),
            ("max-age=60", "Cache-Control: max-age=10", 10, false),
            ("max-age=60", "Cache-Control: min-fresh=30", 29, true),
            ("max-age=60", "Cache-Control: min-fresh=30", 30, false),
            ("max-age=60", "Cache-Control: max-stale=30", 89, true),
            ("max-age=60", "Cache-Control: max-stale=30", 90, false),
            ("max-age=60", "Cache-Control: max-stale", 9999, true),
            (
                "max-age=60, must-revalidate",
                "Cache-Control: max-stale",
                60,
                false,
            ),
        ] {
            let stored = freshness(&format!("Cache-Control: {response}"), SingleUser);
            let verdict = stored.satisfies(&Directives::of(&headers(request)), NOW - 2 + age);
            assert_eq!(verdict, is_taken, "{response} for {request} at {age}");
        }
    }

    #[test]
    fn only_what_may_and_can_be_reused_is_stored() {
        let fresh = "Cache-Control: max-age=60";
        for (request, status, response, cache_type, is_stored) in [
            ("", 200, fresh, Shared, true),
            (
                "",
                200,
                "ETag: \"a\"\nCache-Control: no-cache",
                Shared,
                true,
            ),
            ("", 200, "", SingleUser, false),
            (
                "",
                200,
                "Cache-Control: max-age=60, no-store",
                SingleUser,
                false,
            ),
            ("Cache-Control: no-store", 200, fresh, SingleUser, false),
            (
                "",
                200,
                "Cache-Control: max-age=60\nVary: Accept, *",
                SingleUser,
                false,
            ),
            (
                "",
                200,
                "Cache-Control: max-age=60, private",
                SingleUser,
                true,
            ),
            ("", 200, "Cache-Control: max-age=60, private", Shared, false),
            ("Authorization: x", 200, fresh, SingleUser, true),
            ("Authorization: x", 200, fresh, Shared, false),
            (
                "Authorization: x",
                200,
                "Cache-Control: max-age=60, public",
                Shared,
                true,
            ),
            ("", 206, fresh, SingleUser, false),
            ("", 401, fresh, SingleUser, false),
            ("", 404, fresh, SingleUser, true),
            ("", 404, "ETag: \"a\"", SingleUser, false),
        ] {
            let message = Message::new(Method::GET, "http://example.com/").unwrap();
            fill(message.request_headers(), request);
            fill(message.response_headers(), response);
            message.set_status(Status::new(status), None);
            let verdict = cacheability(&message, cache_type).contains(Cacheability::CACHEABLE);
            assert_eq!(
                verdict, is_stored,
                "{request} {status} {response} {cache_type:?}"
            );
        }
    }
}
