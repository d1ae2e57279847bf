"""Auth domains on a server: what they cover, Basic, subclasses, and verdicts given later."""

import socket
import threading
from urllib.parse import urlsplit

import pytest
from auth_support import DOMAINS, REALM, basic, get, greet, guard, make_domain
from harness import GLib, Soup, curl, expect_log, in_thread, run_until


def connect(url):
    parts = urlsplit(url)
    return socket.create_connection((parts.hostname, parts.port))


@pytest.mark.parametrize("kind", DOMAINS)
def test_only_the_right_name_and_password_get_in(server, kind):
    url = guard(server, make_domain(kind))
    assert curl(url, "--anyauth", "-u", "ada:secret").text == "ada"
    for login in ("ada:secre", "ada:secrets", "ada:", "bob:secret"):
        assert curl(url, "--anyauth", "-u", login).status == 401


def test_the_longest_path_decides_however_it_is_spelled(server):
    domain = make_domain(Soup.AuthDomainBasic, "/a/")
    domain.props.remove_path = "/a/open/"
    domain.props.add_path = "/a/open/not/"
    url = guard(server, domain)
    for path in ("/", "/a/open/x", "/a/x/../open/"):
        assert curl("--path-as-is", url + path).status == 200, path
    for path in ("/a/", "/%61/x", "/a/open/../x", "/a/open/not/x", "/b/../a/x"):
        assert curl("--path-as-is", url + path).status == 401, path
    assert curl("--path-as-is", url + "/a/open/%2e%2e/x").status in (400, 401)


def test_a_filter_exempts_requests(server):
    domain = make_domain(Soup.AuthDomainBasic)
    domain.set_filter(lambda _domain, message: message.get_method() != "GET")
    url = guard(server, domain)
    assert (curl(url).status, curl(url, "-d", "x").status) == (200, 401)


def test_a_domain_without_a_callback_lets_nobody_in(server):
    url = guard(server, *(kind(realm=REALM, add_path="/") for kind in DOMAINS))
    assert [curl(url, scheme, "-u", "ada:secret").status for scheme in ("--basic", "--digest")] == [401, 401]


@pytest.mark.parametrize("kind", DOMAINS)
def test_a_proxy_domain_covers_every_path(server, kind):
    url = guard(server, make_domain(kind, "/elsewhere", proxy=True))
    through = (url + "/page?a=b", "--proxy", url, "--noproxy", "")
    refused = curl(*through, "-u", "ada:secret")
    assert refused.status == 407
    assert f'realm="{REALM}"' in refused.headers["proxy-authenticate"]
    assert curl(*through, "--proxy-anyauth", "-U", "ada:secret").text == "ada"


def test_a_refusal_comes_before_the_body(server):
    with connect(guard(server, make_domain(Soup.AuthDomainBasic))) as peer:
        peer.sendall(b"PUT / HTTP/1.1\r\nHost: h\r\nExpect: 100-continue\r\nContent-Length: 9999\r\n\r\n")
        assert in_thread(peer.recv, 100).startswith(b"HTTP/1.1 401 ")


@pytest.mark.parametrize("kind", DOMAINS)
def test_a_realm_stays_text(server, kind):
    url = guard(server, make_domain(kind, realm='a"\r\nX-Injected: 1, Basic b\\'))
    [challenge] = get(url)[1]
    assert r'realm="a\"  X-Injected: 1, Basic b\\"' in challenge


@pytest.mark.parametrize(
    ("header", "login"),
    [
        (basic(b"ada:a:b"), ("ada", "a:b")),
        (basic(b":"), ("", "")),
        ("bAsIc   YTpiYw", ("a", "bc")),
        (basic("zoë:€".encode()), ("zoë", "€")),
        (basic("zoë:é".encode("latin-1")), ("zoë", "é")),
        (basic(b"ada\0x:secret"), None),
        (basic(b"ada"), None),
        ("Basic !!!", None),
        ("Basic", None),
        ("Bearer YTpiYw==", None),
    ],
)
def test_what_the_basic_callback_is_given(server, header, login):
    logins = []
    domain = make_domain(Soup.AuthDomainBasic)
    domain.set_auth_callback(lambda _domain, _message, *login: logins.append(login) or True)
    assert get(guard(server, domain), header)[0] == (200 if login else 401)
    assert logins == ([login] if login else [])


class TokenDomain(Soup.AuthDomain):
    def do_accepts(self, message, header):
        user = header.removeprefix("Token ").partition("/")[0]
        return user if self.try_generic_auth_callback(message, user) else None

    def do_challenge(self, _message):
        return f"Token realm={self.get_realm()}"

    def do_check_password(self, message, username, password):
        return message.get_request_headers().get_one("Authorization") == f"Token {username}/{password}"


def test_a_subclass_works_beside_a_built_in_domain(server):
    url = guard(server, make_domain(TokenDomain), make_domain(Soup.AuthDomainBasic))
    assert get(url, "Token ada/wrong") == (401, ["Token realm=Staff", 'Basic realm="Staff"'])
    assert curl(url, "-H", "Authorization: Token ada/secret").text == "ada"
    assert curl(url, "-u", "ada:secret").text == "ada"


@pytest.mark.parametrize("kind", DOMAINS)
def test_a_request_may_be_judged_before_and_after_it_is_admitted(server, kind):
    domain, verdicts = make_domain(kind), []

    def judge(message):
        verdicts.append((domain.accepts(message), domain.check_password(message, "ada", "secret")))

    server.connect("request-started", lambda _server, message: message.connect("got-headers", judge))
    server.add_handler("/page", lambda *request: (judge(request[1]), greet(*request)))
    assert curl(guard(server, domain) + "/page", "--anyauth", "-u", "ada:secret").text == "ada"
    assert verdicts == [(None, False), ("ada", True), ("ada", True)]


@pytest.mark.parametrize("kind", DOMAINS)
@pytest.mark.parametrize(("password", "status"), [("secret", 200), ("wrong", 401)])
def test_a_verdict_may_come_later_from_another_thread(server, kind, password, status):
    def decide(domain, message, user):
        domain.answer(message, user if domain.check_password(message, user, "secret") else None)

    def put_off(domain, message, user):
        domain.defer(message)
        GLib.idle_add(threading.Thread(target=decide, args=(domain, message, user)).start)
        return status != 200  # ignored

    domain = make_domain(kind)
    domain.set_generic_auth_callback(put_off)
    assert curl(guard(server, domain), "--anyauth", "-u", f"ada:{password}", "-d", "x").status == status


@pytest.fixture
def deferred(server):
    """A request whose verdict is open: the URL, the domain, the message and the client's socket."""
    domain, waiting = make_domain(Soup.AuthDomainBasic, "/private"), []
    domain.set_auth_callback(lambda domain, message, *_: domain.defer(message) or waiting.append(message))
    url = guard(server, domain)
    with connect(url) as peer:
        peer.sendall(f"GET /private HTTP/1.1\r\nHost: h\r\nAuthorization: {basic()}\r\n\r\n".encode())
        yield url, domain, run_until(lambda: waiting)[0], peer


def test_others_are_served_while_a_verdict_is_open_and_the_first_answer_counts(deferred):
    url, domain, message, peer = deferred
    assert curl(url).text == "nobody"
    domain.answer(message, "ada")
    domain.answer(message, None)
    assert in_thread(peer.recv, 100).startswith(b"HTTP/1.1 200 ")
    assert message.get_auth_domain() is domain


def test_an_answer_after_the_client_has_left_does_nothing(server, deferred):
    url, domain, message, peer = deferred
    aborted = []
    server.connect("request-aborted", lambda _server, message: aborted.append(message))
    peer.close()
    assert run_until(lambda: aborted) == [message]
    domain.answer(message, "ada")
    assert curl(url).status == 200
    assert message.get_auth_user() is None


def test_deferring_outside_a_callback_is_reported_and_changes_nothing(deferred):
    _url, domain, message, peer = deferred
    with expect_log("only while it is judging"):
        domain.defer(message)
    domain.answer(message, "ada")
    assert in_thread(peer.recv, 100).startswith(b"HTTP/1.1 200 ")
