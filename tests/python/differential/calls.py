"""A header list, a body, a message or a cookie jar gets a generated sequence of calls."""

from gi.repository import GLib, Soup
from observing import complained, fields

NAMES = ["X-A", "x-a", "Accept", "Connection", "content-type", "Set-Cookie"]
VALUES = ["a", "b, c", "close", 'text/html; charset="utf-8"', "", " padded "]
URLS = ["http://example.com/", "https://example.com/a/b", "https://www.example.com/a/", "http://example.org:81/a?b#c"]
ATTRIBUTES = [
    "",
    "; Path=/",
    "; Path=/a",
    "; Domain=example.com",
    "; Domain=com",
    "; Secure",
    "; HttpOnly",
    "; Max-Age=0",
]
ATTRIBUTES += ["; Max-Age=1000", "; Expires=Thu, 01 Jan 1970 00:00:01 GMT", "; SameSite=Strict"]
COOKIES = [f"{pair}{attribute}" for pair in ("a=1", "a=2", "b=", 'c="x y"') for attribute in ATTRIBUTES]
ENCODINGS = [Soup.Encoding.CHUNKED, Soup.Encoding.CONTENT_LENGTH, Soup.Encoding.EOF, Soup.Encoding.NONE]

# Each method, with the choices for each of its arguments.
HEADERS = {
    "append": [NAMES, VALUES],
    "replace": [NAMES, VALUES],
    "remove": [[*NAMES, "Content-Length", "Transfer-Encoding"]],
    "clear": [],
    "clean_connection_headers": [],
    "get_one": [NAMES],
    "get_list": [NAMES],
    "header_contains": [NAMES, ["a", "C", "close"]],
    "header_equals": [NAMES, ["A", "close"]],
    "set_content_length": [[0, 5, 1 << 40]],
    "get_content_length": [],
    "set_encoding": [ENCODINGS],
    "get_encoding": [],
    "set_expectations": [[Soup.Expectation.CONTINUE, Soup.Expectation(0)]],
    "get_expectations": [],
    "set_content_type": [["text/plain"], [None, {"charset": "utf-8"}, {"name": "a b"}]],
    "get_content_type": [],
    "set_content_disposition": [["attachment"], [None, {"filename": "a.txt"}, {"filename": "é.txt"}]],
    "get_content_disposition": [],
    "set_range": [[0, 5], [9, -1]],
    "set_content_range": [[0, 5], [9], [10, -1]],
    "get_content_range": [],
}
BODY = {
    "append": [[b"a", b"bcd", b""]],
    "complete": [],
    "truncate": [],
    "flatten": [],
    "get_chunk": [[0, 1, 2, 4]],
    "get_accumulate": [],
}
MESSAGE = {
    "set_method": [["GET", "POST", "PROPFIND"]],
    "set_uri": [URLS],
    "set_first_party": [URLS],
    "set_site_for_cookies": [URLS],
    "set_is_top_level_navigation": [[False, True]],
    "set_is_options_ping": [[False, True]],
    "set_priority": [[Soup.MessagePriority.LOW, Soup.MessagePriority.NORMAL]],
    "add_flags": [[Soup.MessageFlags.NO_REDIRECT, Soup.MessageFlags.IDEMPOTENT]],
    "remove_flags": [[Soup.MessageFlags.NO_REDIRECT, Soup.MessageFlags.IDEMPOTENT]],
    "set_request_body_from_bytes": [["text/plain", None], [GLib.Bytes(b"abc"), GLib.Bytes(b""), None]],
    "is_keepalive": [],
}
JAR = {
    "set_cookie": [URLS, COOKIES],
    "set_cookie_with_first_party": [URLS, URLS, COOKIES],
    "get_cookies": [URLS, [False, True]],
    "get_cookie_list": [URLS, [False, True]],
    "set_accept_policy": [[Soup.CookieJarAcceptPolicy.ALWAYS, Soup.CookieJarAcceptPolicy.NO_THIRD_PARTY]],
}


def plain(value):
    """A value as JSON can hold it."""
    match value:
        case list() | tuple():
            return [plain(item) for item in value]
        case dict():
            return sorted(value.items())
        case GLib.Bytes():
            return value.get_data() or b""
        case GLib.Uri():
            return value.to_string()
        case Soup.Cookie():
            facts = ["name", "value", "domain", "path", "secure", "http_only"]
            return [*(getattr(value, f"get_{fact}")() for fact in facts), value.get_expires() is None]
        case int() if not isinstance(value, bool):
            return int(value)
    return value


def headers(kind):
    made = Soup.MessageHeaders.new(kind)
    return made, HEADERS, lambda: fields(made)


def body(_signals):
    made = Soup.MessageBody.new()
    return made, BODY, lambda: made.length


def message(signals):
    made = Soup.Message.new("GET", URLS[0])
    made.connect("notify", lambda _, spec: signals.append(spec.name))
    names = ["method", "uri", "first-party", "site-for-cookies", "flags", "priority", "is-options-ping"]
    return made, MESSAGE, lambda: [made.get_properties(*names), fields(made.get_request_headers())]


def jar(signals):
    made = Soup.CookieJar.new()
    made.connect("changed", lambda _, old, new: signals.append(plain([old, new])))
    return made, JAR, lambda: sorted(plain(made.all_cookies()))


TARGETS = {
    "request-headers": lambda _signals: headers(Soup.MessageHeadersType.REQUEST),
    "response-headers": lambda _signals: headers(Soup.MessageHeadersType.RESPONSE),
    "body": body,
    "message": message,
    "jar": jar,
}


def scenario(random):
    name, signals = random.choice(list(TARGETS)), []
    target, methods, state = TARGETS[name](signals)
    steps = [(method, [*map(random.choice, methods[method])]) for method in random.choices(list(methods), k=8)]
    labels = [f"{method}({', '.join(map(repr, plain(arguments)))})" for method, arguments in steps]
    yield f"target={name} {' '.join(labels)}"

    for label, (method, arguments) in zip(labels, steps, strict=True):
        arguments = [
            GLib.Uri.parse(item, GLib.UriFlags(Soup.HTTP_URI_FLAGS)) if item in URLS else item for item in arguments
        ]
        result = plain(getattr(target, method)(*arguments))
        # After a failure, the other results are not set.
        result = False if isinstance(result, list) and result[:1] == [False] else result
        yield label, {"result": result, "signals": list(signals), "state": plain(state()), "complained": complained()}
        signals.clear()
