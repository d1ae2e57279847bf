"""A cookies.txt, as other programs and editors write and read it."""

import http.cookiejar

import pytest
from harness import Soup, curl, expect_log, on_libsoup

CLEAN = (
    "# Netscape HTTP Cookie File\n"
    ".example.com\tTRUE\t/\tTRUE\t4000000000\tid\tcafé\n"
    "#HttpOnly_www.example.com\tFALSE\t/shop\tFALSE\t4000000000\tcart\ta=1\n"
    "www.example.com\tFALSE\t/\tFALSE\t4000000000\tempty\t\n"
)
EXPIRES = "expires=Tue, 02-Oct-2096 07:06:40 GMT"
COOKIES = [
    f"id=café; {EXPIRES}; path=/; domain=.example.com; SameSite=Lax; secure",
    f"cart=a=1; {EXPIRES}; path=/shop; domain=www.example.com; SameSite=Lax; HttpOnly",
    f"empty=; {EXPIRES}; path=/; domain=www.example.com; SameSite=Lax",
]
WINDOWS = CLEAN.replace("\n", "\r\n")
SPELLINGS = {
    "clean": CLEAN.encode(),
    "CRLF": WINDOWS.encode(),
    "CR": CLEAN.replace("\n", "\r").encode(),
    "byte-order mark": CLEAN.partition("\n")[2].encode("utf-8-sig"),
    "UTF-16": WINDOWS.encode("utf-16"),
    "UTF-16 big-endian": ("\ufeff" + CLEAN).encode("utf-16-be"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "blank lines": CLEAN.replace("\n", "\n\n \t\n").encode(),
    "no final newline": CLEAN.removesuffix("\n").encode(),
    "trimmed lines": CLEAN.replace("\t\n", "\n").encode(),
    "padded lines": CLEAN.replace("\n", " \n").encode(),
    "spaces for tabs": CLEAN.expandtabs().encode(),
    "lower-case flags": CLEAN.replace("TRUE", "true").replace("FALSE", "false").encode(),
    "fractional times": CLEAN.replace("4000000000", "4000000000.25").encode(),
    "no dot on a domain": CLEAN.replace("\n.example", "\nexample").encode(),
    "a browser's word for no SameSite": CLEAN.replace("café", "café\tunspecified").encode(),
    "repeated cookie": (CLEAN.replace("café", "old") + CLEAN).encode(),
}


def headers(path):
    return [cookie.to_set_cookie_header() for cookie in Soup.CookieJarText.new(str(path), True).all_cookies()]


def add(path, name, value="1"):
    jar = Soup.CookieJarText.new(str(path), False)
    jar.add_cookie(Soup.Cookie.new(name, value, "127.0.0.1", "/", 3600))
    return jar


@pytest.fixture
def path(tmp_path):
    return tmp_path / "cookies.txt"


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_cookies_and_takes_changes(path, spelling):
    path.write_bytes(SPELLINGS[spelling])
    assert headers(path) == COOKIES
    assert path.read_bytes() == SPELLINGS[spelling]

    jar = add(path, "new")
    jar.delete_cookie(jar.all_cookies()[0])
    *old, new = headers(path)
    assert old == COOKIES[1:]
    assert new.startswith("new=1;")


def test_cookies_go_to_curl_and_come_back(path, serve):
    def handle(_server, message, _path, _query):
        message.get_response_headers().append("Set-Cookie", "visit=2; HttpOnly")
        message.get_response_headers().append("Got", message.get_request_headers().get_one("Cookie"))
        message.set_status(200, None)

    add(path, "id")
    url = serve(lambda server: server.add_handler(None, handle)).url()
    assert curl("-b", path, "-c", path, url).headers["got"] == "id=1"
    cookies = {cookie.get_name(): cookie for cookie in Soup.CookieJarText.new(str(path), True).all_cookies()}
    assert cookies["id"].get_expires() is not None
    assert cookies["visit"].get_expires() is None
    assert cookies["visit"].get_http_only()


def test_cookies_come_from_python(path):
    path.write_text(CLEAN)
    theirs = http.cookiejar.MozillaCookieJar(path)
    theirs.load()
    theirs.save()
    assert sorted(headers(path)) == sorted(COOKIES)


def test_a_tab_in_a_cookie_survives_and_misleads_no_other_reader(path):
    add(path, "a\tb", " 100%\t#")
    [cookie] = Soup.CookieJarText.new(str(path), True).all_cookies()
    assert (cookie.get_name(), cookie.get_value()) == ("a\tb", " 100%\t#")
    assert on_libsoup("print(Soup.CookieJarText.new(sys.argv[1], True).all_cookies())", path) == "[]\n"


def test_a_tab_that_libsoup_wrote_in_a_value_is_read(path):
    on_libsoup(
        'Soup.CookieJarText.new(sys.argv[1], False).add_cookie(Soup.Cookie.new("a", "1\\t2", "x", "/", 99))', path
    )
    assert headers(path)[0].startswith("a=1\t2;")


def test_a_legacy_code_page_is_shown_repaired_and_keeps_its_bytes(path):
    path.write_bytes(CLEAN.encode("latin-1"))
    jar = add(path, "new")
    cookie = jar.all_cookies()[0]
    assert (cookie.get_value(), cookie.get_value_bytes().get_data()) == ("caf\ufffd", b"caf\xe9")
    assert b"caf\xe9" in path.read_bytes()
    jar.delete_cookie(Soup.Cookie.new("id", cookie.get_value(), ".example.com", "/", -1))
    assert b"caf\xe9" not in path.read_bytes()


def test_a_damaged_line_is_named_and_the_file_is_left_alone(path):
    damaged = CLEAN + "example.com\tFALSE\t/\tFALSE\tsoon\ta\tb\n"
    path.write_text(damaged)
    with expect_log("cookies.txt: .*line 5: its fifth field is not a time"):
        jar = add(path, "new")
    assert len(jar.all_cookies()) == 4
    assert path.read_text() == damaged


def test_a_stray_tab_is_reported_and_cuts_no_value_short(path):
    path.write_text(CLEAN.replace("café", "a\tb"))
    with expect_log("line 2: its last field"):
        assert headers(path) == COOKIES[1:]


def test_a_file_that_is_changed_often_stays_small_and_keeps_its_link_mode_and_comments(path, tmp_path):
    target = tmp_path / "target"
    target.write_text(CLEAN + "# Mine\n")
    target.chmod(0o640)
    path.symlink_to(target)
    jar = Soup.CookieJarText.new(str(path), False)
    for count in range(1000):
        jar.add_cookie(Soup.Cookie.new("count", f"<{count}>", "example.com", "/", 3600))
    assert target.stat().st_size < 20_000
    assert "<998>" not in target.read_text()
    del jar
    assert target.read_text().startswith(CLEAN + "# Mine\nexample.com")
    assert (path.is_symlink(), target.stat().st_mode & 0o777) == (True, 0o640)
