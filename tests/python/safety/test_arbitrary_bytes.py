"""No bytes from a peer or a file make a getter raise. Each template gets seeded noise in one place at a time."""

import base64
import hashlib
import random
import re
import socket
import sqlite3
import threading
from contextlib import closing, nullcontext, suppress

import getters
import pytest
from getters import read_all
from harness import TIMEOUT, GLib, Soup, expect_log, in_thread, listen, run_until, wait_for_result
from harness.wire import HTTP2, UPGRADE, http2_frame, websocket_frame

PIECES = [b"\xe9", b"\xff", b"\xc3", b"\xed\xa0\x80", b"\xf4\x90\x80\x80", b"\xc0\x80", b"%e9", b"%ff%00", b"\xc3\xa9"]
FIELDS = (
    b"X-~: ~\r\nX-Twice: ~\r\nX-Twice: ~\r\nAccept: a/~;q=0.5\r\nContent-Type: text/~; charset=~; ~=1\r\n"
    b"Content-Disposition: ~; filename=\"~\"; name*=UTF-8''~\r\nContent-Range: bytes ~\r\nRange: bytes=~\r\n"
)
CHUNKS = b"Transfer-Encoding: chunked\r\n\r\n1;~\r\nx\r\n0\r\nX-~: ~\r\n\r\n"
PARTS = (
    b'--B\r\nContent-Disposition: form-data; name="~"\r\nX-~: ~\r\n\r\n~\r\n'
    b'--B\r\nContent-Disposition: form-data; name="file"; filename="~"\r\nContent-Type: a/~\r\n\r\n~\r\n--B--\r\n'
)
REQUESTS = [
    b"G~ET /~?~=~ HTTP/1.1\r\nHost: h~\r\nCookie: ~=~\r\n" + FIELDS + CHUNKS,
    b"GET http://u~:p~@h~/~#~ HTTP/1.1\r\nHost: h\r\n\r\n",
    b'GET /digest HTTP/1.1\r\nHost: h\r\nAuthorization: Digest username="~", realm="r~", nonce="~", uri="/digest~", '
    b'response="~", qop=auth, nc=00000001, cnonce="~"\r\n\r\n',
    UPGRADE[:-2] + b"Origin: ~\r\nSec-WebSocket-Protocol: ~\r\nSec-WebSocket-Extensions: e~; ~=~\r\n\r\n",
]
RESPONSES = [
    b"HTTP/1.1 103 ~\r\nLink: ~\r\n\r\nHTTP/1.1 200 ~\r\nETag: ~\r\nCache-Control: max-age=9, ~\r\n" + FIELDS + CHUNKS,
    b"HTTP/1.1 200 OK\r\nSet-Cookie: n~=~; Path=/~; Max-Age=99\r\nSet-Cookie: a=~; Domain=~\r\n"
    b"Strict-Transport-Security: max-age=9; ~\r\nContent-Encoding: ~\r\n\r\n",
    b"HTTP/1.1 302 ~\r\nLocation: /next~?~#~\r\n\r\n",
    b"HTTP/1.1 302 Found\r\nLocation: unknown~://u~:p~@127.0.0.1/\r\n\r\n",
    b'HTTP/1.1 401 ~\r\nWWW-Authenticate: Basic~ realm="~", ~=~\r\n\r\n',
    b'HTTP/1.1 401 ~\r\nWWW-Authenticate: Digest realm="~", nonce="~", opaque="~", domain="/~", qop="auth,~"\r\n\r\n',
]


def noise(generator):
    pieces = [*generator.sample(PIECES, 2), bytes(generator.choices(range(0x80, 0x100), k=2))]
    if generator.random() < 0.3:
        pieces.append(generator.randbytes(3))
    return b"".join(generator.sample(pieces, len(pieces)))


def variants(template, rounds=2):
    """The template with noise at each `~` in turn, and then at all of them."""
    generator, pieces = random.Random(template), template.split(b"~")
    for place in [*range(1, len(pieces)), None] * rounds:
        yield b"".join(
            (noise(generator) if index and place in (index, None) else b"") + piece
            for index, piece in enumerate(pieces)
        )


def exchange(port, data):
    with socket.create_connection(("127.0.0.1", port), TIMEOUT) as peer, suppress(ConnectionError):
        peer.sendall(data)
        peer.shutdown(socket.SHUT_WR)
        while peer.recv(65536):
            pass


def exchange_frames(port, data):
    """Waits for HEADERS, RST_STREAM or GOAWAY. In HTTP/2, shutting down first would cancel the request."""
    with socket.create_connection(("127.0.0.1", port), TIMEOUT) as peer, suppress(ConnectionError):
        peer.sendall(data)
        with peer.makefile("rb") as frames:
            while len(header := frames.read(9)) == 9 and header[3] not in (1, 3, 7):
                frames.read(int.from_bytes(header[:3]))


@pytest.fixture
def reading_server(server):
    """The port of a server that reads all it can of each request, and the list of those that it handled."""
    handled = []

    def handle(_server, message, _path, _query):
        read_all(message)
        handled.append(message.get_method())
        message.set_status(200, None)

    def connect(_server, message, _path, connection):
        handled.append(connection)
        connection.connect("closed", read_all)
        read_all([message, connection])

    basic = Soup.AuthDomainBasic(realm="r")
    basic.set_auth_callback(lambda *_: True)
    digest = Soup.AuthDomainDigest(realm="r")
    digest.set_auth_callback(lambda *_: "0" * 32)
    for domain, path in (basic, "/basic"), (digest, "/digest"):
        domain.add_path(path)
        server.add_auth_domain(domain)
    server.add_handler(None, handle)
    server.add_websocket_handler("/ws", None, None, connect)
    for signal in "request-finished", "request-aborted":
        server.connect(signal, lambda _server, message: read_all(message))
    return int(listen(server).rpartition(":")[2]), handled


@pytest.mark.parametrize("template", REQUESTS, ids=["fields", "absolute target", "digest", "websocket"])
def test_a_request(reading_server, template):
    port, handled = reading_server
    for request in variants(template):
        in_thread(exchange, port, request)
    assert handled or b"Digest" in template
    assert "ServerMessage.get_uri" in getters.called


def test_a_login_and_a_close_reason(reading_server):
    port, handled = reading_server
    for login in variants(b"u~:p~"):
        credentials = base64.b64encode(login)
        in_thread(exchange, port, b"GET /basic HTTP/1.1\r\nHost: h\r\nAuthorization: Basic %s\r\n\r\n" % credentials)
    for reason in variants(b"\x03\xe8~"):
        in_thread(exchange, port, UPGRADE + websocket_frame(0x88, reason))
    assert "GET" in handled
    run_until(lambda: "WebsocketConnection.get_close_data" in getters.called)


def test_a_request_in_http2(server, reading_server):
    def field(name, value):
        return bytes([0, len(name)]) + name + bytes([len(value)]) + value

    port, handled = reading_server
    server.props.http2_enabled = True
    for text in variants(b":method G~ET\0:scheme http\0:path /~?~\0:authority h~\0x-~ ~\0cookie a=~\0cookie b=~"):
        block = b"".join(field(*line.partition(b" ")[::2]) for line in text.split(b"\0"))
        in_thread(exchange_frames, port, HTTP2 + http2_frame(1, 5, 1, block))
    assert handled


@pytest.fixture
def answering():
    """`answering(reply)` gives a URL. `reply(head)` answers the first request, and an empty 200 any others."""
    replies = []

    def serve():
        with suppress(OSError):
            while True:
                with listener.accept()[0] as peer, peer.makefile("rb") as lines, suppress(ConnectionError):
                    head = b"".join(iter(lambda: lines.readline().removeprefix(b"\r\n"), b""))
                    peer.sendall(replies.pop()(head) if replies else b"HTTP/1.0 200 OK\r\n\r\n")

    def start(reply):
        replies[:] = [reply]
        return f"http://127.0.0.1:{listener.getsockname()[1]}/"

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=serve, daemon=True).start()
        yield start
        listener.shutdown(socket.SHUT_RDWR)


@pytest.mark.parametrize("template", RESPONSES, ids=["fields", "cookies", "path", "scheme", "basic", "digest"])
def test_a_response(answering, template, tmp_path):
    def authenticate(_message, auth, is_retry):
        read_all(auth)
        if not is_retry:
            auth.authenticate("ada", "secret")

    jar, cache = Soup.CookieJarText.new(str(tmp_path / "jar"), False), Soup.Cache.new(str(tmp_path), 0)
    jar.connect("changed", lambda _jar, *cookies: read_all(cookies))
    logger = Soup.Logger.new(Soup.LoggerLogLevel.BODY)
    logger.set_printer(lambda *_: None)
    statuses = set()
    for response in variants(template):
        session = Soup.Session()
        for feature in jar, cache, logger, Soup.ContentSniffer():
            session.add_feature(feature)
        message = Soup.Message.new("GET", answering(lambda _, response=response: response))
        message.connect("authenticate", authenticate)
        message.connect("content-sniffed", lambda *_: None)
        for signal in "got-informational", "got-headers":
            message.connect(signal, read_all)
        try:
            session.send_and_read(message, None)
        except GLib.Error as error:
            assert isinstance(error.message, str)
        statuses.add(message.get_status())
        read_all([message, jar, Soup.cookies_from_response(message), Soup.cookies_from_request(message)])
        jar.get_cookies(message.get_uri(), True)
        Soup.cookies_to_cookie_header(jar.all_cookies())
        cache.dump()
        cache.clear()
    assert statuses & {200, 302}


def test_the_answer_to_a_websocket_handshake(answering):
    def accept(head, rest):
        key = re.search(rb"(?i)websocket-key: (\S+)", head)[1]
        proof = base64.b64encode(hashlib.sha1(key + b"258EAFA5-E914-47DA-95CA-C5AB0DC85B11").digest())
        fields = b"\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: " + proof
        head, _, reason = rest.partition(b"<close>")
        return head.replace(b"<fields>", fields) + websocket_frame(0x88, b"\x03\xe8" + reason, masked=False)

    session, closed = Soup.Session(), []
    session.add_feature_by_type(Soup.WebsocketExtensionManager)
    for rest in variants(
        b"HTTP/1.1 101 ~<fields>\r\nSec-WebSocket-Protocol: p~\r\nSec-WebSocket-Extensions: permessage-deflate~\r\n"
        b"\r\n<close>~"
    ):
        message = Soup.Message.new("GET", answering(lambda head, rest=rest: accept(head, rest)))
        result = wait_for_result(session.websocket_connect_async, message, None, ["p"], 0, None)
        with suppress(GLib.Error):
            connection = session.websocket_connect_finish(result)
            run_until(lambda connection=connection: connection.get_state() == Soup.WebsocketState.CLOSED)
            closed.append(connection)
        read_all(message)
    read_all(closed)
    assert closed


def test_parts_forms_and_data_uris(answering):
    media_type, files = "multipart/form-data; boundary=B", 0
    headers = Soup.MessageHeaders.new(Soup.MessageHeadersType.REQUEST)
    headers.append("Content-Type", media_type)
    for body in variants(PARTS):
        with suppress(TypeError):  # PyGObject's way to say that a constructor gave NULL
            multipart = Soup.Multipart.new_from_message(headers, GLib.Bytes(body))
            read_all([multipart.get_part(index) for index in range(multipart.get_length())])
            files += Soup.form_decode_multipart(multipart, "file")[1] is not None
        response = b"HTTP/1.0 200 OK\r\nContent-Type: %s\r\n\r\n%s" % (media_type.encode(), body)
        message = Soup.Message.new("GET", answering(lambda _, response=response: response))
        parts = Soup.MultipartInputStream.new(message, Soup.Session().send(message, None))
        with suppress(GLib.Error):
            while parts.next_part(None):
                read_all(parts)
    assert files
    for text in variants(b"data:a/~;~=~,~"):
        escaped = re.sub(rb"[^!-~]", lambda byte: b"%%%02x" % ord(byte[0]), text).decode()
        Soup.uri_decode_data_uri(escaped)
        Soup.form_decode(escaped)


def test_a_cookie_file(tmp_path):
    lines = variants(b"h~\tFALSE\t/~\tFALSE\t4000000000\tn~\t~\n#Escaped_h~\tFALSE\t/~\tFALSE\t0\tn~\t~\n")
    (tmp_path / "jar").write_bytes(b"".join(re.sub(rb"[\0\r]", b"", it) for it in lines if it.count(b"\n") == 2))
    jar = Soup.CookieJarText.new(str(tmp_path / "jar"), True)
    read_all(jar)
    assert "\ufffd" in jar.get_cookies(GLib.Uri.parse("http://h/", 0), True)


@pytest.mark.parametrize(
    ("load", "insert"),
    [
        (
            lambda path: Soup.CookieJarDB.new(path, False),
            "INSERT INTO moz_cookies VALUES (NULL, ?1, ?1, ?1, ?1, 4000000000, 0, 0, 0, 1)",
        ),
        (Soup.HSTSEnforcerDB.new, "INSERT OR IGNORE INTO soup_hsts_policies VALUES (NULL, ?1, 9, 4000000000, 0)"),
    ],
    ids=["cookies", "policies"],
)
def test_a_database(load, insert, tmp_path):
    path = str(tmp_path / "store")
    load(path)
    with closing(sqlite3.connect(path)) as database, database:
        database.executemany(insert, [[text] for text in variants(b"~.xn--~", rounds=10)])
    store = load(path)
    values = store.all_cookies() if isinstance(store, Soup.CookieJar) else store.get_policies(True)
    assert values
    read_all([store, values])


def test_the_index_of_a_cache(answering, tmp_path):
    url = answering(lambda _: b"HTTP/1.0 200 OK\r\nCache-Control: max-age=999\r\nX-Name: a-value\r\n\r\nstored")
    session, cache = Soup.Session(), Soup.Cache.new(str(tmp_path), 0)
    session.add_feature(cache)
    session.send_and_read(Soup.Message.new("GET", url), None)
    cache.dump()
    index = (tmp_path / "soup.cache2").read_bytes()
    for text, complains in (b"a-valu\xe9", True), (b"a-val\xc3\xa9", False):
        (tmp_path / "soup.cache2").write_bytes(index.replace(b"a-value", text))
        session, cache, message = Soup.Session(), Soup.Cache.new(str(tmp_path), 0), Soup.Message.new("GET", url)
        with expect_log("damaged") if complains else nullcontext():
            cache.load()
        session.add_feature(cache)
        assert session.send_and_read(message, None).get_data() == (b"" if complains else b"stored")
        read_all(message)
