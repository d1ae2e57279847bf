"""What only HTTP/3 has in the server: its listener, its frames and its limits, as exact bytes."""

import select
import socket
import time
from functools import partial

import pytest
from harness import TIMEOUT, Gio, Soup, curl, expect_log, http3, in_thread, listen, run_until, wait_for_result
from harness.http3 import DATA, GOAWAY, HEADERS, SETTINGS, frame, headers, request_head


@pytest.fixture
def port(server, certificates):
    def echo(_server, message, path, _query):
        message.set_response("text/plain", Soup.MemoryUse.COPY, message.get_request_body().flatten().get_data())
        server.seen.append(message)
        message.pause() if path == "/pause" else message.set_status(200)

    server.seen = []
    server.set_properties(http3_enabled=True, tls_certificate=certificates.load("server"))
    server.add_handler(None, echo)
    return int(listen(server).rpartition(":")[2])


@pytest.fixture
def connect(port, certificates):
    clients = []
    yield lambda **options: clients.append(http3.Client(port, certificates, **options)) or clients[-1]
    for client in clients:
        client.__exit__()


def exchange(client, *frames, end=True):
    stream = client.open(b"".join(frames), end)
    run_until(lambda: stream.ended or stream.reset is not None or client.close_code is not None)
    return stream


def closed(client):
    run_until(lambda: client.close_code is not None)
    return client.close_code


def goaways(client):
    return [payload for kind, payload in client.streams[3].frames if kind == GOAWAY]


def test_a_handler_sees_the_request_and_its_connection(server, port, connect):
    client, fields = connect(), [("cookie", "a=1"), ("cookie", "b=2")]
    parts = request_head(b"/a`<\xe9?q", "PUT", fields), frame(DATA, b"he"), frame(0x21, b"?"), frame(DATA, b"llo")
    stream = exchange(client, *parts, headers([("x-sum", "5")]))
    assert (stream.statuses, stream.body) == ([200], b"hello")
    [message] = server.seen
    assert message.get_http_version() == Soup.HTTPVersion.HTTP_3_0
    assert message.get_uri().to_string() == "https://localhost/a`<%E9?q"
    assert message.get_request_headers().get_one("Cookie") == "a=1; b=2"
    assert message.get_request_trailers().get_one("X-Sum") == "5"
    assert message.get_remote_address().get_port() == client.udp.getsockname()[1]
    assert (message.get_remote_host(), message.get_local_address().get_port()) == ("127.0.0.1", port)
    assert (message.get_socket(), message.steal_connection()) == (None, None)


def test_informational_responses_and_trailers_go_out(server, connect):
    def handle(_server, message, *_):
        message.get_response_trailers().append("X-Sum", "2")
        message.set_response("text/plain", Soup.MemoryUse.COPY, b"ok")
        message.set_status(200)

    server.add_handler("/trailers", handle)
    client = connect()
    stream = client.open(request_head("/trailers", "POST", [("expect", "100-continue")]), end=False)
    run_until(lambda: stream.statuses == [100])
    client.send(stream.id, frame(DATA, b"x"), end=True)
    run_until(lambda: stream.ended)
    assert (stream.statuses, stream.body, stream.sections[-1]) == ([100, 200], b"ok", [("x-sum", "2")])
    assert "transfer-encoding" not in dict(stream.sections[1])


def test_alt_svc_and_the_listener_follow_the_property(server, port, connect, certificates):
    def advertised():
        return curl("--cacert", certificates.ca, f"https://127.0.0.1:{port}/").headers.get("alt-svc")

    assert advertised() == f'h3=":{port}"; ma=86400'
    server.props.http3_enabled = False
    assert (advertised(), closed(connect())) == (None, 2)  # CONNECTION_REFUSED
    server.props.http3_enabled = True
    assert exchange(connect(), request_head()).statuses == [200]


def test_it_is_off_by_default_and_can_start_after_listening(server, certificates):
    server.set_tls_certificate(certificates.load("server"))
    url = listen(server)
    address = ("127.0.0.1", server.get_uris()[0].get_port())
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(address)
        with expect_log("cannot listen for HTTP/3"):
            server.props.http3_enabled = True
        assert "alt-svc" not in curl("--cacert", certificates.ca, url).headers
    server.props.http3_enabled = True
    with http3.Client(address[1], certificates) as client:
        assert exchange(client, request_head()).statuses == [404]


def test_disconnect_tells_the_client_and_frees_the_port_at_once(server, port, connect):
    client, finished = connect(), []
    client.open(request_head("/pause"))
    run_until(lambda: server.seen)
    server.seen[0].connect("finished", finished.append)
    server.disconnect()
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", port))
    client.wait(lambda: client.close_code == http3.NO_ERROR)
    assert len(finished) == 1


def test_a_shutdown_finishes_what_has_begun_and_rejects_the_rest(server, port, connect):
    client, done = connect(), []
    begun = client.open(request_head("/pause", "POST") + frame(DATA, bytes(300_000)))
    run_until(lambda: server.seen)
    server.shutdown_async(None, lambda *_: done.append(True))
    run_until(lambda: goaways(client))
    assert goaways(client) == [b"\x04"]
    assert (exchange(client, request_head()).reset, closed(connect()), done) == (http3.REJECTED, 2, [])
    server.seen[0].set_status(200)
    server.seen[0].unpause()
    run_until(lambda: done)
    client.wait(lambda: client.close_code == http3.NO_ERROR)
    assert (begun.ended, len(begun.body)) == (True, 300_000)
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", port))


def test_a_paused_message_learns_that_it_was_cancelled(server, connect):
    client, finished = connect(), []
    stream = client.open(request_head("/pause"))
    run_until(lambda: server.seen)
    server.seen[0].connect("finished", finished.append)
    client.cancel(stream)
    run_until(lambda: finished)
    assert exchange(client, request_head()).statuses == [200]


@pytest.mark.parametrize(
    "frames",
    [
        [request_head(fields=[("X-Upper", "1")])],
        [request_head(fields=[("x", "a\r\nb: c")])],
        [request_head(fields=[("transfer-encoding", "chunked")])],
        [request_head(fields=[("host", "other")])],
        [request_head("/../a")],
        [request_head("/a b")],
        [headers([(":method", "GET"), (":path", "/")])],
        [request_head("/", "POST", [("content-length", "1")])],
        [request_head("/", "POST", [("content-length", "2")]), frame(DATA, b"a")],
        [request_head("/", "POST", [("content-length", "1")]), frame(DATA, b"ab")],
        [request_head("/", "POST"), headers([(":path", "/")])],
    ],
    ids=lambda frames: repr(frames[0][-24:]),
)
def test_a_malformed_request_fails_alone(server, connect, frames):
    client = connect()
    assert (exchange(client, *frames).statuses, server.seen) == ([400], [])
    assert exchange(client, request_head()).statuses == [200]


@pytest.mark.parametrize(
    ("data", "code"),
    [(frame(DATA, b"a"), 0x105), (request_head() + frame(SETTINGS), 0x105), (b"\x01\x05a", 0x106)],
)
def test_a_frame_out_of_place_ends_the_connection(connect, data, code):
    client = connect()
    client.open(data)
    assert closed(client) == code


def test_the_control_stream_must_stay_and_be_the_only_one(connect):
    closing, doubling, unknown = connect(), connect(), connect()
    closing.send(closing.control, b"", end=True)
    doubling.start_control()
    unknown.send(6, b"\x21anything")
    assert (closed(closing), closed(doubling)) == (0x104, 0x103)
    assert exchange(unknown, request_head()).statuses == [200]


def test_a_head_has_the_limits_of_http2(server, connect):
    server.props.max_header_size = 2000
    client = connect()
    # Each field counts 32 bytes more, and the pseudo-headers take 175.
    sized = [exchange(client, request_head(fields=[("x", "v" * (size - 208))])).statuses for size in (2000, 2001)]
    assert sized == [[200], [431]]
    endless = exchange(client, bytes([HEADERS]) + b"\xff" * 8, end=False)
    run_until(lambda: endless.stopped is not None)
    assert endless.statuses == [431]
    server.props.max_header_size = 0
    counted = [exchange(client, request_head(fields=[("x", "")] * count)).statuses for count in (1000, 1001)]
    assert counted == [[200], [431]]


def test_a_body_has_its_limit(server, connect):
    server.props.max_request_body_size = 10
    client, post = connect(), request_head("/", "POST")
    assert [exchange(client, post, frame(DATA, bytes(size))).statuses for size in (10, 11)] == [[200], [413]]


def test_silence_ends_a_head_a_body_and_a_connection(server, connect):
    server.set_properties(header_timeout=1, idle_timeout=1)
    mute, in_head, in_body, idle = (connect() for _ in range(4))
    head, body = in_head.open(request_head()[:5], end=False), in_body.open(request_head("/", "POST"), end=False)
    exchange(idle, request_head())
    assert [closed(client) for client in (mute, in_head, in_body, idle)] == [http3.NO_ERROR] * 4
    assert (head.reset, body.ended, goaways(idle), len(server.seen)) == (http3.REJECTED, False, [b"\x04"], 1)


def test_a_hundred_requests_are_open_at_once_and_all_may_be_cancelled(server, connect):
    client = connect()
    streams = [client.open(request_head("/pause")) for _ in range(100)]
    last = client.open(request_head())
    run_until(lambda: len(server.seen) == 100)
    assert not last.sections
    for stream in streams:
        client.cancel(stream)
    run_until(lambda: last.ended)


def test_a_flood_of_cancelled_requests_ends_the_connection(server, connect):
    client = connect()
    for _ in range(100):
        streams = [client.open(b"") for _ in range(50)]
        run_until(lambda streams=streams: client.close_code or all(stream.reset for stream in streams))
        if client.close_code:
            break
    assert client.close_code == http3.EXCESSIVE_LOAD
    assert len(client.streams) > 1000


def test_a_full_server_closes_an_idle_connection_but_no_busy_one(server, connect):
    server.props.max_connections = 1
    idle = connect()
    exchange(idle, request_head())
    connect().open(request_head("/pause"))
    run_until(lambda: len(server.seen) == 2)
    assert (closed(idle), closed(connect())) == (http3.NO_ERROR, 2)


def receive_all(sender):
    sender.settimeout(TIMEOUT)
    datagrams = [sender.recv(1 << 16)]
    while select.select([sender], [], [], 0.01)[0]:
        datagrams.append(sender.recv(1 << 16))
    return datagrams


def test_unproved_addresses_get_little_and_under_load_must_retry(server, port, connect, certificates):
    """Each sender here acts as a forged address would: it never answers."""
    started, replies = [], []
    server.connect("request-started", lambda *_: started.append(True))
    for _ in range(40):
        quic = http3.QuicConnection(configuration=http3.QuicConfiguration(alpn_protocols=["h3"]))
        quic.connect(("127.0.0.1", port), time.monotonic())
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            sent = sum(sender.sendto(*datagram) for datagram in quic.datagrams_to_send(time.monotonic()))
            reply = in_thread(partial(receive_all, sender))
        assert sum(map(len, reply)) <= 3 * sent
        replies.append("retry" if reply[0][0] & 0x30 == 0x30 else "handshake")
    assert (replies, started) == (["handshake"] * 32 + ["retry"] * 8, [])
    assert exchange(connect(), request_head()).statuses == [200]


@pytest.mark.parametrize(
    ("mode", "identity", "accepts", "errors"),
    [
        ("REQUIRED", "client", True, 0),
        ("REQUIRED", "stranger", True, Gio.TlsCertificateFlags.UNKNOWN_CA),
        ("REQUESTED", None, False, 0),
        ("REQUIRED", None, True, None),
        ("REQUESTED", "client", False, None),
    ],
)
def test_a_clients_certificate_is_judged_first(server, connect, certificates, mode, identity, accepts, errors):
    server.set_properties(tls_auth_mode=getattr(Gio.TlsAuthenticationMode, mode), tls_database=certificates.database())
    server.connect("request-started", lambda _, message: message.connect("accept-certificate", lambda *_: accepts))
    stream = exchange(connect(identity=identity), request_head())
    if errors is None:
        assert (stream.sections, server.seen) == ([], [])
    else:
        shown = server.seen[0].get_tls_peer_certificate()
        assert shown.is_same(certificates.load(identity)) if identity else shown is None
        assert server.seen[0].get_tls_peer_certificate_errors() == errors


def test_the_name_chooses_the_certificate(server, connect, certificates):
    server.set_tls_certificate(certificates.load("stranger"))
    assert exchange(connect(), request_head()).statuses == []
    server.add_tls_certificate("localhost", certificates.load("server"))
    assert exchange(connect(), request_head()).statuses == [200]


def test_a_shutdown_without_connections_is_done_at_once(server, port):
    assert server.shutdown_finish(wait_for_result(server.shutdown_async, None))
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", port))
