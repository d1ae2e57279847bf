"""What becomes of URIs: in redirects, under other schemes, and in the text of errors."""

import contextlib
import os
import random
import socket

import pytest
from client_peers import OK, fails_with, get, read, read_blocking, speak_http
from harness import Gio, GLib, Soup


def redirecting(*locations):
    """Redirects whatever ends in `start`, and tells any other request its target."""

    def answer(reply):
        if reply.path.endswith("start"):
            reply.whole(302, fields=[("location", location) for location in locations])
        else:
            reply.whole(200, reply.path.encode())

    return answer


def port_of(server):
    return int(server.url.rpartition(":")[2])


def built(server, path, query=None):
    scheme, flags = server.url.partition(":")[0], GLib.UriFlags(Soup.HTTP_URI_FLAGS)
    uri = GLib.Uri.build(flags, scheme, None, "127.0.0.1", port_of(server), path, query, None)
    return Soup.Message.new_from_uri("GET", uri)


@pytest.mark.parametrize(
    ("location", "target"),
    [
        ("/a%7Eb%2e%2f?sig=%7e%2b%25#%41", "/a%7Eb%2e%2f?sig=%7e%2b%25"),
        ("next%7e", "/%7E%25/next%7e"),
        ("?%41", "/%7E%25/start?%41"),
        ("/a/%2e%2E/b/./c", "/b/c"),
        ("/100%/%zz", "/100%/%zz"),
        ("/x?to=http://y/%7e", "/x?to=http://y/%7e"),
        ("//127.0.0.1:PORT/%7e", "/%7e"),
    ],
)
def test_a_redirect_keeps_its_escapes(session, origin, location, target):
    def answer(reply):
        redirecting(location.replace("PORT", str(port_of(server))))(reply)

    server = origin(answer)
    assert read(session, built(server, "/%7E%25/start")).decode() == target


def test_a_redirect_keeps_bytes_that_are_not_utf8(session, scripted):
    url = scripted(speak_http(redirecting("/caf\xe9 au lait?\xff"))).url
    assert read(session, get(url + "/start")) == b"/caf%E9%20au%20lait?%FF"


def test_a_built_uri_keeps_its_escapes(session, origin):
    assert read(session, built(origin(redirecting()), "/%7e%2E", "%41")) == b"/%7e%2E?%41"


def test_a_repeated_location_is_followed(session, origin):
    assert read(session, get(origin(redirecting("/next", "/next")).url + "/start")) == b"/next"


def test_a_location_that_is_no_uri_leaves_the_redirect_as_the_response(session, origin):
    message = get(origin(redirecting("http://[/")).url + "/start")
    assert (read(session, message), message.get_status()) == (b"", 302)


def test_a_redirect_does_not_leave_http(session, origin):
    with fails_with(Soup.SessionError.REDIRECT_BAD_URI):
        read(session, get(origin(redirecting("ftp://127.0.0.1:1/")).url + "/start"))


def test_another_scheme_is_plain_http(session, scripted):
    message = get(f"dav://127.0.0.1:{scripted(speak_http(redirecting('/next'))).port}/start")
    assert (read(session, message), message.get_uri().get_scheme()) == (b"/next", "dav")


def test_a_proxy_is_chosen_by_the_scheme_and_told_of_it(new_session, scripted):
    resolver = Gio.SimpleProxyResolver()
    resolver.set_uri_proxy("ftp", scripted(speak_http(redirecting())).url)
    assert read(new_session(proxy_resolver=resolver), get("ftp://example.invalid/a")) == b"ftp://example.invalid/a"


def test_every_string_is_utf8_whatever_the_server_sends(new_session, scripted):
    generator, heads, seen = random.Random(3), [], []
    pieces = [b"\xff", b"\xc3", b"\xe9", b"\xed\xa0\x80", b"%ff", b"%c3", b"%00", b"a", b"/", b"@", b":", b"?", b"#"]

    def noise():
        return b"".join(generator.choices(pieces, k=generator.randint(1, 4)))

    def script(connection):
        connection.read_head()
        connection.send(heads.pop() if heads else OK)

    server = scripted(script)
    session = new_session(remote_connectable=Gio.InetSocketAddress.new_from_string("127.0.0.1", server.port))
    session.add_feature(Soup.ContentSniffer())
    for _ in range(150):
        status, start = generator.choice([b"200", b"302", noise()]), generator.choice([b"", b"http://", b"x"])
        fields = b"Location: %s\r\nContent-Type: text/%s; %s=%s" % (start + noise(), noise(), noise(), noise())
        heads[:] = [b"HTTP/1.1 %s %s\r\n%s\r\nConnection: close\r\n\r\nok" % (status, noise(), fields)]
        message = get(server.url)
        message.connect("content-sniffed", lambda _message, kind, params: seen.extend([kind, *params.values()]))
        try:
            read_blocking(session, message)
        except GLib.Error as error:
            seen.append(error.message)
        uri = message.get_uri()
        seen.extend([message.get_reason_phrase(), message.props.reason_phrase, uri.to_string(), uri.get_host()])
        seen.extend([uri.get_user(), uri.get_password(), uri.get_path(), uri.get_query(), uri.get_fragment()])
    assert any(not text.isascii() for text in seen if text)


def test_a_locale_that_is_not_utf8_is_left_out(new_session, monkeypatch):
    monkeypatch.setenv("LANGUAGE", os.fsdecode(b"a\xffb:de"))
    assert new_session(accept_language_auto=True).get_accept_language() == "de"


@contextlib.contextmanager
def refusing_port():
    with socket.socket() as bound:
        bound.bind(("127.0.0.1", 0))
        yield bound.getsockname()[1]


@pytest.mark.parametrize("call", [read, read_blocking])
def test_a_refused_connection_names_the_host_and_the_proxy(new_session, call):
    with refusing_port() as port:
        with fails_with(Gio.IOErrorEnum.CONNECTION_REFUSED) as direct:
            call(new_session(), get(f"http://127.0.0.1:{port}/"))
        resolver = Gio.SimpleProxyResolver.new(f"http://127.0.0.1:{port}", None)
        with fails_with(Gio.IOErrorEnum.CONNECTION_REFUSED) as proxied:
            call(new_session(proxy_resolver=resolver), get("http://user:secret@example.invalid/"))
    assert direct.value.message.count("127.0.0.1") == 1
    assert "example.invalid" in proxied.value.message and "127.0.0.1" in proxied.value.message
    assert "secret" not in proxied.value.message


@pytest.mark.parametrize(
    ("answer", "code", "cause"),
    [
        (lambda reply: None, Gio.IOErrorEnum.TIMED_OUT, "timed out"),
        (lambda reply: reply.head(200, [("content-length", "9")]), Gio.IOErrorEnum.TIMED_OUT, "timed out"),
        (redirecting("/start"), Soup.SessionError.TOO_MANY_REDIRECTS, "redirects"),
        (redirecting(""), Soup.SessionError.REDIRECT_NO_LOCATION, "Location"),
    ],
)
def test_an_error_names_its_cause_and_host(new_session, scripted, answer, code, cause):
    server = scripted(speak_http(answer))
    with fails_with(code) as caught:
        read(new_session(timeout=int(cause == "timed out")), get(server.url + "/start"))
    assert cause in caught.value.message and "127.0.0.1" in caught.value.message
