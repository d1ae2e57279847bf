"""When the client uses HTTP/3, how it falls back to TCP, and what it makes of a server's faults."""

import socket
import sys
import threading

import pytest
from client_peers import CALLS, drain, fails_with, get, read, read_blocking, speak_http
from harness import Gio, GLib, Soup, http3, run, run_until
from harness.http3 import DATA, GOAWAY, frame, headers
from http3_peers import INTRODUCTION, move_to_http3, quic_server

both_calls = pytest.mark.parametrize("call", [read, read_blocking])


@pytest.fixture
def site(scripted, certificates):
    """`site(answer)` is an origin that says "tcp" over TCP, and offers `answer` over HTTP/3."""
    servers = []

    def start(answer=lambda reply: reply.whole(200, b"quic"), **options):
        quic = quic_server(certificates, answer, **options)
        servers.append(quic)
        quic.offer = f'h3=":{quic.port}"'
        quic.tcp = scripted(speak_http(lambda reply: reply.whole(200, b"tcp", [("alt-svc", quic.offer)])), ["h2"])
        quic.url = quic.tcp.url
        return quic

    yield start
    for server in servers:
        server.__exit__()
        assert not server.failures


def post(url):
    message = Soup.Message.new("POST", url)
    message.set_request_body_from_bytes("text/plain", GLib.Bytes(b"data"))
    return message


def stays_on_tcp(session, url, call=read):
    return {call(session, get(url)) for _ in range(30)} == {b"tcp"}


def test_it_is_off_unless_the_program_or_the_environment_asks(session, site):
    server = site()
    assert stays_on_tcp(session, server.url)
    assert not server.connections
    code = "import gi; gi.require_version('Soup', '3.0'); from gi.repository import Soup as S;"
    code += "print(S.Session().props.http3_enabled)"
    printed = [run("env", f"BISQUE_HTTP3={value}", sys.executable, "-c", code).stdout for value in "01"]
    assert printed == ["False\n", "True\n"]


@pytest.mark.parametrize("call", CALLS)
def test_each_kind_of_call_learns_it_from_alt_svc(new_session, site, call):
    session, server = new_session(http3_enabled=True), site()
    assert call(session, get(server.url)) == b"tcp"
    assert any(call(session, get(server.url)) == b"quic" for _ in range(1000))
    assert ({call(session, get(server.url)) for _ in range(5)}, len(server.connections)) == ({b"quic"}, 1)


def test_the_message_and_the_log_tell_of_the_connection(session, site, certificates):
    server, lines = site(), []
    move_to_http3(session, server.url)
    logger = Soup.Logger.new(Soup.LoggerLogLevel.HEADERS)
    logger.set_printer(lambda _logger, _level, direction, text: lines.append(text))
    session.add_feature(logger)
    message = post(server.url)
    message.add_flags(Soup.MessageFlags.COLLECT_METRICS)
    read(session, message)
    assert any(line.startswith("HTTP/3 200") for line in lines)
    assert (message.get_remote_address().get_port(), message.get_connection_id()) == (server.port, 2)
    assert message.get_tls_peer_certificate().is_same(certificates.load("server"))
    assert message.get_tls_protocol_version() == Gio.TlsProtocolVersion.TLS_1_3
    metrics = message.get_metrics()
    assert 0 < metrics.get_request_start() <= metrics.get_response_start() <= metrics.get_response_end()
    assert (metrics.get_request_body_size(), metrics.get_response_body_bytes_received()) == (4, 4)
    assert min(metrics.get_request_header_bytes_sent(), metrics.get_response_header_bytes_received()) > 0


def test_a_message_can_be_kept_on_tcp_and_a_server_can_withdraw(session, site, certificates):
    server = site(lambda reply: reply.whole(200, b"quic", [("alt-svc", "clear")]))
    move_to_http3(session, server.url)
    limited, identified = get(server.url), get(server.url)
    limited.set_http_version(Soup.HTTPVersion.HTTP_2_0)
    identified.set_tls_client_certificate(certificates.load("client"))
    assert [read(session, message) for message in (limited, identified)] == [b"tcp"] * 2
    server.offer = "clear"
    assert read(session, get(server.url)) == b"quic"
    assert stays_on_tcp(session, server.url)


@both_calls
def test_with_udp_dropped_every_request_goes_over_tcp(new_session, site, call):
    session, server = new_session(http3_enabled=True, total_timeout=2), site()
    with socket.socket(type=socket.SOCK_DGRAM) as hole:
        hole.bind(("127.0.0.1", 0))
        server.offer = f'h3=":{hole.getsockname()[1]}"'
        # The deadline is shorter than the time that QUIC gets, so a request that waited for it would fail.
        assert stays_on_tcp(session, server.url, call)
        new_connection = get(server.url)
        server.tcp.accepted[0].socket.shutdown(socket.SHUT_RDWR)
        assert (call(session, new_connection), len(server.tcp.accepted)) == (b"tcp", 2)
        assert len(hole.recv(1 << 16, socket.MSG_DONTWAIT)) >= 1200


@both_calls
def test_a_refused_certificate_gets_no_request_and_no_second_try(new_session, site, call):
    session, server, asked = new_session(http3_enabled=True), site(identity="stranger"), []
    session.connect("request-queued", lambda _, it: it.connect("accept-certificate", lambda *a: asked.append(a[2])))
    assert any(call(session, get(server.url)) != b"tcp" or asked for _ in range(1000))
    assert stays_on_tcp(session, server.url, call)
    assert (asked, len(server.connections)) == ([Gio.TlsCertificateFlags.UNKNOWN_CA], 1)
    assert 0 not in server.connections[0].streams


def test_an_accepted_or_a_trusted_certificate_is_used(new_session, site, certificates):
    server, accepting, trusting = site(identity="stranger"), new_session(), new_session()
    trusting.trust_certificate("127.0.0.1", certificates.load("stranger"))
    for session, errors in (accepting, Gio.TlsCertificateFlags.UNKNOWN_CA), (trusting, 0):
        move_to_http3(session, server.url)
        message = get(server.url)
        assert (read(session, message), message.get_tls_peer_certificate_errors()) == (b"quic", errors)


def test_under_hsts_no_handler_may_accept_a_bad_certificate(new_session, site):
    session, server, enforcer = new_session(http3_enabled=True), site(identity="stranger"), Soup.HSTSEnforcer()
    enforcer.set_session_policy("localhost", False)
    session.add_feature(enforcer)
    session.connect("request-queued", lambda _, message: message.connect("accept-certificate", lambda *_: True))
    url = server.url.replace("127.0.0.1", "localhost")
    for _ in range(10_000):
        assert read(session, get(url)) == b"tcp"
        if server.connections and server.connections[0].close_code:
            break
    assert server.connections[0].close_code == http3.NO_ERROR


def test_a_proxy_is_never_bypassed(new_session, site, scripted):
    resolver = Gio.SimpleProxyResolver.new(None, None)
    session, server = new_session(http3_enabled=True, proxy_resolver=resolver), site()
    read(session, get(server.url))
    # Nothing tells the session of this, as when the desktop's settings change.
    resolver.set_default_proxy(scripted(lambda connection: None).url)
    assert stays_on_tcp(session, server.url)
    assert not server.connections


@both_calls
def test_a_get_leaves_a_path_that_has_failed_and_so_do_later_ones(session, site, call):
    server = site()
    move_to_http3(session, server.url)
    server.connections[0].is_muted = True
    assert stays_on_tcp(session, server.url, call)
    assert len(server.connections) == 1


def test_a_post_is_not_risked_on_a_quiet_connection_that_has_failed(session, site):
    posts, waited = [], []
    server = site(posts.append)
    move_to_http3(session, server.url)
    server.connections[0].is_muted = True
    GLib.timeout_add(1100, waited.append, True)
    run_until(lambda: waited)
    assert (read(session, post(server.url)), posts) == (b"tcp", [])


@both_calls
def test_a_path_that_fails_within_a_body_is_an_error(new_session, site, call):
    def answer(reply):
        reply.head(200)
        reply.data(b"half")
        reply.peer.is_muted = True

    session, server = new_session(timeout=1), site(answer)
    move_to_http3(session, server.url)
    with fails_with(Gio.IOErrorEnum.TIMED_OUT):
        call(session, get(server.url))


@pytest.mark.parametrize(
    "fault",
    [
        lambda reply: reply.send(headers([(":status", 200), ("X-Upper", "1")])),
        lambda reply: reply.send(headers([(":status", "20")])),
        lambda reply: reply.send(frame(DATA, b"early")),
        lambda reply: reply.send(b"", end=True),
        lambda reply: reply.peer.call(reply.peer.quic.close, http3.INTERNAL_ERROR, None, "a\0b"),
    ],
    ids=["field", "status", "frame", "no head", "close"],
)
def test_after_a_fault_a_get_is_repeated_over_tcp_and_a_post_fails(new_session, site, fault):
    server, getting, posting = site(fault), new_session(), new_session()
    move_to_http3(getting, server.url)
    assert stays_on_tcp(getting, server.url)
    move_to_http3(posting, server.url)
    with pytest.raises(GLib.Error, match="HTTP/3 Error"):
        read(posting, post(server.url))


@pytest.mark.parametrize(
    "refuse",
    [
        lambda reply: reply.peer.send(reply.peer.control, frame(GOAWAY, http3.encode_uint_var(reply.stream))),
        lambda reply: reply.peer.call(reply.peer.quic.reset_stream, reply.stream, http3.REJECTED),
    ],
    ids=["goaway", "rejected"],
)
def test_a_request_that_the_server_did_not_process_is_repeated(session, site, refuse):
    refused = []
    server = site(lambda reply: reply.whole(200, b"quic") if refused else refused.append(True) or refuse(reply))
    move_to_http3(session, server.url)
    assert read(session, post(server.url)) in (b"tcp", b"quic")
    move_to_http3(session, server.url)


def test_trailers_go_both_ways_and_a_cancelled_stream_is_stopped(session, site):
    stopped = threading.Event()

    def answer(reply):
        reply.peer.wait(lambda: reply.received.ended)
        reply.head(200)
        reply.data(b"ok")
        if reply.method == "POST":
            return reply.send(headers(reply.received.sections[1]), end=True)
        reply.peer.wait(lambda: reply.received.stopped == http3.CANCELLED)
        return stopped.set()

    server = site(answer)
    move_to_http3(session, server.url)
    message = post(server.url)
    message.get_request_trailers().append("X-Sum", "4")
    assert (drain(session.send(message)), message.get_response_trailers().get_one("X-Sum")) == (b"ok", "4")
    session.send(get(server.url)).close()
    assert stopped.wait(10)


def test_threads_share_the_connection(session, site):
    server, bodies = site(lambda reply: reply.whole(200, reply.path.encode() * 5000)), {}
    move_to_http3(session, server.url)

    def fetch(path):
        bodies[path] = {read_blocking(session, get(server.url + path)) for _ in range(20)}

    threads = [threading.Thread(target=fetch, args=(f"/{number}",)) for number in range(4)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert bodies == {f"/{number}": {b"/%d" % number * 5000} for number in range(4)}
    assert len(server.connections) == 1


def test_abort_closes_the_connection(session, site):
    server = site()
    move_to_http3(session, server.url)
    session.abort()
    server.connections[0].wait(lambda: server.connections[0].close_code == http3.NO_ERROR)
    assert read(session, get(server.url + INTRODUCTION)) == b"tcp"
