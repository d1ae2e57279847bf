"""Servers that answer before they have read the whole request."""

import os
import threading

import h2.events
import pytest
from client_peers import CALLS, OK, Http1Reply, drain, over_tcp, read, record, speak_http
from harness import TIMEOUT, Gio, GLib, Soup, wait_for_result

# More than the sockets, HTTP/2's windows and the read-ahead hold together.
LARGE = os.urandom(1 << 20) * 24


def put(url, body=LARGE):
    message = Soup.Message.new("PUT", url)
    message.set_request_body_from_bytes(None, GLib.Bytes(body))
    return message


def echo_http1(connection):
    reply = Http1Reply(connection)
    left = int(reply.headers["content-length"])
    reply.head(200, [("content-length", str(left))])
    while left:
        data = connection.read(len(connection.unread)) or connection.receive()
        connection.send(data)
        left -= len(data)
    connection.wait_for_close()


class EchoHttp2:
    """Grants credit only for what it has sent back."""

    def __init__(self):
        self.reply, self.held, self.has_ended = None, b"", False

    def answer(self, reply):
        self.reply = reply
        reply.head(200)

    def on_event(self, event):
        self.held += event.data if isinstance(event, h2.events.DataReceived) else b""
        self.has_ended |= isinstance(event, h2.events.StreamEnded)
        if not self.reply:
            return
        machine, stream = self.reply.h2, self.reply.stream
        if count := min(len(self.held), machine.local_flow_control_window(stream)):
            self.reply.data(self.held[:count])
            machine.acknowledge_received_data(count, stream)
            self.held = self.held[count:]
        if self.has_ended and not self.held:
            self.reply.data(b"", end=True)
            self.reply = None


def echo_http3(reply):
    reply.head(200)
    request, has_ended = reply.received, False
    while not has_ended:
        with reply.peer.changed:
            reply.peer.wait(lambda: request.body or request.ended)
            reply.data(bytes(request.body), end=(has_ended := request.ended))
            request.body.clear()


@pytest.fixture
def echo(scripted, origin, version):
    if version == Soup.HTTPVersion.HTTP_3_0:
        return origin(echo_http3).url
    if version == Soup.HTTPVersion.HTTP_1_1:
        return scripted(echo_http1).url
    server = EchoHttp2()
    return scripted(speak_http(server.answer, server.on_event), ["h2"]).url


@pytest.mark.parametrize("call", CALLS[:4])
def test_an_echo_does_not_deadlock(session, echo, version, call):
    message, sizes = put(echo), []
    message.connect("wrote-body-data", lambda _message, size: sizes.append(size))
    heard = record(message, "got-headers", "wrote-body", "got-body")
    assert call(session, message) == LARGE
    orders = [["got-headers", "wrote-body", "got-body"]]
    if version == Soup.HTTPVersion.HTTP_3_0:
        # aioquic grants credit without bound, so the upload may end before the read-ahead is full.
        orders.append(["wrote-body", "got-headers", "got-body"])
    assert sum(sizes) == len(LARGE)
    assert heard in orders


def test_a_program_may_wait_for_the_echo_before_it_writes_more(session, echo):
    message, (source, sink) = Soup.Message.new("PUT", echo), os.pipe()
    message.set_request_body(None, Gio.UnixInputStream.new(source, True), 8)
    os.write(sink, b"ping")
    stream = session.send_finish(wait_for_result(session.send_async, message, 0, None))
    assert stream.read_bytes(4).get_data() == b"ping"
    os.write(sink, b"pong")
    os.close(sink)
    assert drain(stream) == b"pong"


def skip_body(connection):
    left = len(LARGE) - len(connection.read(len(connection.unread)))
    while left:
        left -= len(connection.read(min(left, 1 << 16)))


def test_an_upload_that_was_accepted_early_is_whole_when_send_returns(session, scripted):
    arrived = threading.Event()

    def script(connection):
        connection.read_head()
        connection.send(OK)
        skip_body(connection)
        arrived.set()
        connection.wait_for_close()

    message = put(scripted(script).url)
    heard = record(message, "wrote-body", "got-headers")
    session.send(message).close()
    assert heard == ["wrote-body", "got-headers"] and arrived.wait(TIMEOUT)


def test_a_refusal_whose_body_follows_the_upload_arrives(session, scripted):
    def script(connection):
        Http1Reply(connection).head(400, [("content-length", "2")])
        skip_body(connection)
        connection.send(b"no")

    assert read(session, put(scripted(script).url)) == b"no"


def test_an_upload_goes_on_after_a_challenge_that_belongs_to_the_connection(session, scripted):
    def script(connection):
        Http1Reply(connection).whole(401, fields=[("www-authenticate", "NTLM TlRMTVNTUAACAAAA")])
        skip_body(connection)
        speak_http(lambda reply: reply.whole(200, b"ok"))(connection)

    server = scripted(script)
    read(session, put(server.url))
    assert (read(session, put(server.url, b"")), len(server.accepted)) == (b"ok", 1)


@pytest.mark.parametrize("status", [200, 413])
@over_tcp
def test_a_whole_answer_stands_when_the_server_stops_reading(new_session, origin, status):
    done = threading.Event()
    message = put(origin(lambda reply: reply.whole(status, b"ok") or done.wait(TIMEOUT)).url)
    heard = record(message, "wrote-body")
    try:
        assert (read(new_session(timeout=2), message), message.get_status(), heard) == (b"ok", status, [])
    finally:
        done.set()
