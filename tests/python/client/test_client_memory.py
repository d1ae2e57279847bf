"""A client in a process whose memory and processor time are capped refuses what would not fit, or never end."""

import base64
import gzip
import hashlib
import subprocess
import sys
import uuid

import pytest
from client_peers import Http2Reply, over_tcp, speak_http
from harness import Gio, Soup, started
from harness.caps import MIB, capped
from harness.wire import FILLER, HTTP2_FIELD, deflated, http2_frame, websocket_floods

BODY_MEBIBYTES = 16
"""The one limit that is not the default, which is a gibibyte."""

SLACK_MEBIBYTES = 16
"""Includes room for the stack of one more of gio's threads."""

CLIENT = f"""
import sys, gi
gi.require_version("Soup", "3.0")
from gi.repository import Gio, GLib, Soup

loop = GLib.MainLoop()
session = Soup.Session(
    tls_database=Gio.TlsFileDatabase.new(sys.argv[1]), max_response_body_size={BODY_MEBIBYTES * MIB}
)
session.add_feature(Soup.WebsocketExtensionManager())

def report(*words):
    print(*words, flush=True)
    loop.quit()

def has_read(_session, result):
    try:
        report(session.send_and_read_finish(result).get_data().decode())
    except GLib.Error as error:
        report(error.domain, error.code)

def has_connected(_session, result):
    global socket
    socket = session.websocket_connect_finish(result)
    socket.connect("message", lambda *_: report("message"))
    socket.connect("error", lambda _socket, error: report(error.domain, error.code))

for url in sys.stdin:
    message = Soup.Message.new("GET", url.strip())
    message.connect("authenticate", lambda _message, auth, _retrying: auth.authenticate("user", "password"))
    if url.startswith("ws"):
        session.websocket_connect_async(message, None, None, 0, None, has_connected)
    else:
        session.send_and_read_async(message, 0, None, has_read)
    loop.run()
"""

PARSING = f"soup-session-error-quark {Soup.SessionError.PARSING:d}"
ENCODING = f"soup-session-error-quark {Soup.SessionError.ENCODING:d}"
REDIRECTS = f"soup-session-error-quark {Soup.SessionError.TOO_MANY_REDIRECTS:d}"
RESTARTS = f"soup-session-error-quark {Soup.SessionError.TOO_MANY_RESTARTS:d}"
FAILED = f"g-io-error-quark {Gio.IOErrorEnum.FAILED:d}"
TOO_LARGE = f"g-io-error-quark {Gio.IOErrorEnum.MESSAGE_TOO_LARGE:d}"
TOO_BIG = f"soup-websocket-error-quark {Soup.WebsocketCloseCode.TOO_BIG:d}"

GZIP_HEADER = b"\x1f\x8b\x08" + bytes(7)


def flood(connection, start, repeated):
    """Sends about a gibibyte at most, and stops when the client has left."""
    connection.send(start)
    for _ in range(1024 if repeated else 0):
        connection.send(repeated * (MIB // len(repeated) or 1))
    connection.wait_for_close()


def endless_head(reply):
    if isinstance(reply, Http2Reply):
        start, repeated = b"\x88" + HTTP2_FIELD, b"\xbe" * 16384
        flood(reply.connection, http2_frame(1, 0, reply.stream, start), http2_frame(9, 0, reply.stream, repeated))
    flood(reply.connection, b"HTTP/1.1 200 OK\r\n", b"A: b\r\n")


def endless_hints(fields):
    """Informational responses with so many fields. On HTTP/2 each field takes one byte."""

    def answer(reply):
        if isinstance(reply, Http2Reply):
            flood(reply.connection, b"", http2_frame(1, 4, reply.stream, b"\x08\x03103" + b"\xad" * fields))
        flood(reply.connection, b"", b"HTTP/1.1 103 X\r\n" + b"Link:\r\n" * fields + b"\r\n")

    return answer


def endless_body(reply):
    reply.head(200)
    for _ in range(1024):
        reply.pour(FILLER)


def bomb(codings):
    """A gibibyte, under so many layers of gzip."""

    def answer(reply):
        body = GZIP_HEADER + deflated(1024 * MIB)
        for _ in range(codings - 1):
            body = gzip.compress(body)
        reply.whole(200, body, [("content-encoding", ", ".join(["gzip"] * codings))])

    return answer


def thousands_of_codings(reply):
    reply.whole(200, b"\x28\xb5\x2f\xfd", [("content-encoding", ",".join(["zstd"] * 40_000))])


def redirect_loop(reply):
    reply.whole(302, FILLER[:100_000], [("location", reply.path + "a")])


def endless_challenges(reply):
    reply.whole(401, fields=[("www-authenticate", f'Basic realm="{uuid.uuid4()}"')])


# What the server does, the errors on HTTP/1 and on HTTP/2, and the mebibytes that the limit allows.
CASES = {
    "head": (endless_head, PARSING, FAILED, 0),
    "informational": (endless_hints(1), PARSING, PARSING, 0),
    "large informational": (endless_hints(7000), PARSING, PARSING, 100 * 256 // 1024),
    "body": (endless_body, TOO_LARGE, TOO_LARGE, BODY_MEBIBYTES),
    "bomb": (bomb(1), TOO_LARGE, TOO_LARGE, BODY_MEBIBYTES),
    "stacked bomb": (bomb(5), TOO_LARGE, TOO_LARGE, BODY_MEBIBYTES),
    "codings": (thousands_of_codings, ENCODING, ENCODING, 0),
    "redirects": (redirect_loop, REDIRECTS, REDIRECTS, 0),
    "challenges": (endless_challenges, RESTARTS, RESTARTS, 0),
}
WEBSOCKET_CASES = websocket_floods(masked=False)


def outcome_of(url, allowed, sound_url, certificates):
    """What a capped client reports of `url`. It must read `sound_url` before, to warm up, and again after."""
    with started(sys.executable, "-c", CLIENT, certificates.ca, stdin=subprocess.PIPE) as process:

        def fetch(url):
            print(url, file=process.stdin, flush=True)
            return process.read_line()

        assert fetch(sound_url) == "ok"
        with capped(process, allowed + SLACK_MEBIBYTES):
            outcome = fetch(url)
        assert fetch(sound_url) == "ok"
        return outcome


def ok(reply):
    reply.whole(200, b"ok")


@pytest.mark.parametrize("case", CASES)
@over_tcp
def test_a_refusal_takes_no_more_memory_than_its_limit(origin, version, certificates, case):
    answer, on_http1, on_http2, allowed = CASES[case]
    outcome = outcome_of(origin(answer).url, allowed, origin(ok).url, certificates)
    assert outcome == (on_http2 if version == Soup.HTTPVersion.HTTP_2_0 else on_http1)


@pytest.mark.parametrize("case", WEBSOCKET_CASES)
def test_a_websockets_refusal_takes_no_more_memory_than_its_limit(scripted, certificates, case):
    start, repeated, allowed = WEBSOCKET_CASES[case]

    def answer(reply):
        digest = hashlib.sha1(f"{reply.headers['sec-websocket-key']}258EAFA5-E914-47DA-95CA-C5AB0DC85B11".encode())
        accept = ("sec-websocket-accept", base64.b64encode(digest.digest()).decode())
        extensions = ("sec-websocket-extensions", "permessage-deflate")
        reply.head(101, [("upgrade", "websocket"), ("connection", "upgrade"), accept, extensions])
        flood(reply.connection, start, repeated)

    url = scripted(speak_http(answer)).url.replace("http", "ws")
    assert outcome_of(url, allowed, scripted(speak_http(ok)).url, certificates) == TOO_BIG
