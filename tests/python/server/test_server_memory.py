"""A server with the default limits, in a process whose memory is capped, refuses what would not fit."""

import re
import socket
import sys
from contextlib import suppress
from itertools import chain, repeat

import pytest
from harness import TIMEOUT, started
from harness.caps import MIB, capped
from harness.wire import FILLER, HTTP2, HTTP2_FIELD, HTTP2_POST, UPGRADE, http2_frame, websocket_floods

SERVER = """
import gi
gi.require_version("Soup", "3.0")
from gi.repository import GLib, Soup

sockets = []
server = Soup.Server(http2_enabled=True)
server.add_handler(None, lambda _server, message, *_: message.set_status(204))
server.add_websocket_handler("/ws", None, None, lambda *arguments: sockets.append(arguments[3]))
server.listen_local(0, Soup.ServerListenOptions.IPV4_ONLY)
print(server.get_uris()[0].get_port(), flush=True)
GLib.MainLoop().run()
"""

POST = b"POST / HTTP/1.1\r\nHost: test\r\n"
CHUNKED = POST + b"Transfer-Encoding: chunked\r\n\r\n"
TOO_BIG = rb"\x88\x02\x03\xf1"
CALM_DOWN = rb"\x07\x00\x00\x00\x00\x00....\x00\x00\x00\x0b"

# What is sent first, what is then repeated, the refusal, and the mebibytes that the server may take.
CASES = {
    "request line": (b"GET /", FILLER, rb"^HTTP/1.1 414", 8),
    "head": (POST + b"A: ", FILLER, rb"^HTTP/1.1 431", 8),
    "declared body": (POST + b"Content-Length: 1099511627776\r\n\r\n", FILLER, rb"^HTTP/1.1 413", 8),
    "chunk line": (CHUNKED + b"1;", FILLER, rb"^HTTP/1.1 400", 8),
    "trailers": (CHUNKED + b"0\r\nA: ", FILLER, rb"^HTTP/1.1 400", 8),
    "chunked body": (CHUNKED + b"10000000000\r\n", FILLER, rb"^HTTP/1.1 413", 256 + 8),
    "http2 head": (
        HTTP2 + http2_frame(1, 0, 1, HTTP2_POST + HTTP2_FIELD),
        http2_frame(9, 0, 1, b"\xbe" * 16384),
        CALM_DOWN,
        8,
    ),
    "http2 declared body": (
        HTTP2 + http2_frame(1, 4, 1, HTTP2_POST + b"\x0f\x0d\x0d1099511627776"),
        b"",
        rb"\x48(\x03413|\x83\x68\x2c\xff)",
        8,
    ),
    **{
        name: (UPGRADE + start, repeated, TOO_BIG, allowed + 8)
        for name, (start, repeated, allowed) in websocket_floods(masked=True).items()
    },
}


def answer_to(port, pieces, expected):
    """Sends `pieces` until what has come back matches `expected`, and tells whether it did."""
    answer = b""
    with socket.create_connection(("127.0.0.1", port), TIMEOUT) as client:
        for piece in pieces:
            client.sendall(piece)
            client.setblocking(False)
            with suppress(BlockingIOError):
                answer += client.recv(MIB)
            client.settimeout(TIMEOUT)
            if re.search(expected, answer, re.DOTALL):
                return True
        while not re.search(expected, answer, re.DOTALL):
            if not (more := client.recv(MIB)):
                return False
            answer += more
    return True


@pytest.mark.parametrize("case", CASES)
def test_a_refusal_takes_no_more_memory_than_its_limit(case):
    start, repeated, refusal, allowed = CASES[case]
    with started(sys.executable, "-c", SERVER) as process:
        port = int(process.read_line())
        with capped(process, allowed):
            assert answer_to(port, chain([start], repeat(repeated, 1024)), refusal)
        assert answer_to(port, [POST + b"\r\n"], rb"^HTTP/1.1 204")
