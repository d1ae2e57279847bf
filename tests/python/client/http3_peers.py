"""A scripted origin that offers HTTP/3, and a way to bring a session onto it."""

import time

from harness import TIMEOUT, Soup, http3, run_until

INTRODUCTION = "/.introduction"


class Http3Reply:
    """Like the other versions' replies. `received` is what has come on the stream."""

    def __init__(self, connection, stream):
        self.peer, self.stream, self.received = connection, stream, connection.streams[stream]
        self.connection, self.headers = self, dict(self.received.sections[0])
        self.method, self.path = self.headers[":method"], self.headers[":path"]

    def send(self, data, end=False):
        if self.has_left():
            raise EOFError
        self.peer.send(self.stream, data, end)

    def has_left(self):
        return self.received.stopped is not None or self.peer.close_code is not None

    def head(self, status, fields=()):
        self.send(http3.headers([(":status", status), *fields]))

    def data(self, data, end=False):
        self.send(http3.frame(http3.DATA, data), end)

    pour = data

    def whole(self, status, body=b"", fields=()):
        head = http3.headers([(":status", status), *fields, ("content-length", len(body))])
        self.send(head + http3.frame(http3.DATA, body), end=True)

    def read(self, count):
        self.peer.wait(lambda: len(self.received.body) >= count or self.has_left())
        return bytes(self.received.body[:count])

    def wait_for_close(self):
        self.peer.wait(self.has_left)
        raise EOFError


def quic_server(certificates, answer, **options):
    def serve(connection, stream):
        reply = Http3Reply(connection, stream)
        reply.whole(204) if reply.path == INTRODUCTION else answer(reply)

    return http3.Server(certificates, serve, **options)


def move_to_http3(session, url):
    """Sends requests, whose certificate it accepts, until one has gone over HTTP/3."""

    def is_on_http3():
        message, done = Soup.Message.new("GET", url + INTRODUCTION), []
        message.set_total_timeout(0)
        message.connect("accept-certificate", lambda *_: True)
        session.send_and_read_async(message, 0, None, lambda _, result: done.append(result))
        run_until(lambda: done)
        session.send_and_read_finish(done[0])
        return message.get_http_version() == Soup.HTTPVersion.HTTP_3_0

    session.props.http3_enabled = True
    deadline = time.monotonic() + TIMEOUT
    while not is_on_http3():
        assert time.monotonic() < deadline, "The session stays on TCP"
