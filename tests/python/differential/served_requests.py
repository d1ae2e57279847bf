"""A server gets a generated request, and answers it in a generated way."""

import contextlib
import re
import socket
import threading

from gi.repository import GLib, Soup
from observing import Timeline, Traits, chunked, complained, fields, in_thread, settle

SIGNALS = "got-headers got-chunk got-body wrote-informational wrote-headers wrote-body-data wrote-body finished"
TEXT = b"0123456789"
GET, POST = b"GET /a HTTP/1.1\r\nHost: h\r\n", b"POST /a HTTP/1.1\r\nHost: h\r\n"
CHUNKS = POST + b"Transfer-Encoding: chunked\r\n\r\n"
ODD_TARGETS = [
    "/../a",
    "/a/../b",
    "/a/./b",
    "/a/%2e%2e/b",
    "/a%2fb",
    "/.%2fa",
    "//a",
    "/a%00b",
    "/%zz",
    "/a?b=%zz",
    "/a#b",
    "/a\\b",
    "/a;b",
    "a",
    "*",
    "/a|b",
]
ODD = {
    **{f"target:{target}": b"GET %s HTTP/1.1\r\nHost: h\r\n\r\n" % target.encode() for target in ODD_TARGETS},
    **{
        f"host:{host}": b"GET /a HTTP/1.1\r\nHost: %s\r\n\r\n" % host.encode()
        for host in ["", "u@h", "h:x", "h:", "[::1]", "h/b"]
    },
    "raw-utf-8-target": b"GET /caf\xc3\xa9 HTTP/1.1\r\nHost: h\r\n\r\n",
    "space-in-target": b"GET /a b HTTP/1.1\r\nHost: h\r\n\r\n",
    "options-star": b"OPTIONS * HTTP/1.1\r\nHost: h\r\n\r\n",
    "connect": b"CONNECT h:443 HTTP/1.1\r\nHost: h:443\r\n\r\n",
    "lower-case-method": b"get /a HTTP/1.1\r\nHost: h\r\n\r\n",
    "no-version": b"GET /a\r\n\r\n",
    "http-1.2": b"GET /a HTTP/1.2\r\nHost: h\r\n\r\n",
    "http-2.0": b"GET /a HTTP/2.0\r\nHost: h\r\n\r\n",
    "no-host": b"GET /a HTTP/1.1\r\n\r\n",
    "two-hosts": GET + b"Host: other\r\n\r\n",
    "bare-lf": b"GET /a HTTP/1.1\nHost: h\n\n",
    "leading-blank-line": b"\r\n" + GET + b"\r\n",
    "cut-head": GET,
    "folded-field": GET + b"X-A: b\r\n c\r\n\r\n",
    "no-colon": GET + b"nonsense\r\n\r\n",
    "space-before-colon": GET + b"X-A : b\r\n\r\n",
    "latin-1-value": GET + b"X-A: caf\xe9\r\n\r\n",
    "nul-in-value": GET + b"X-A: b\0c\r\n\r\n",
    "unknown-expectation": GET + b"Expect: wonders\r\n\r\n",
    "equal-lengths": POST + b"Content-Length: 2\r\nContent-Length: 2\r\n\r\nab",
    "differing-lengths": POST + b"Content-Length: 1\r\nContent-Length: 2\r\n\r\nab",
    "negative-length": POST + b"Content-Length: -1\r\n\r\n",
    "length-with-text": POST + b"Content-Length: 2x\r\n\r\nab",
    "short-body": POST + b"Content-Length: 9\r\n\r\nab",
    "length-and-chunks": POST + b"Content-Length: 3\r\nTransfer-Encoding: chunked\r\n\r\n" + chunked(TEXT),
    "identity-transfer": POST + b"Transfer-Encoding: identity\r\nContent-Length: 2\r\n\r\nab",
    "unknown-transfer": POST + b"Transfer-Encoding: rot13\r\n\r\n",
    "chunk-extension": CHUNKS + chunked(TEXT, b"%x;a=b\r\n"),
    "trailer": CHUNKS + chunked(TEXT, end=b"0\r\nX-Sum: 1\r\n\r\n"),
    "no-last-chunk": CHUNKS + chunked(TEXT, end=b""),
    "bad-chunk-size": CHUNKS + chunked(TEXT, end=b"zz\r\n\r\n"),
}
CUT = {"cut-head", "short-body", "no-last-chunk"}
TARGETS = {"root": b"/", "query": b"/a/b?x=1&y=a+b%21", "escaped": b"/caf%C3%A9%20x", "absolute": b"http://h:81/a?b"}
FIELDS = {
    "none": b"",
    "repeated": b"X-A: 1\r\naccept: */*\r\nx-a: 2\r\n",
    "close": b"Connection: close\r\n",
    "keep-alive": b"Connection: keep-alive\r\n",
    "range": b"Range: bytes=2-4\r\n",
    "suffix-range": b"Range: bytes=-3\r\n",
    "range-past-the-end": b"Range: bytes=20-\r\n",
}
BODIES = {"none": b"\r\n", "sized": b"Content-Length: 10\r\n\r\n" + TEXT}
BODIES_OF_HTTP_1_1 = {
    "chunks": b"Transfer-Encoding: chunked\r\n\r\n" + chunked(TEXT),
    "expect": b"Expect: 100-continue\r\n" + BODIES["sized"],
}


def respond(message, status=200):
    message.set_status(status, None)
    message.set_response("text/plain", Soup.MemoryUse.COPY, TEXT)


def stream(message, encoding):
    message.set_status(200, None)
    message.get_response_headers().set_encoding(encoding)
    for piece in (TEXT[:4], TEXT[4:]):
        message.get_response_body().append(piece)
    message.get_response_body().complete()


def respond_later(message):
    message.pause()
    GLib.idle_add(lambda: respond(message) or message.unpause())


ANSWERS = {
    "text": respond,
    "nothing": lambda message: None,
    "empty": lambda message: message.set_status(200, "Fine"),
    "204": lambda message: message.set_status(204, None),
    "304": lambda message: message.set_status(304, None),
    "404": lambda message: respond(message, 404),
    "299": lambda message: respond(message, 299),
    "redirect": lambda message: message.set_redirect(302, "../b c"),
    "chunks": lambda message: stream(message, Soup.Encoding.CHUNKED),
    "eof": lambda message: stream(message, Soup.Encoding.EOF),
    "close": lambda message: respond(message) or message.get_response_headers().append("Connection", "close"),
    "later": respond_later,
}


def ordinary_request(traits):
    method, target = traits.pick("method", ["GET", "HEAD", "POST", "PATCH"]), traits.pick("target", TARGETS)
    version = traits.pick("version", ["1.0", "1.1", "1.1"])
    body = traits.pick("body", BODIES | (BODIES_OF_HTTP_1_1 if version == "1.1" else {}))
    head = b"%s %s HTTP/%s\r\nHost: h\r\n" % (method.encode(), target, version.encode())
    return head + traits.pick("fields", FIELDS) + body


def exchange(port, request, stops_sending, answered):
    """All that comes back. Once the request is answered, another one shows whether the connection is still open."""
    received = b""
    with socket.create_connection(("127.0.0.1", port)) as end, contextlib.suppress(ConnectionError):
        end.sendall(request)
        if stops_sending:
            end.shutdown(socket.SHUT_WR)
        else:
            answered.wait()
            received = end.recv(1 << 16)
            end.sendall(b"GET /second HTTP/1.1\r\nHost: h\r\nConnection: close\r\n\r\n")
        while data := end.recv(1 << 16):
            received += data
    return received


def scenario(random):
    traits, timeline, seen, answered = Traits(random), Timeline(), [], threading.Event()
    if is_odd := random.random() < 0.4:
        request, answer = traits.pick("odd", ODD), respond
    else:
        request, answer = ordinary_request(traits), traits.pick("answer", ANSWERS)
    is_early = not is_odd and traits["answer"] == "404" and traits.pick("handler", ["early", "late"]) == "early"
    yield str(traits)

    def started(_server, message):
        server.handler_block_by_func(started)
        timeline.watch(message, SIGNALS)
        for name in ("wrote-body", "finished"):
            message.connect(name, lambda _: answered.set())
        for name in ("request-read", "request-finished", "request-aborted"):
            server.connect(name, lambda _, which, name=name: timeline.add(name) if which is message else None)

    def handle(_server, message, path, query):
        timeline.add("handler")
        body = b"" if is_early else message.get_request_body().flatten().get_data()
        seen.append([message.get_method(), path, query and sorted(query.items()), message.get_uri().to_string(), body])
        seen.append(fields(message.get_request_headers()))
        answer(message)

    server = Soup.Server()
    server.connect("request-started", started)
    (server.add_early_handler if is_early else server.add_handler)(None, handle)
    server.add_early_handler("/second", lambda _server, message, *_: message.set_status(200, "Second"))
    server.listen_local(0, Soup.ServerListenOptions.IPV4_ONLY)
    port = server.get_uris()[0].get_port()
    received = in_thread(lambda: exchange(port, request, traits.get("odd") in CUT, answered))
    settle()

    response, *second = received.split(b"HTTP/1.1 200 Second")
    interim, head, body = re.fullmatch(rb"(?s)(HTTP/1.. 1.*?\r\n\r\n)?(.*?)(?:\r\n\r\n(.*))?", response).groups()
    status, *lines = head.split(b"\r\n")
    sent = dict(line.decode().split(": ", 1) for line in lines)
    yield "interim", interim and interim.split(b"\r\n")[0]
    yield "version", status[:8]
    yield "status", status[9:]
    yield "Date", bool(sent.pop("Date", None))
    for name in ("Connection", "Content-Length"):
        yield name, sent.pop(name, None)
    yield "fields", sorted(sent.items())
    yield "body", body
    yield "kept-open", bool(second)
    yield "seen", seen
    yield "signals", list(timeline)
    yield "complained", complained()
    server.disconnect()
