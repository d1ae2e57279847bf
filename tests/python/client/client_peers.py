"""Servers for the client's tests to talk to, scripted on threads of their own, and ways to call the client."""

import contextlib
import functools
import socket
import ssl
import struct
import threading

import h2.config
import h2.connection
import h2.events
import pytest
from harness import TIMEOUT, Gio, GLib, Soup, wait_for_result
from http3_peers import INTRODUCTION, move_to_http3, quic_server

OK = b"HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok"


class Listener:
    """Calls `script(connection)` on a thread for each connection. With `alpn`, after a TLS handshake."""

    def __init__(self, script, certificates, alpn=None):
        self.script, self.accepted, self.failures, self.tls = script, [], [], None
        if alpn:
            self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            self.tls.load_cert_chain(certificates.pem("server"), certificates.key("server"))
            self.tls.set_alpn_protocols(alpn)
        self.socket = socket.create_server(("127.0.0.1", 0))
        self.port = self.socket.getsockname()[1]
        self.url = f"{'https' if alpn else 'http'}://127.0.0.1:{self.port}"
        self.threads = [threading.Thread(target=self._accept, daemon=True)]
        self.threads[0].start()

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                connection = Connection(self.socket.accept()[0], len(self.accepted))
                self.accepted.append(connection)
                thread = threading.Thread(target=self._run, args=(connection,), daemon=True)
                thread.start()
                self.threads.append(thread)

    def _run(self, connection):
        try:
            if self.tls:
                connection.secure(self.tls)
            self.script(connection)
        except (OSError, EOFError):
            pass  # The client has left, which many tests make it do.
        except Exception as failure:
            self.failures.append(failure)
        finally:
            connection.socket.close()
            connection.closed.set()

    def stop(self):
        for end in [self.socket, *(connection.socket for connection in self.accepted)]:
            with contextlib.suppress(OSError):
                socket.socket.shutdown(end, socket.SHUT_RDWR)
        for thread in self.threads:
            thread.join(TIMEOUT)
        self.socket.close()
        assert not self.failures, self.failures


class Connection:
    """The server's end. Reading past the client's close raises EOFError."""

    def __init__(self, end, number):
        end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket, self.number, self.unread, self.closed = end, number, b"", threading.Event()

    def secure(self, context):
        self.socket = context.wrap_socket(self.socket, server_side=True, do_handshake_on_connect=False)
        self.socket.do_handshake()

    def send(self, data):
        self.socket.sendall(data)

    def receive(self):
        if not (data := self.socket.recv(1 << 16)):
            raise EOFError
        return data

    def read_until(self, marker):
        while marker not in self.unread:
            self.unread += self.receive()
        return self.read(self.unread.index(marker) + len(marker))

    def read(self, count):
        while len(self.unread) < count:
            self.unread += self.receive()
        data, self.unread = self.unread[:count], self.unread[count:]
        return data

    def read_head(self):
        return self.read_until(b"\r\n\r\n")

    def wait_for_close(self):
        while True:
            self.receive()

    def reset(self):
        self.socket.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        self.socket.close()


class Http1Reply:
    """Answers a request whose head has come."""

    def __init__(self, connection):
        first, *lines = connection.read_head().decode("latin-1").split("\r\n")[:-2]
        self.connection, (self.method, self.path, _) = connection, first.split()
        self.headers = {name.lower(): value for name, value in (line.split(": ", 1) for line in lines)}

    def head(self, status, fields=()):
        lines = [f"HTTP/1.1 {status} X", *(f"{name}: {value}" for name, value in fields), "", ""]
        self.connection.send("\r\n".join(lines).encode("latin-1"))

    def data(self, data, end=False):
        self.connection.send(data)

    def pour(self, data):
        """Sends a piece of the body as fast as the client takes it."""
        self.data(data)

    def whole(self, status, body=b"", fields=()):
        self.head(status, [*fields, ("content-length", str(len(body)))])
        self.data(body, end=True)


class Http2Reply(Http1Reply):
    """The same for a stream. `h2` is the connection's state machine."""

    def __init__(self, connection, machine, event):
        self.connection, self.h2, self.stream, self.headers = connection, machine, event.stream_id, dict(event.headers)
        self.method, self.path = self.headers[":method"], self.headers[":path"]

    def flush(self):
        self.connection.send(self.h2.data_to_send())

    def head(self, status, fields=()):
        self.h2.send_headers(self.stream, [(":status", str(status)), *fields])
        self.flush()

    def data(self, data, end=False):
        for start in range(0, len(data), 16384):
            self.h2.send_data(self.stream, data[start : start + 16384])
        if end:
            self.h2.end_stream(self.stream)
        self.flush()

    def pour(self, data):
        """Waits for credit, and meanwhile hears of no other request."""
        while data:
            while not (credit := self.h2.local_flow_control_window(self.stream)):
                self.h2.receive_data(self.connection.receive())
            self.data(data[:credit])
            data = data[credit:]


def speak_http(answer, on_event=lambda event: None):
    """A script that calls `answer(reply)` for each request, in the protocol that the handshake chose."""

    def script(connection):
        if not isinstance(connection.socket, ssl.SSLSocket) or connection.socket.selected_alpn_protocol() != "h2":
            while True:
                answer(Http1Reply(connection))
        machine = h2.connection.H2Connection(h2.config.H2Configuration(client_side=False, header_encoding="latin-1"))
        machine.encoder.encode = functools.partial(machine.encoder.encode, huffman=False)  # Slow in Python.
        machine.initiate_connection()
        while True:
            connection.send(machine.data_to_send())
            if machine.state_machine.state == h2.connection.ConnectionState.CLOSED:
                connection.wait_for_close()
            for event in machine.receive_data(connection.receive()):
                on_event(event)
                if isinstance(event, h2.events.RequestReceived):
                    with contextlib.suppress(h2.exceptions.ProtocolError):
                        answer(Http2Reply(connection, machine, event))

    return script


@pytest.fixture
def scripted(certificates):
    """`scripted(script, alpn=None)` starts a Listener."""
    with contextlib.ExitStack() as listeners:

        def start(script, alpn=None):
            listener = Listener(script, certificates, alpn)
            listeners.callback(listener.stop)
            return listener

        yield start


VERSIONS = {"http1": Soup.HTTPVersion.HTTP_1_1, "http2": Soup.HTTPVersion.HTTP_2_0, "http3": Soup.HTTPVersion.HTTP_3_0}

over_tcp = pytest.mark.parametrize("version", ["http1", "http2"], indirect=True)
"""For a test that is about TCP's connections, or about opening one."""


@pytest.fixture(params=VERSIONS)
def version(request):
    return VERSIONS[request.param]


class Introductions:
    """Brings each session of a test onto HTTP/3 with each server that has it, whichever is made first."""

    def __init__(self):
        self.sessions, self.urls = [], []

    def add_session(self, session):
        self.sessions.append(session)
        for url in self.urls:
            move_to_http3(session, url)

    def add_server(self, url):
        self.urls.append(url)
        for session in self.sessions:
            move_to_http3(session, url)


@pytest.fixture
def introductions():
    return Introductions()


@pytest.fixture
def origin(scripted, version, certificates, introductions):
    """`origin(answer)` starts a scripted server, once for each protocol.

    With HTTP/3 it also has TCP, to offer that. Only `is_strict=False` lets it serve other requests there.
    """

    def start(answer, is_strict=True):
        if version != Soup.HTTPVersion.HTTP_3_0:
            return scripted(speak_http(answer), ["h2"] if version == Soup.HTTPVersion.HTTP_2_0 else None)

        def advertise(reply):
            if reply.path == INTRODUCTION:
                return reply.whole(204, fields=[("alt-svc", f'h3=":{quic.port}"')])
            assert not is_strict, "a request went over TCP"
            return answer(reply)

        quic = servers.enter_context(quic_server(certificates, answer))
        servers.callback(lambda: quic.failures and pytest.fail(repr(quic.failures)))
        quic.url, quic.accepted = scripted(speak_http(advertise), ["h2"]).url, quic.connections
        introductions.add_server(quic.url)
        return quic

    with contextlib.ExitStack() as servers:
        yield start


@pytest.fixture
def served(serve, version, introductions):
    """`served(setup)` starts one of our own servers, once for each protocol."""

    def start(setup):
        def set_up(server):
            server.add_handler(INTRODUCTION, lambda _server, message, *_: message.set_status(204))
            setup(server)

        is_secure, is_http3 = version != Soup.HTTPVersion.HTTP_1_1, version == Soup.HTTPVersion.HTTP_3_0
        server = serve(set_up, tls=is_secure, http2_enabled=is_secure, http3_enabled=is_http3)
        if is_http3:
            introductions.add_server(server.url(""))
        return server

    return start


@pytest.fixture
def handled(served, version):
    """`handled(handler)` is such a server with one handler. It reads request bodies."""

    def start(handler):
        def handle(_server, message, path, _query):
            assert message.get_http_version() == version
            handler(message, path)

        return served(lambda server: server.add_handler(None, handle))

    return start


@pytest.fixture
def new_session(certificates, introductions):
    """Makes sessions that trust the test's authority and use no proxy."""
    defaults = {"tls_database": certificates.database(), "proxy_resolver": None}
    with contextlib.ExitStack() as sessions:

        def make(**properties):
            session = Soup.Session(**(defaults | properties))
            sessions.callback(session.abort)
            introductions.add_session(session)
            return session

        yield make


@pytest.fixture
def session(new_session):
    return new_session()


def get(url):
    return Soup.Message.new("GET", url)


def read(session, message, cancellable=None):
    """The body, through the asynchronous call."""
    result = wait_for_result(session.send_and_read_async, message, 0, cancellable)
    return session.send_and_read_finish(result).get_data()


def read_blocking(session, message, cancellable=None):
    return session.send_and_read(message, cancellable).get_data()


def drain(stream, cancellable=None):
    return b"".join(iter(lambda: stream.read_bytes(1 << 16, cancellable).get_data(), b""))


def read_stream(session, message, cancellable=None):
    return drain(session.send(message, cancellable), cancellable)


def read_stream_async(session, message, cancellable=None):
    stream = session.send_finish(wait_for_result(session.send_async, message, 0, cancellable))

    def piece():
        return stream.read_bytes_finish(wait_for_result(stream.read_bytes_async, 1 << 16, 0, cancellable)).get_data()

    return b"".join(iter(piece, b""))


def splice(session, message, cancellable=None):
    output = Gio.MemoryOutputStream.new_resizable()
    size = session.send_and_splice(message, output, Gio.OutputStreamSpliceFlags.CLOSE_TARGET, cancellable)
    assert size == output.get_data_size()
    return output.steal_as_bytes().get_data()


def splice_async(session, message, cancellable=None):
    output, flags = Gio.MemoryOutputStream.new_resizable(), Gio.OutputStreamSpliceFlags.CLOSE_TARGET
    session.send_and_splice_finish(
        wait_for_result(session.send_and_splice_async, message, output, flags, 0, cancellable)
    )
    return output.steal_as_bytes().get_data()


CALLS = [read, read_blocking, read_stream, read_stream_async, splice, splice_async]


def start_all(session, messages):
    """Queues the messages. The list that it returns gains a body or an error as each ends."""
    outcomes = []

    def done(_session, result):
        try:
            outcomes.append(session.send_and_read_finish(result).get_data())
        except GLib.Error as error:
            outcomes.append(error)

    for message in messages:
        session.send_and_read_async(message, 0, None, done)
    return outcomes


def record(message, *names):
    """A list that gains the name of each of these signals as it is emitted."""
    heard = []
    for name in names:
        message.connect(name, lambda *_, name=name: heard.append(name))
    return heard


@contextlib.contextmanager
def fails_with(*codes):
    """The block must raise one of these members of the session's, gio's or TLS's errors."""
    domains = {Soup.SessionError: "soup-session-error-quark", Gio.TlsError: "g-tls-error-quark"}
    with pytest.raises(GLib.Error) as caught:
        yield caught
    wanted = [(domains.get(type(code), "g-io-error-quark"), int(code)) for code in codes]
    assert (caught.value.domain, caught.value.code) in wanted, caught.value.message
