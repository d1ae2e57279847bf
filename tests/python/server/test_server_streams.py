"""Streams and sockets that are not plain TCP: what they may rely on, and how they read."""

import os
import socket
from pathlib import Path

import pytest
from harness import Gio, compile_c, in_thread, listen, run, run_until
from harness.wire import HTTP2, HTTP2_POST, UPGRADE, http2_frame

REQUEST = b"GET / HTTP/1.1\r\nHost: test\r\n\r\n"
# Freed memory is overwritten.
POISONING = {"MALLOC_PERTURB_": "165", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}


@pytest.fixture(scope="module")
def borrower(tmp_path_factory):
    return compile_c(Path(__file__).with_name("borrower.c"), tmp_path_factory.mktemp("borrower"))


@pytest.mark.parametrize(
    "sent", [REQUEST, HTTP2 + http2_frame(1, 5, 1, HTTP2_POST), UPGRADE], ids=["http1", "http2", "websocket"]
)
def test_a_blocked_write_keeps_its_bytes_in_place_until_it_is_repeated_or_the_stream_closes(borrower, tmp_path, sent):
    file = tmp_path / "request"
    file.write_bytes(sent)
    written = run(borrower, file, "20000", text=False, env={**os.environ, **POISONING}).stdout
    assert len(written) >= 20000
    assert written.count(b"~") > 19000


@pytest.mark.parametrize("kind", [socket.SOCK_STREAM, socket.SOCK_SEQPACKET])
def test_a_unix_socket_is_read_on_after_a_short_read(server, kind):
    ours, theirs = socket.socketpair(type=kind)
    stream = Gio.Socket.new_from_fd(theirs.detach()).connection_factory_create_connection()
    server.accept_iostream(stream, None, None)
    with ours:
        ours.sendall(REQUEST)
        assert in_thread(ours.recv, 1000).startswith(b"HTTP/1.1 404")
        # Both have arrived when the server wakes, and a read ends at passed descriptors.
        socket.send_fds(ours, [REQUEST[:9]], [0] if kind == socket.SOCK_STREAM else [])
        ours.sendall(REQUEST[9:])
        assert in_thread(ours.recv, 1000).startswith(b"HTTP/1.1 404")


def test_a_tcp_socket_is_read_on_past_urgent_data(server):
    listen(server)
    with socket.create_connection(("127.0.0.1", server.get_uris()[0].get_port())) as client:
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        client.sendall(REQUEST)
        assert in_thread(client.recv, 1000).startswith(b"HTTP/1.1 404")
        client.sendall(REQUEST[:9] + b"!", socket.MSG_OOB)
        client.sendall(REQUEST[9:])
        assert in_thread(client.recv, 1000).startswith(b"HTTP/1.1 404")


@pytest.mark.parametrize("host", ["127.0.0.1", "::1", None], ids=["ipv4", "ipv6", "unix"])
def test_a_paused_message_misses_a_client_of_any_family(server, tmp_path, host):
    def pause(_server, message, *_):
        message.pause()
        message.connect("finished", heard.append)
        client.close()

    heard = []
    server.add_handler(None, pause)
    if host:
        server.listen(Gio.InetSocketAddress.new_from_string(host, 0), 0)
        client = socket.create_connection((host, server.get_uris()[0].get_port()))
    else:
        server.listen(Gio.UnixSocketAddress.new(str(tmp_path / "socket")), 0)
        client = socket.socket(socket.AF_UNIX)
        client.connect(str(tmp_path / "socket"))
    client.sendall(REQUEST)
    run_until(lambda: heard)
