"""Cookies, and the rules of a jar in memory."""

import time

import pytest
from harness import GLib, GObject, Soup, expect_log, on_bisque, on_libsoup

YEAR = 365 * 24 * 3600
Accept = Soup.CookieJarAcceptPolicy


def uri(text):
    return GLib.Uri.parse(text, GLib.UriFlags.ENCODED)


SITE = uri("https://www.example.com/shop/cart")


def jar_with(*headers, origin=SITE):
    jar = Soup.CookieJar()
    for header in headers:
        jar.set_cookie(origin, header)
    return jar


def names(cookies):
    return [cookie.get_name() for cookie in cookies]


def test_headers_parse_and_print_as_in_libsoup():
    code = """
        origin = GLib.Uri.parse("https://www.example.com/a/b/c", GLib.UriFlags.ENCODED)
        for header in sys.argv[1:]:
            for source in origin, None:
                cookie = Soup.Cookie.parse(header, source)
                print(header, cookie and (cookie.to_set_cookie_header(), cookie.to_cookie_header()))
    """
    headers = [
        *("a=b", "a", "=b", "a=", " a = b c ; path = /x ", 'a="b;c"', "a=b=c", "a=b, c=d", "a=b;;; path=x"),
        *("a=b; domain=example.com", "a=b; domain=.example.com", "a=b; domain=other.com", "a=b; domain=com"),
        *("a=b; domain=", "a=b; domain=.", "a=b; domain=192.0.2.1", "a=b; max-age=0", "a=b; max-age=-5"),
        *("a=b; max-age=1x", "a=b; expires=junk", "a=b; expires=Wed, 09 Jun 2100 10:18:14 GMT"),
        *("a=b; Secure=no; HTTPONLY; SameSite=strict", "a=b; SameSite=Lax", "a=b; SameSite=other"),
    ]
    # Before 3.4 libsoup had no default for `SameSite`.
    ours, theirs = (run(code, *headers).replace("; SameSite=Lax", "") for run in (on_bisque, on_libsoup))
    assert ours == theirs


@pytest.mark.parametrize("attribute", ["", "; SameSite", "; SameSite=other", "; SameSite=Lax"])
def test_a_cookie_is_lax_unless_it_says_otherwise(attribute):
    assert Soup.Cookie.parse("a=b" + attribute, None).to_set_cookie_header() == "a=b; path=/; SameSite=Lax"


def test_a_program_cannot_open_a_cookie_to_other_sites_unless_it_is_secure():
    jar = Soup.CookieJar()
    for name in "plain", "secure":
        cookie = Soup.Cookie.new(name, "1", "example.com", "/", -1)
        assert cookie.get_same_site_policy() == Soup.SameSitePolicy.LAX
        cookie.set_same_site_policy(Soup.SameSitePolicy.NONE)
        cookie.set_secure(name == "secure")
        jar.add_cookie(cookie)
    assert names(jar.all_cookies()) == ["secure"]


@pytest.mark.parametrize(
    ("text", "meant"),
    [
        ("Tuesday, 03 March 2009 04:05:06 GMT", "2009-03-03T04:05:06Z"),
        ("Tue Mar 03 2009 04:05:06 GMT+0100 (CET)", "2009-03-03T04:05:06Z"),
        ('"4:5:6, 2009/mar/3"', "2009-03-03T04:05:06Z"),
        ("Tue Mar 3 GMT 4:05:06 2009", "2009-03-03T04:05:06Z"),
        ("03-Mar-69 04:05:06", "2069-03-03T04:05:06Z"),
        ("03-Mar-109 04:05:06", "2009-03-03T04:05:06Z"),
        ("Mon, 01-Jan-0001 00:00:00 GMT", "0001-01-01T00:00:00Z"),
        ("Fri, 31 Dec 9999 23:59:59 GMT", "9999-12-31T23:59:59Z"),
        ("Fri, 31 Dec 9999 23:59:59 -0100", None),
        ("30 Feb 2009 04:05:06", None),
        ("03 Mar 2009 24:05:06", None),
        ("03 Mar 2009", None),
    ],
)
def test_the_parts_of_a_date_come_in_any_order(text, meant):
    expires = Soup.Cookie.parse(f"a=b; Expires={text}", None).get_expires()
    assert (expires and expires.format_iso8601().rjust(20, "0")) == meant


def test_the_lifetimes_have_their_values():
    lifetimes = [getattr(Soup, f"COOKIE_MAX_AGE_ONE_{unit}") for unit in ("HOUR", "DAY", "WEEK", "YEAR")]
    assert lifetimes == [3600, 86_400, 604_800, 31_556_926]


def test_a_replaced_cookie_keeps_its_place_in_a_request():
    jar = jar_with("wide=1; Domain=example.com", "a=1", "b=1", "a=2")
    assert names(jar.get_cookie_list(SITE, True)) == ["a", "b", "wide"]
    assert jar.get_cookies(SITE, True) == "wide=1; b=1; a=2"


def test_quotes_in_a_request_hold_a_semicolon_only_if_they_are_the_whole_value():
    message = Soup.Message.new("GET", "https://example.com/")
    message.get_request_headers().append("Cookie", r'a="x;\"y" ; b={"k; c="open; d=1')
    assert [it.get_value() for it in Soup.cookies_from_request(message)] == ['x;"y', '{"k', '"open', "1"]


@pytest.mark.parametrize(("size", "count"), [(4096, 1), (4097, 0)])
def test_name_and_value_are_limited_together(size, count):
    value = "v" * (size - 4)
    assert len(jar_with(f"name={value}").all_cookies()) == count
    jar = Soup.CookieJar()
    jar.add_cookie(Soup.Cookie.new("name", value, "example.com", "/", -1))
    assert len(jar.all_cookies()) == count


def test_an_attribute_past_its_limit_is_ignored():
    path = "/" + "p" * 1023
    assert Soup.Cookie.parse(f"a=b; Path={path}", SITE).get_path() == path
    assert Soup.Cookie.parse(f"a=b; Path={path}p", SITE).get_path() == "/shop"


def test_a_path_taken_from_the_uri_is_limited_too():
    path = "/" + "p" * 1023
    assert Soup.Cookie.parse("a=b", uri(f"http://example.com{path}/")).get_path() == path
    assert Soup.Cookie.parse("a=b", uri(f"http://example.com{path}p/")) is None


def test_a_host_of_any_length_finds_the_cookies_of_its_domain():
    jar = jar_with("a=1; Domain=example.com; Path=/")
    assert jar.get_cookies(uri(f"http://{'a.' * 100_000}example.com/"), True) == "a=1"


@pytest.mark.parametrize(("asked", "given"), [(YEAR - 1, YEAR - 1), (YEAR, YEAR), (YEAR + 1, YEAR), (10**40, YEAR)])
def test_max_age_is_a_year_at_most_and_wins_over_expires(asked, given):
    before = int(time.time())
    cookie = Soup.Cookie.parse(f"a=b; Max-Age={asked}; Expires=Wed, 09 Jun 2100 10:18:14 GMT", SITE)
    assert before <= cookie.get_expires().to_unix() - given <= time.time()


@pytest.mark.parametrize(
    ("header", "origin", "is_taken"),
    [
        ("__Secure-a=1; Secure", "https://example.com/", True),
        ("__SECURE-a=1", "https://example.com/", False),
        ("__Secure-a=1; Secure", "http://example.com/", False),
        ("__Host-a=1; Secure; Path=/", "https://example.com/", True),
        ("__host-a=1; Path=/", "https://example.com/", False),
        ("__Host-a=1; Secure; Path=/x", "https://example.com/", False),
        ("__Host-a=1; Secure; Path=/; Domain=example.com", "https://example.com/", False),
        ("=__Host-a=1; Secure; Path=/", "https://example.com/", False),
        ("a=1; SameSite=None; Secure", "https://example.com/", True),
        ("a=1; SameSite=None", "https://example.com/", False),
        ("a=1; Domain=EXAMPLE.co.uk", "http://www.example.co.uk/", True),
        ("a=1; Domain=co.uk", "http://www.example.co.uk/", False),
        ("a=1; Domain=github.io", "http://me.github.io/", False),
        ("a=1; Domain=2.1", "http://192.0.2.1/", False),
        ("a=1; Domain=bücher.example", "http://www.xn--bcher-kva.example/", True),
        ("a=1; Domain=co.uk.", "http://www.example.co.uk./", False),
        ("a=1; Domain=;", "http://example.com/", True),
        ("a=1; Domain=localhost", "http://localhost/", True),
        ("a=1; Domain=localhost", "http://a.localhost/", False),
        ("a=1; Domain=github.io", "http://github.io/", True),
        *(("a=1; Secure", f"http://{host}/", True) for host in ("localhost", "a.LOCALHOST.", "127.0.0.2", "[::1]")),
        *(("a=1; Secure", f"http://{host}/", False) for host in ("notlocalhost", "localhost.com", "192.0.2.1")),
        ("a=1\t2", "http://example.com/", True),
        ("a=1\r\nX: 2", "http://example.com/", False),
        ("=", "http://example.com/", False),
    ],
)
def test_a_jar_takes_only_what_the_origin_may_set(header, origin, is_taken):
    jar = jar_with(header, origin=uri(origin))
    assert len(jar.all_cookies()) == len(jar.get_cookie_list(uri(origin), True)) == is_taken


def test_plain_http_cannot_replace_or_imitate_a_secure_cookie():
    jar = jar_with("id=real; Secure; Path=/")
    for header in ("id=fake; Path=/", "id=; Path=/; Max-Age=0", "id=fake; Path=/; Domain=example.com"):
        jar.set_cookie(uri("http://www.example.com/"), header)
    assert jar.get_cookies(SITE, True) == "id=real"


def test_a_secure_cookie_holds_its_own_path_for_as_long_as_it_lives():
    jar, plain = jar_with("id=a; Secure; Path=/a", "id=b; Secure; Path=/b"), uri("http://www.example.com/")
    jar.set_cookie(SITE, "id=; Secure; Path=/b; Max-Age=0")
    for path in "abc":
        jar.set_cookie(plain, f"id=plain-{path}; Path=/{path}")
    assert [cookie.get_value() for cookie in jar.all_cookies()] == ["a", "plain-b", "plain-c"]


def test_a_request_gets_the_longest_path_first_and_nothing_foreign():
    jar = jar_with(
        "root=1; Path=/",
        "wide=1; Domain=example.com; Path=/",
        "shop=1",
        "s=1; Secure",
        "h=1; HttpOnly",
        "x=1; Path=/sh",
    )
    assert jar.get_cookies(SITE, True) == "shop=1; s=1; h=1; root=1; wide=1"
    assert jar.get_cookies(uri("http://WWW.example.com/shop"), False) == "shop=1; root=1; wide=1"
    assert jar.get_cookies(uri("http://a.www.example.com/shop"), True) == "wide=1"
    assert jar.get_cookies(uri("http://notexample.com/"), True) is None


def test_text_in_a_field_cannot_become_another_field():
    cookie = Soup.Cookie.new("a=b", "1; Domain=other.com\r\n", "example.com", "/; Secure", -1)
    assert cookie.to_set_cookie_header().startswith("a%3Db=1%3B Domain=other.com%0D%0A; path=/%3B Secure; domain=")


@pytest.mark.parametrize(
    ("policy", "taken"),
    [
        (Accept.ALWAYS, ["own", "known", "new"]),
        (Accept.NEVER, []),
        (Accept.NO_THIRD_PARTY, ["own"]),
        (Accept.GRANDFATHERED_THIRD_PARTY, ["own", "known"]),
    ],
)
def test_the_accept_policy_sorts_out_third_parties(policy, taken):
    jar = jar_with("old=1", origin=uri("https://known.com/"))
    jar.set_accept_policy(policy)
    for name, host in (("own", "cdn.example.com"), ("known", "known.com"), ("new", "new.com")):
        jar.set_cookie_with_first_party(uri(f"https://{host}/"), SITE, f"{name}=1")
    assert names(jar.all_cookies()) == ["old", *taken]


def test_a_third_party_policy_refuses_a_call_without_a_first_party():
    jar = Soup.CookieJar(accept_policy=Accept.NO_THIRD_PARTY)
    with expect_log("needs a first party"):
        jar.set_cookie(SITE, "a=1")
    assert jar.all_cookies() == []


@pytest.mark.parametrize(
    ("site", "is_safe", "is_navigation", "sent"),
    [
        ("https://login.example.com/", False, False, ["none", "default", "lax", "strict"]),
        ("https://other.com/", True, True, ["none", "default", "lax"]),
        ("https://other.com/", False, True, ["none"]),
        ("https://other.com/", True, False, ["none"]),
        (None, True, False, ["none"]),
    ],
)
def test_same_site_holds_cookies_back_from_other_sites(site, is_safe, is_navigation, sent):
    jar = jar_with("none=1; SameSite=None; Secure", "default=1", "lax=1; SameSite=Lax", "strict=1; SameSite=Strict")
    site = site and uri(site)
    assert names(jar.get_cookie_list_with_same_site_info(SITE, SITE, site, True, is_safe, is_navigation)) == sent


def test_a_subclass_hears_each_change_and_may_use_the_jar_meanwhile():
    class Journal(Soup.CookieJar):
        def __init__(self):
            super().__init__()
            self.changes = []

        def do_is_persistent(self):
            return not Soup.CookieJar.do_is_persistent(self)

        def do_changed(self, old, new):
            self.changes.append((old and old.get_value(), new and new.get_value(), len(self.all_cookies())))

    jar = Journal()
    for header in ("a=1", "a=2", "a=; Max-Age=0", "a=; Max-Age=0"):
        jar.set_cookie(SITE, header)
    assert jar.is_persistent()
    assert jar.changes == [(None, "1", 1), ("1", "2", 1), ("2", None, 0)]


def test_the_properties_are_those_of_libsoup():
    code = """
        for cls in Soup.CookieJarText, Soup.CookieJarDB, Soup.HSTSEnforcerDB, Soup.Cache:
            for spec in sorted(cls.list_properties(), key=lambda spec: spec.name):
                if spec.name != "max-size":
                    print(spec.name, spec.value_type.name, spec.default_value, int(spec.flags) & 15)
    """
    assert on_bisque(code) == on_libsoup(code)
    assert Soup.CookieJarDB.props.max_size.value_type == GObject.TYPE_UINT64


def test_a_session_returns_cookies_across_redirects(serve):
    def handle(_server, message, path, _query):
        if path == "/login":
            message.get_response_headers().append("Set-Cookie", "id=é")
            message.get_response_headers().append("Set-Cookie", "theme=dark; Expires=Wed, 09 Jun 2100 10:18:14 GMT")
            message.set_redirect(302, "/")
        else:
            message.set_status(200, None)
            cookies = message.get_request_headers().get_one("Cookie") or ""
            message.set_response("text/plain", Soup.MemoryUse.COPY, cookies.encode())

    server = serve(lambda server: server.add_handler(None, handle))
    session = Soup.Session()
    session.add_feature_by_type(Soup.CookieJar)
    message = Soup.Message.new("GET", server.url("/login"))
    assert session.send_and_read(message, None).get_data().decode() == "id=é; theme=dark"
    assert names(Soup.cookies_from_request(message)) == ["id", "theme"]

    message = Soup.Message.new("GET", server.url())
    message.disable_feature(Soup.CookieJar)
    assert session.send_and_read(message, None).get_size() == 0


def test_lists_of_cookies_go_into_a_message_and_come_back():
    message = Soup.Message.new("GET", "https://example.com/")
    cookies = [Soup.Cookie.parse(header, None) for header in ("a=1; Secure", "b=2")]
    message.get_request_headers().append("Cookie", 'z="0"')
    Soup.cookies_to_request(cookies, message)
    Soup.cookies_to_response(cookies, message)
    assert Soup.cookies_to_cookie_header(Soup.cookies_from_request(message)) == "z=0; a=1; b=2"
    assert [cookie.get_secure() for cookie in Soup.cookies_from_response(message)] == [True, False]
