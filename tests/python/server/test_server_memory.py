"""A server with the default limits, in a process whose memory is capped, refuses what would not fit."""

import re
import resource
import socket
import struct
import sys
import zlib
from contextlib import suppress
from itertools import chain, repeat
from pathlib import Path

import pytest
from harness import LIBRARY, TIMEOUT, loaded_libraries, started

MIB = 1 << 20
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
UPGRADE = (
    b"GET /ws HTTP/1.1\r\nHost: test\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Version: 13\r\n"
    b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Extensions: permessage-deflate\r\n\r\n"
)
FILLER = b"a" * MIB


def websocket_frame(head, payload=b"", length=None):
    """Its key is 0, which leaves the payload as it is."""
    length = length or len(payload)
    size = struct.pack(">BQ", 0xFF, length) if length > 0xFFFF else struct.pack(">BH", 0xFE, length)
    return bytes([head]) + size + bytes(4) + payload


def deflated(mebibytes):
    compressor = zlib.compressobj(wbits=-15)
    return (compressor.compress(FILLER) + compressor.flush(zlib.Z_SYNC_FLUSH)) * mebibytes


def http2_frame(kind, flags, stream, payload=b""):
    return len(payload).to_bytes(3) + struct.pack(">BBI", kind, flags, stream) + payload


HTTP2 = b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + http2_frame(4, 0, 0)
HTTP2_POST = b"\x83\x86\x84\x01\x04test"
# A field of 4,000 bytes, which each 0xbe then repeats.
HTTP2_FIELD = b"\x40\x01a\x7f\xa1\x1e" + b"a" * 4000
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
    "frame": (UPGRADE + websocket_frame(0x82, length=1 << 40), FILLER, TOO_BIG, 8),
    "fragments": (UPGRADE + websocket_frame(0x02, FILLER), websocket_frame(0x00, FILLER), TOO_BIG, 64 + 8),
    "deflate bomb": (UPGRADE + websocket_frame(0xC2, deflated(1024)), b"", TOO_BIG, 16 + 8),
    "deflate bomb in fragments": (
        UPGRADE + websocket_frame(0x42, deflated(1)),
        websocket_frame(0x00, deflated(1)),
        TOO_BIG,
        64 + 8,
    ),
}


def size(process, field):
    return int(re.search(rf"{field}:\s*(\d+) kB", Path(f"/proc/{process.pid}/status").read_text())[1]) << 10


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
        assert loaded_libraries(process.pid) == {LIBRARY}
        # A buffer that doubles reserves up to twice what it touches.
        cap = size(process, "VmData") + 2 * allowed * MIB
        resource.prlimit(process.pid, resource.RLIMIT_DATA, (cap, cap))
        resource.prlimit(process.pid, resource.RLIMIT_CPU, (20, 20))
        before = size(process, "VmRSS")

        assert answer_to(port, chain([start], repeat(repeated, 1024)), refusal)
        assert size(process, "VmHWM") - before < allowed * MIB
        assert answer_to(port, [POST + b"\r\n"], rb"^HTTP/1.1 204")
