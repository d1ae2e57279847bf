"""The client's limits, at each and one past it, on each protocol version."""

import gzip
import socket
import threading

import pytest
from client_peers import CALLS, Http1Reply, fails_with, get, read, read_stream, record, speak_http
from harness import TIMEOUT, Gio, Soup

HEAD_SIZE = 256 * 1024
PRIVATE = ["authorization", "proxy-authorization", "cookie"]


def test_a_head_may_have_256_kib(session, origin, version):
    # HTTP/2 and HTTP/3 count 32 bytes for each field, and no version counts the filling.
    is_http2 = version != Soup.HTTPVersion.HTTP_1_1
    fixed = len(":status200" + "x" + "content-length0") + 3 * 32 if is_http2 else 0
    fixed = fixed or len("HTTP/1.1 200 X\r\nx: \r\ncontent-length: 0\r\n\r\n")
    url = origin(lambda reply: reply.whole(200, fields=[("x", "a" * (int(reply.path[1:]) - fixed))]), False).url
    message = get(f"{url}/{HEAD_SIZE}")
    read(session, message)
    assert len(message.get_response_headers().get_one("x")) == HEAD_SIZE - fixed
    with fails_with(Gio.IOErrorEnum.FAILED if is_http2 else Soup.SessionError.PARSING):
        read(session, get(f"{url}/{HEAD_SIZE + 1}"))


@pytest.mark.parametrize(
    ("body", "fixed", "limit"), [("1;%s\r\na\r\n0\r\n\r\n", 4, 4096), ("1\r\na\r\n0\r\nA: %s\r\n\r\n", 7, HEAD_SIZE)]
)
def test_chunk_lines_and_trailers_are_limited(session, scripted, body, fixed, limit):
    def answer(reply):
        reply.head(200, [("transfer-encoding", "chunked")])
        reply.data((body % ("a" * (int(reply.path[1:]) - fixed))).encode())

    url = scripted(speak_http(answer)).url
    assert read(session, get(f"{url}/{limit}")) == b"a"
    with fails_with(Soup.SessionError.PARSING):
        read(session, get(f"{url}/{limit + 1}"))


def test_many_informational_responses_may_come_first(session, origin):
    def answer(reply):
        for _ in range(1000):
            reply.head(103, [("link", "</a>")])
        reply.whole(200, b"ok")

    message = get(origin(answer).url)
    heard = record(message, "got-informational")
    assert (read(session, message), len(heard), message.get_response_headers().get_one("Link")) == (b"ok", 1000, None)


def test_a_flood_of_informational_responses_is_an_error(session, origin):
    def answer(reply):
        while True:
            reply.head(103, [("link", "a" * 16_000)])

    with fails_with(Soup.SessionError.PARSING):
        read(session, get(origin(answer).url))


@pytest.mark.parametrize("coding", ["declared", "undeclared", "gzip"])
def test_a_body_in_memory_is_limited_after_decoding_and_a_stream_is_not(new_session, origin, coding):
    def answer(reply):
        body = bytes(int(reply.path[1:]))
        if coding == "undeclared":
            reply.head(200)
            reply.data(body, end=True)
            if type(reply) is Http1Reply:
                raise EOFError
        elif coding == "gzip":
            reply.whole(200, gzip.compress(body), [("content-encoding", "gzip")])
        else:
            reply.whole(200, body)

    session, url = new_session(max_response_body_size=100_000), origin(answer).url
    assert len(read(session, get(url + "/100000"))) == 100_000
    with fails_with(Gio.IOErrorEnum.MESSAGE_TOO_LARGE) as caught:
        read(session, get(url + "/100001"))
    assert "max-response-body-size" in caught.value.message
    assert len(read_stream(session, get(url + "/100001"))) == 100_001
    session.set_max_response_body_size(0)
    assert len(read(session, get(url + "/100001"))) == 100_001


def test_a_declared_gibibyte_and_one_is_refused_unread(session, origin):
    url = origin(lambda reply: reply.head(200, [("content-length", str((1 << 30) + 1))])).url
    assert session.get_max_response_body_size() == 1 << 30
    with fails_with(Gio.IOErrorEnum.MESSAGE_TOO_LARGE):
        read(session, get(url))


def test_5_codings_may_be_stacked(session, origin):
    def answer(reply):
        body, count = b"ok", int(reply.path[1:])
        for _ in range(count):
            body = gzip.compress(body)
        reply.whole(200, body, [("content-encoding", ", ".join(["gzip"] * count))])

    url = origin(answer).url
    assert read(session, get(url + "/5")) == b"ok"
    with fails_with(Soup.SessionError.ENCODING):
        read(session, get(url + "/6"))


def test_20_redirects_are_followed(session, origin):
    def answer(reply):
        left = int(reply.path[1:])
        reply.whole(302 if left else 200, b"ok", [("location", str(left - 1))])

    url = origin(answer).url
    assert read(session, get(url + "/20")) == b"ok"
    with fails_with(Soup.SessionError.TOO_MANY_REDIRECTS):
        read(session, get(url + "/21"))


@pytest.mark.parametrize("challenges", [20, 21])
def test_20_challenges_are_answered(session, origin, challenges):
    realms = iter(range(challenges))

    def answer(reply):
        realm = next(realms, None)
        reply.whole(200 if realm is None else 401, b"ok", [("www-authenticate", f'Basic realm="{realm}"')])

    message = get(origin(answer).url)
    message.connect("authenticate", lambda _message, auth, _retrying: auth.authenticate("user", "password"))
    if challenges == 20:
        assert (read(session, message), message.get_status()) == (b"ok", 200)
    else:
        with fails_with(Soup.SessionError.TOO_MANY_RESTARTS):
            read(session, message)


def test_an_endless_redirect_body_is_abandoned(session, scripted):
    def script(connection):
        if b"/next" in connection.read_head():
            return connection.send(b"HTTP/1.0 200 OK\r\n\r\nok")
        connection.send(b"HTTP/1.1 302 Found\r\nLocation: /next\r\n\r\n")
        while True:
            connection.send(bytes(1 << 16))

    assert read(session, get(scripted(script).url)) == b"ok"


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("framing", ["sized", "chunked"])
def test_a_body_that_ends_early_is_an_error(session, origin, call, framing):
    def answer(reply):
        is_chunked = framing == "chunked" and type(reply) is Http1Reply
        sized = [("content-length", "9")] if framing == "sized" else []
        reply.head(200, [("transfer-encoding", "chunked")] if is_chunked else sized)
        reply.data(b"2\r\nok\r\n")
        # A reset in QUIC discards what has not been read.
        has_head.wait(TIMEOUT)
        raise EOFError

    message, has_head = get(origin(answer).url), threading.Event()
    message.connect("got-headers", lambda _: has_head.set())
    with fails_with(Gio.IOErrorEnum.PARTIAL_INPUT):
        call(session, message)


@pytest.mark.parametrize("elsewhere", [None, "host", "port"])
def test_credentials_follow_a_redirect_only_within_the_origin(session, origin, elsewhere):
    def answer(reply):
        if reply.path == "/start":
            reply.whole(307, fields=[("location", targets[elsewhere])])
        else:
            reply.whole(200, " ".join(name for name in [*PRIVATE, "x-other"] if name in reply.headers).encode())

    first = origin(answer, is_strict=elsewhere != "host")
    targets = {None: "/", "host": first.url.replace("127.0.0.1", "localhost"), "port": origin(answer).url}
    message = get(first.url + "/start")
    for name in [*PRIVATE, "x-other"]:
        message.get_request_headers().append(name, "a=b")
    assert read(session, message).decode().split() == [*([] if elsewhere else PRIVATE), "x-other"]


@pytest.mark.parametrize("protocol", ["http/1.1", "h2"])
def test_credentials_do_not_follow_a_redirect_to_another_scheme_on_the_same_port(session, scripted, protocol):
    secure = scripted(None, [protocol]).tls

    def script(connection):
        if connection.socket.recv(1, socket.MSG_PEEK) == b"G":
            Http1Reply(connection).whole(307, fields=[("location", url.replace("http", "https"))])
            connection.wait_for_close()
        connection.secure(secure)
        speak_http(lambda reply: reply.whole(200, " ".join(reply.headers).encode()))(connection)

    url = scripted(script).url
    message = get(url)
    for name in [*PRIVATE, "x-other"]:
        message.get_request_headers().append(name, "a=b")
    assert set(read(session, message).decode().split()) & {*PRIVATE, "x-other"} == {"x-other"}
