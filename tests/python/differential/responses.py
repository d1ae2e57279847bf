"""A session gets a generated HTTP/1 response, through a generated sequence of calls."""

import gzip
import re
import socket
import zlib

from fetching import Peer, fetch
from observing import Traits, chunked

TEXT = b"The quick brown fox jumps over the lazy dog."
OK = b"HTTP/1.1 200 OK\r\n"
SIZED = b"Content-Length: 5\r\n\r\nhello"
CHUNKS = OK + b"Transfer-Encoding: chunked\r\n\r\n"


def coded(coding, body):
    return OK + b"Content-Encoding: %s\r\nContent-Length: %d\r\n\r\n%s" % (coding, len(body), body)


# The server closes after each of these.
ODD = {
    "nothing": b"",
    "not-http": b"hello\r\n\r\n",
    "cut-head": OK + b"X-A: b\r\n",
    "bare-lf": b"HTTP/1.1 200 OK\nContent-Length: 5\n\nhello",
    "leading-blank-line": b"\r\n" + OK + SIZED,
    "icy": b"ICY 200 OK\r\n\r\nhello",
    "http-1.2": b"HTTP/1.2 200 OK\r\n" + SIZED,
    "no-reason": b"HTTP/1.1 200\r\n" + SIZED,
    "latin-1-reason": b"HTTP/1.1 200 tr\xe8s bien\r\n" + SIZED,
    "status-99": b"HTTP/1.1 099 X\r\n" + SIZED,
    "status-1000": b"HTTP/1.1 1000 X\r\n" + SIZED,
    "folded-field": OK + b"X-A: b\r\n\tc\r\n" + SIZED,
    "no-colon": OK + b"nonsense\r\n" + SIZED,
    "space-before-colon": OK + b"X-A : b\r\n" + SIZED,
    "empty-name": OK + b": b\r\n" + SIZED,
    "latin-1-value": OK + b"X-A: caf\xe9\r\n" + SIZED,
    "cr-in-value": OK + b"X-A: b\rc\r\n" + SIZED,
    "nul-in-value": OK + b"X-A: b\0c\r\n" + SIZED,
    "equal-lengths": OK + b"Content-Length: 5\r\n" + SIZED,
    "differing-lengths": OK + b"Content-Length: 3\r\n" + SIZED,
    "length-list": OK + b"Content-Length: 5, 5\r\n\r\nhello",
    "empty-length": OK + b"Content-Length:\r\n\r\nhello",
    "negative-length": OK + b"Content-Length: -1\r\n\r\nhello",
    "signed-length": OK + b"Content-Length: +5\r\n\r\nhello",
    "length-with-text": OK + b"Content-Length: 5x\r\n\r\nhello",
    "short-body": OK + b"Content-Length: 9\r\n\r\nhello",
    "long-body": OK + b"Content-Length: 3\r\n\r\nhello",
    "length-and-chunks": OK + b"Content-Length: 3\r\nTransfer-Encoding: chunked\r\n\r\n" + chunked(TEXT),
    "identity-transfer": OK + b"Transfer-Encoding: identity\r\n" + SIZED,
    "unknown-transfer": OK + b"Transfer-Encoding: rot13\r\n\r\nhello",
    "chunk-extension": CHUNKS + chunked(TEXT, b"%x;a=b\r\n"),
    "padded-chunk-size": CHUNKS + chunked(TEXT, b"00%X \r\n"),
    "trailer": CHUNKS + chunked(TEXT, end=b"0\r\nX-Sum: 1\r\n\r\n"),
    "no-last-chunk": CHUNKS + chunked(TEXT, end=b""),
    "no-line-after-last-chunk": CHUNKS + chunked(TEXT, end=b"0\r\n"),
    "cut-chunk": CHUNKS + b"9\r\nhello",
    "bad-chunk-size": CHUNKS + chunked(TEXT, end=b"zz\r\n\r\n"),
    "x-gzip": coded(b"x-gzip", gzip.compress(TEXT, mtime=0)),
    "raw-deflate": coded(b"deflate", zlib.compress(TEXT, wbits=-15)),
    "unfinished-gzip": coded(b"gzip", gzip.compress(TEXT, mtime=0)[:-8]),
    "junk-after-gzip": coded(b"gzip", gzip.compress(TEXT, mtime=0) + b"junk"),
    "plain-as-gzip": coded(b"gzip", TEXT),
    "empty-gzip": coded(b"gzip", b""),
    "unknown-coding": coded(b"rot13", TEXT),
    "205-with-body": b"HTTP/1.1 205 Reset\r\n" + SIZED,
    "redirect-nowhere": b"HTTP/1.1 302 Found\r\n" + SIZED,
    "redirect-to-ftp": b"HTTP/1.1 302 Found\r\nLocation: ftp://127.0.0.1:1/\r\n" + SIZED,
    "redirect-to-nonsense": b"HTTP/1.1 302 Found\r\nLocation: http://[\r\n" + SIZED,
}
FIELDS = {
    "none": b"",
    "typed": b"content-type: text/plain; charset=utf-8\r\n",
    "repeated": b'X-A: 1\r\nETag: "x"\r\nx-a: 2\r\n',
    "close": b"Connection: close\r\n",
    "keep-alive": b"Connection: Keep-Alive\r\n",
}
STATUSES = {str(code): b"%d Reason\r\n" % code for code in (200, 201, 204, 206, 299, 304, 404, 500)}
STATUSES |= {str(code): b"%d Moved\r\nLocation: /next\r\n" % code for code in (300, 301, 302, 303, 307, 308)}
STATUSES |= {"401": b'401 Who\r\nWWW-Authenticate: Basic realm="r"\r\n'}
CODINGS = {"none": None, "gzip": lambda body: gzip.compress(body, mtime=0), "deflate": zlib.compress}


def ordinary_response(traits):
    """The bytes, and whether the server closes after them."""
    interim = traits.pick("interim", {"none": b"", "103": b"HTTP/1.1 103 Hints\r\nLink: </a>\r\n\r\n"})
    framing = traits.pick("framing", ["length", "chunks", "close", "1.0"])
    head = (b"HTTP/1.0 " if framing == "1.0" else b"HTTP/1.1 ") + traits.pick("status", STATUSES)
    head += traits.pick("fields", FIELDS)
    body = traits.pick("body", {"empty": b"", "text": TEXT})
    if encode := traits.pick("coding", CODINGS):
        head, body = head + b"Content-Encoding: %s\r\n" % traits["coding"].encode(), encode(body)
    if framing == "chunks":
        head, body = head + b"Transfer-Encoding: chunked\r\n", chunked(body)
    elif framing != "close":
        head += b"Content-Length: %d\r\n" % len(body)
    has_body = traits["method"] != "HEAD" and traits["status"] not in ("204", "304")
    return interim + head + b"\r\n" + body * has_body, framing == "close" and has_body


class Http1Peer(Peer):
    """Gives the first request the response, and any other a plain one."""

    def __init__(self, response, closes):
        self.response, self.closes = response, closes
        super().__init__()

    def serve(self, end, number):
        with end.makefile("rb") as lines:
            while request := read_request(lines):
                self.requests.append((number, sorted(request.replace(self.authority.encode(), b"peer").split(b"\r\n"))))
                if len(self.requests) > 1:
                    end.sendall(OK + (SIZED[:-5] if request.startswith(b"HEAD") else SIZED))
                    continue
                # Corked, the response and the close arrive together, so the client cannot race with the close.
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_CORK, self.closes)
                end.sendall(self.response)
                if self.closes:
                    return


def read_request(lines):
    head = b""
    while (line := lines.readline()).strip():
        head += line
    length = re.search(rb"Content-Length: (\d+)", head)
    return head + lines.read(int(length[1]) if length else 0)


def scenario(random):
    traits = Traits(random)
    if random.random() < 0.4:
        response = traits.pick("odd", ODD), True
    else:
        traits.pick("method", ["GET", "HEAD", "POST", "PUT"])
        response = ordinary_response(traits)
    return fetch(traits, lambda: Http1Peer(*response))
