"""The inputs that have a limit, each as a function of its size.

An input whose only limit is that of the head around it goes up to what fits there.
"""

import zlib
from collections.abc import Callable
from dataclasses import dataclass

import hpack
from harness.caps import MIB
from harness.wire import HTTP2, HTTP2_POST, UPGRADE, deflated, http2_frame, websocket_frame

KIB = 1024


@dataclass
class Input:
    """`make(size)` gives it. `dripped` is the largest size that is also sent a byte at a time."""

    make: Callable
    usual: int
    largest: int
    dripped: int = 0


def numbered(template, count, separator=b""):
    return separator.join(template % index for index in range(count))


def request(fields=b"", body=b"", target=b"/", version=b"1.1"):
    return b"POST %s HTTP/%s\r\nHost: test\r\n%s\r\n%s" % (target, version, fields, body)


def chunked(body):
    return request(b"Transfer-Encoding: chunked\r\n", body)


def http2_head(block, flags):
    """The frames of a header block on the first stream. `flags` are those of the first."""
    pieces = [block[start : start + 16384] for start in range(0, len(block), 16384)]
    return b"".join(
        http2_frame(9 if index else 1, (0 if index else flags) | (4 if index == len(pieces) - 1 else 0), 1, piece)
        for index, piece in enumerate(pieces)
    )


def http2_request(fields=(), frames=None):
    block = HTTP2_POST + hpack.Encoder().encode(fields, huffman=False)
    if frames is None:
        return HTTP2 + http2_head(block, 1)
    return HTTP2 + http2_head(block, 0) + frames + http2_frame(0, 1, 1)


def websocket(frames):
    """Ends with a ping, whose answer shows that all has been read."""
    return UPGRADE + frames + websocket_frame(0x89)


def fragments(count, payload):
    return websocket_frame(0x02) + websocket_frame(0x00, payload) * count + websocket_frame(0x80)


def in_frames(size):
    """A message in fragments of up to a mebibyte."""
    return fragments(-(-size // MIB), bytes(min(size, MIB)))


def deflated_message(size):
    whole, rest = divmod(size, MIB)
    start = websocket_frame(0x42, deflated(rest)) + websocket_frame(0x00, deflated(MIB)) * whole
    return start + websocket_frame(0x80, b"\0")


def offers(count):
    """Offers of compression that fail, and then one that works."""
    return websocket(b"").replace(b"Extensions: ", b"Extensions: " + b"permessage-deflate;a," * count)


def ranges(count):
    apart = b",".join(b"%d-%d" % (2 * index, 2 * index) for index in range(count))
    return request(b"Range: bytes=%s\r\n" % apart).replace(b"POST", b"GET")


REQUEST_HEAD = 100 * KIB - 300

# What is sent to the server.
SERVER = {
    "head bytes": Input(lambda size: request(b"A: %s\r\n" % (b"a" * size)), 500, REQUEST_HEAD, REQUEST_HEAD),
    "fields": Input(lambda count: request(numbered(b"A%03d: b\r\n", count)), 10, 999, 999),
    "folded lines": Input(lambda count: request(b"A: b\r\n" + b" c\r\n" * count), 10, REQUEST_HEAD // 4),
    "path segments": Input(lambda count: request(target=b"/a" * count + b"/.." * count), 10, REQUEST_HEAD // 5),
    "query fields": Input(lambda count: request(target=b"/?" + numbered(b"%04d=a", count, b"&")), 10, 10_000, 1000),
    "ranges": Input(ranges, 2, 200, 200),
    "fields named by Connection": Input(
        lambda count: request(
            b"Connection: %s\r\n%s" % (numbered(b"A%03d", count, b","), numbered(b"A%03d: b\r\n", count)),
            version=b"1.0",
        ),
        10,
        998,
    ),
    "body": Input(lambda size: request(b"Content-Length: %d\r\n" % size, bytes(size)), 1000, 256 * MIB, 30_000),
    "chunks": Input(lambda count: chunked(b"1\r\na\r\n" * count + b"0\r\n\r\n"), 100, 100_000, 5000),
    "chunk-size line": Input(lambda size: chunked(b"1;%s\r\na\r\n0\r\n\r\n" % (b"x" * size)), 10, 4092, 4092),
    "trailers": Input(lambda size: chunked(b"0\r\nA: %s\r\n\r\n" % (b"a" * size)), 100, REQUEST_HEAD, REQUEST_HEAD),
    "HTTP/2 head bytes": Input(lambda size: http2_request([("a", "a" * size)]), 500, REQUEST_HEAD, REQUEST_HEAD),
    "HTTP/2 fields": Input(lambda count: http2_request([(f"a{it:03}", "b") for it in range(count)]), 10, 1000, 1000),
    "HTTP/2 cookie fields": Input(lambda count: http2_request([("cookie", "a=b")] * count), 10, 1000),
    "HTTP/2 frames": Input(lambda count: http2_request([], http2_frame(0, 0, 1, bytes(256)) * count), 2, 250, 100),
    "WebSocket offers": Input(offers, 2, 4800),
    "WebSocket frame": Input(lambda size: websocket(websocket_frame(0x82, bytes(size))), 1000, 16 * MIB, 50_000),
    "WebSocket message": Input(lambda size: websocket(in_frames(size)), 1000, 64 * MIB),
    "WebSocket fragments": Input(lambda count: websocket(fragments(count, b"a")), 100, 100_000, 5000),
    "WebSocket messages": Input(lambda count: websocket(websocket_frame(0x82, b"a") * count), 100, 100_000, 5000),
    "WebSocket inflated": Input(lambda size: websocket(deflated_message(size)), 100_000, 64 * MIB, 16 * MIB),
}


def head(fields):
    def make(size):
        def answer(reply):
            reply.whole(200, b"ok", fields(size))

        return "get", answer, 2

    return make


def informational(count):
    def answer(reply):
        for _ in range(count):
            reply.head(103, [("link", "</a>")])
        reply.whole(200, b"ok")

    return "get", answer, 2


def body(size):
    def answer(reply):
        reply.head(200)
        for start in range(0, size, MIB):
            reply.pour(bytes(min(MIB, size - start)))
        reply.data(b"", end=True)
        if not hasattr(reply, "h2"):
            raise EOFError

    return "get", answer, size


def decoded_body(size):
    # Raw deflate, because a checksum would take most of the time.
    packed = deflated(size) + zlib.compressobj(wbits=-15).flush()
    return "get", lambda reply: reply.whole(200, packed, [("content-encoding", "deflate")]), size


def redirects(count):
    left = list(range(count))

    def answer(reply):
        if not left:
            return reply.whole(200, b"ok")
        reply.whole(302, fields=[("location", f"/{left.pop()}")])

    return "get", answer, 2


def challenges(count):
    offers = ",".join(f"Basic realm={index:05}" for index in range(count))
    return "get", lambda reply: reply.whole(401, b"no", [("www-authenticate", offers)]), 2


def long_scheme(size):
    offer = "A" * (size // 2) + " x" + ",a=" * (size // 6)
    return "get", lambda reply: reply.whole(401, b"no", [("www-authenticate", offer)]), 2


def parts(count, content=b"a"):
    body = (b"--b\r\nA: b\r\n\r\n%s\r\n" % content) * count + b"--b--"
    return "parts", lambda reply: reply.whole(200, body, [("content-type", "multipart/mixed; boundary=b")]), count


RESPONSE_HEAD = 256 * KIB - 200
head_bytes = head(lambda size: [("a", "a" * size)])
head_fields = head(lambda count: [(f"a{index:05}", "b") for index in range(count)])

# The subject's command, how its server answers, and what it must print.
CLIENT = {
    "head bytes": Input(head_bytes, 500, RESPONSE_HEAD, RESPONSE_HEAD),
    "fields": Input(head_fields, 10, RESPONSE_HEAD // 11, 2000),
    "informational responses": Input(informational, 1, 1000, 100),
    "redirects": Input(redirects, 1, 20, 20),
    "challenges": Input(challenges, 1, RESPONSE_HEAD // 18),
    "a challenge's scheme and parameters": Input(long_scheme, 600, RESPONSE_HEAD),
    "body": Input(body, 1000, 1024 * MIB, 30_000),
    "decoded body": Input(decoded_body, 100_000, 1024 * MIB, 16 * MIB),
    "streamed parts": Input(parts, 10, 10_000, 1000),
    "near-boundaries in a part": Input(lambda count: parts(1, b"\r\n--bb" * count), 10, 100_000, 3000),
}

# The same over TLS, which is too slow under callgrind for a gibibyte.
CLIENT_HTTP2 = {
    "head bytes": Input(head_bytes, 500, RESPONSE_HEAD, 20_000),
    "fields": Input(head_fields, 10, RESPONSE_HEAD // 39, 1000),
    "informational responses": Input(informational, 1, 1000, 100),
    "body": Input(body, 500, 32 * MIB, 20_000),
}

PART = b'--b\r\nContent-Disposition: form-data; name="%04d"\r\n\r\na\r\n'

# The subject's parser, and a text in which it must count `size` items.
PARSERS = {
    "form fields": Input(lambda count: ("form", numbered(b"%04d=a", count, b"&")), 10, 10_000),
    "multipart parts": Input(lambda count: ("multipart", numbered(PART, count) + b"--b--"), 10, 10_000),
    "parameters": Input(lambda count: ("parameters", numbered(b"%05d=a", count, b";")), 10, REQUEST_HEAD // 8),
    "quality list": Input(
        lambda count: ("qualities", b",".join(b"a;q=0.%03d" % (index * 37 % 999 + 1) for index in range(count))),
        10,
        REQUEST_HEAD // 10,
    ),
    "cookie bytes": Input(lambda size: ("cookie", b"a=" + b"b" * (size - 1)), 40, 4096),
    "cookies in a request": Input(lambda count: ("cookies", numbered(b"%05d=a", count, b";")), 10, REQUEST_HEAD // 8),
    "cookies in a jar": Input(
        lambda count: ("jar", numbered(b"%05d=a; Secure", count, b"\n")), 10, RESPONSE_HEAD // 29
    ),
}

QUADRATIC = Input(lambda size: ("endings", b"a" * size), 100, 10_000)
