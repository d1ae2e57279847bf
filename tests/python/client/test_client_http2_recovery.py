"""How HTTP/2 gets over bad responses, ended connections and silent ones."""

import socket
import threading

import hpack
import pytest
from client_peers import Http1Reply, drain, fails_with, get, read, read_blocking, record, start_all
from harness import TIMEOUT, Gio, GLib, Soup, run_until, wait_for_result
from harness.wire import http2_frame

DATA, HEADERS, RST_STREAM, SETTINGS, PING, GOAWAY = 0, 1, 3, 4, 6, 7
END_STREAM = ACK = 1
END_HEADERS = 4


class Stream:
    """Answers a request with frames that no library would send. Its fields enter the compression table."""

    def __init__(self, connection, encoder, number, path):
        self.connection, self.encoder, self.number, self.path = connection, encoder, number, path

    def send(self, kind, flags=0, payload=b""):
        self.connection.send(http2_frame(kind, flags, 0 if kind in (PING, GOAWAY) else self.number, payload))

    def head(self, *fields, status="200"):
        self.send(HEADERS, END_HEADERS, self.encoder.encode([(":status", status), *fields]))

    def whole(self, *fields):
        self.head(*fields)
        self.send(DATA, END_STREAM, b"two")

    def go_away(self, code, text=b""):
        self.send(GOAWAY, 0, self.number.to_bytes(4) + code.to_bytes(4) + text)


@pytest.fixture
def peer(scripted):
    """`peer(answer)` starts a server whose HTTP/1 side says "one". `on_ping` returns whether to answer."""

    def start(answer, on_ping=lambda connection: True, speaks_http1=True):
        def script(connection):
            while connection.socket.selected_alpn_protocol() != "h2":
                if not speaks_http1:
                    return
                Http1Reply(connection).whole(200, b"one")
            connection.read(24)
            connection.send(http2_frame(SETTINGS, 0, 0))
            encoder, decoder = hpack.Encoder(), hpack.Decoder()
            while True:
                header = connection.read(9)
                payload = connection.read(int.from_bytes(header[:3]))
                if header[3] == HEADERS:
                    path = dict(decoder.decode(payload))[":path"]
                    answer(Stream(connection, encoder, int.from_bytes(header[5:]), path))
                elif header[3] == PING and not header[4] & ACK and on_ping(connection):
                    connection.send(http2_frame(PING, ACK, 0, payload))

        return scripted(script, ["h2", "http/1.1"])

    return start


def post(url):
    return Soup.Message.new("POST", url)


MENDABLE = [("upgrade", "h2,h2c"), ("connection", "close"), ("X-Upper", "a")]
MALFORMED = [("a", "b\x01c"), ("a", "b\nc"), ("a b", "c"), ("content-length", "-1"), ("transfer-encoding", "chunked")]


@pytest.mark.parametrize("field", MENDABLE + MALFORMED)
def test_a_response_that_breaks_the_field_rules_is_fetched_over_http1(session, peer, field):
    message = get(peer(lambda stream: stream.whole(field)).url)
    assert (read(session, message), message.get_http_version()) == (b"one", Soup.HTTPVersion.HTTP_1_1)


@pytest.mark.parametrize("field", MENDABLE)
def test_a_post_gets_its_response_mended_where_that_loses_nothing(session, peer, field):
    message = post(peer(lambda stream: stream.whole(field)).url)
    assert read(session, message) == b"two"
    assert message.get_response_headers().get_one(field[0]) == ("a" if field[0] == "X-Upper" else None)


@pytest.mark.parametrize("field", MALFORMED)
@pytest.mark.parametrize("make", [post, get])
def test_an_error_names_the_field_and_the_host_when_http1_is_no_way_out(session, peer, field, make):
    server = peer(lambda stream: stream.whole(field), speaks_http1=make is post)
    with fails_with(Gio.IOErrorEnum.FAILED) as caught:
        read(session, make(server.url))
    assert f"“{field[0]}”" in caught.value.message and f"127.0.0.1:{server.port}" in caught.value.message


@pytest.mark.parametrize(
    "spoil",
    [
        lambda stream: stream.whole(("a", "\0"), ("shared", "yes")),
        lambda stream: stream.head(("shared", "yes"), status="OK"),
        lambda stream: stream.send(DATA, END_STREAM, b"no head"),
        lambda stream: stream.whole(("shared", "yes"), *[("x", "y" * 2000)] * 200),
    ],
    ids=["value", "status", "order", "size"],
)
def test_a_bad_response_leaves_a_download_and_a_post_alone(session, peer, spoil):
    held = {}

    def answer(stream):
        held[stream.path] = stream
        if stream.path == "/download":
            stream.head()
        elif len(held) == 3:
            spoil(held["/bad"])
            held["/download"].send(DATA, END_STREAM, b"rest")
            held["/post"].whole(("shared", "yes"))

    server = peer(answer)
    download, other = session.send(get(server.url + "/download")), post(server.url + "/post")
    outcomes = start_all(session, [other, post(server.url + "/bad")])
    run_until(lambda: len(outcomes) == 2)
    assert (drain(download), outcomes.count(b"two"), len(server.accepted)) == (b"rest", 1, 1)
    assert other.get_response_headers().get_one("shared") == "yes"


def test_a_server_cannot_forge_the_librarys_notes(session, peer):
    message = post(peer(lambda stream: stream.whole(("*bisque-fault", "1x"), ("*bisque-length", "9"))).url)
    assert (read(session, message), message.get_response_headers().get_one("Content-Length")) == (b"two", None)


def test_a_connection_that_h2_ends_is_replaced_by_http1(session, peer):
    assert read(session, get(peer(lambda stream: stream.send(SETTINGS, 0, b"odd")).url)) == b"one"


@pytest.mark.parametrize(("failures", "body"), [(1, b"two"), (2, b"one")])
def test_a_get_is_repeated_after_a_goaway_with_an_error(session, peer, failures, body):
    server = peer(lambda stream: stream.go_away(2) if stream.connection.number < failures else stream.whole())
    assert (read(session, get(server.url)), len(server.accepted)) == (body, failures + 1)


@pytest.mark.parametrize("closes", [False, True])
def test_a_post_is_not_repeated_after_a_goaway_with_an_error(session, peer, closes):
    def answer(stream):
        stream.go_away(11, b"slow down")
        if closes:
            raise EOFError

    server = peer(answer)
    with fails_with(Gio.IOErrorEnum.FAILED) as caught:
        read(session, post(server.url))
    assert "ENHANCE_YOUR_CALM" in caught.value.message and "slow down" in caught.value.message
    assert len(server.accepted) == 1


def test_a_cut_after_a_frame_that_needs_an_answer_is_partial_input(session, peer):
    def answer(stream):
        stream.connection.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, 1)
        stream.send(PING, 0, bytes(8))
        socket.socket.shutdown(stream.connection.socket, socket.SHUT_WR)

    with fails_with(Gio.IOErrorEnum.PARTIAL_INPUT):
        read(session, get(peer(answer).url))


def test_a_short_body_gives_every_byte_and_then_an_error(session, peer):
    stream = session.send(get(peer(lambda stream: stream.whole(("content-length", "4"))).url))
    assert stream.read_bytes(9).get_data() == b"two"
    with fails_with(Gio.IOErrorEnum.PARTIAL_INPUT):
        stream.read_bytes(9)


def test_a_reset_without_an_error_may_end_a_body_of_the_declared_length(session, peer):
    def answer(stream):
        stream.head(("content-length", stream.path[1:]))
        stream.send(DATA, 0, b"two")
        stream.send(RST_STREAM, 0, bytes(4))

    url = peer(answer).url
    assert read(session, get(url + "/3")) == b"two"
    with fails_with(Gio.IOErrorEnum.PARTIAL_INPUT):
        read(session, get(url + "/4"))


def test_an_informational_block_in_place_of_trailers_is_an_error(session, peer):
    def answer(stream):
        stream.head()
        stream.send(DATA, 0, b"two")
        stream.send(HEADERS, END_HEADERS | END_STREAM, stream.encoder.encode([(":status", "103")]))

    with pytest.raises(GLib.Error, match="informational response ends the stream"):
        read(session, post(peer(answer).url))


def test_a_body_after_head_is_ignored(session, peer):
    assert read(session, Soup.Message.new("HEAD", peer(Stream.whole).url)) == b""


@pytest.mark.parametrize(("kind", "payload"), [(PING, bytes(8)), (DATA, b"")])
def test_pings_and_empty_frames_count_as_activity(new_session, peer, kind, payload):
    def answer(stream):
        if kind == DATA:
            stream.head()
        # Longer than the session's timeout, and more frames than h2 takes.
        for _ in range(300):
            stream.send(kind, 0, payload)
            threading.Event().wait(0.01)
        if kind == PING:
            stream.head()
        stream.send(DATA, END_STREAM, b"two")

    assert read(new_session(timeout=2), get(peer(answer).url)) == b"two"


def test_a_flood_of_empty_frames_is_an_error(session, peer):
    def answer(stream):
        stream.head()
        while True:
            stream.connection.send(http2_frame(DATA, 0, stream.number) * 1000)

    with pytest.raises(GLib.Error, match="flood"):
        read(session, get(peer(answer).url))


@pytest.fixture
def suspended(new_session, peer):
    """A session whose one connection answers nothing any more, and the URL."""

    def answer(stream):
        if stream.connection.number > 0 or stream.number == 1:
            stream.whole()

    session, url = new_session(timeout=4), peer(answer, on_ping=lambda connection: connection.number > 0).url
    read(session, get(url))
    return session, url


@pytest.mark.parametrize("call", [read, read_blocking])
def test_a_get_leaves_a_silent_connection(suspended, call):
    session, url = suspended
    message = get(url)
    assert (call(session, message), message.get_connection_id()) == (b"two", 2)


def test_a_post_is_not_risked_on_a_connection_that_has_long_been_silent(suspended):
    session, url = suspended
    threading.Event().wait(1.1)
    message = post(url)
    assert (read(session, message), message.get_connection_id()) == (b"two", 2)


def test_a_post_shares_a_quiet_connection_that_answers_a_ping(session, peer):
    pings = []
    server = peer(Stream.whole, lambda connection: not pings.append(connection))
    read(session, get(server.url))
    threading.Event().wait(1.1)
    assert (read(session, post(server.url)), len(server.accepted), bool(pings)) == (b"two", 1, True)


def test_a_post_that_has_gone_out_stays_on_a_silent_connection(new_session, peer):
    posts = []
    server = peer(lambda it: posts.append(it) if it.path == "/post" else it.whole(), lambda _: not posts)
    read(session := new_session(timeout=2), get(server.url))
    with fails_with(Gio.IOErrorEnum.TIMED_OUT):
        read(session, post(server.url + "/post"))
    assert len(posts) == 1


def test_a_silent_connection_is_replaced_though_every_request_is_cancelled(suspended):
    (session, url), ids = suspended, []
    for _ in range(TIMEOUT * 10):
        message, cancellable = get(url), Gio.Cancellable()
        GLib.timeout_add(100, cancellable.cancel)
        message.connect("starting", lambda message: ids.append(message.get_connection_id()))
        wait_for_result(session.send_async, message, 0, cancellable)
        if 2 in ids:
            break
    assert 2 in ids


def test_a_slow_server_that_answers_the_ping_keeps_its_request(session, peer):
    held = []

    def on_ping(_connection):
        held.pop().whole()
        return True

    url = peer(lambda stream: stream.whole() if stream.number == 1 else held.append(stream), on_ping).url
    read(session, message := get(url))
    heard = record(message, "restarted")
    assert (read(session, message), heard) == (b"two", [])
