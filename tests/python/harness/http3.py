"""HTTP/3 peers that send exactly the frames that a test gives them. QUIC and QPACK are aioquic's."""

import contextlib
import select
import socket
import sys
import sysconfig
import threading
import time
from collections import defaultdict

from .library import ROOT, GLib
from .loop import TIMEOUT

sys.path.insert(0, sysconfig.get_path("purelib", "venv", {"base": ROOT / "target/tools/python"}))
import pylsqpack
from aioquic.buffer import Buffer, BufferReadError, encode_uint_var
from aioquic.h3.connection import H3Connection
from aioquic.quic import events
from aioquic.quic.configuration import QuicConfiguration
from aioquic.quic.connection import QuicConnection
from aioquic.quic.packet import pull_quic_header

sys.path.pop(0)

__all__ = ["H3Connection"]

DATA, HEADERS, SETTINGS, GOAWAY = 0, 1, 4, 7
NO_ERROR, INTERNAL_ERROR, EXCESSIVE_LOAD, REJECTED, CANCELLED = 0x100, 0x102, 0x107, 0x10B, 0x10C


def frame(kind, payload=b""):
    return encode_uint_var(kind) + encode_uint_var(len(payload)) + payload


def _prefixed(flags, bits, text):
    mask, text = (1 << bits) - 1, text if isinstance(text, bytes) else str(text).encode("latin-1")
    length, rest = bytearray([flags | min(len(text), mask)]), len(text) - mask
    while rest >= 0:
        length.append(rest & 0x7F | 0x80 * (rest > 0x7F))
        rest = rest >> 7 or -1
    return bytes(length) + text


def headers(fields):
    """A frame of plain literals, which can hold any bytes."""
    return frame(HEADERS, b"\0\0" + b"".join(_prefixed(0x20, 3, name) + _prefixed(0, 7, it) for name, it in fields))


def request_head(path="/", method="GET", fields=()):
    return headers([(":method", method), (":scheme", "https"), (":authority", "localhost"), (":path", path), *fields])


class Stream:
    """What has come on one stream. `reset` and `stopped` are the peer's codes."""

    def __init__(self):
        self.sections, self.body, self.frames, self.unparsed = [], bytearray(), [], bytearray()
        self.ended, self.reset, self.stopped = False, None, None

    @property
    def statuses(self):
        return [int(dict(section)[":status"]) for section in self.sections if ":status" in dict(section)]

    def parse(self):
        with contextlib.suppress(BufferReadError):
            while True:
                start = Buffer(data=bytes(self.unparsed[:16]))
                kind, end = start.pull_uint_var(), start.pull_uint_var() + start.tell()
                if len(self.unparsed) < end:
                    return
                payload = bytes(self.unparsed[start.tell() : end])
                del self.unparsed[:end]
                if kind == HEADERS:
                    fields = pylsqpack.Decoder(0, 0).feed_header(0, payload)[1]
                    self.sections.append([(name.decode(), value.decode("latin-1")) for name, value in fields])
                elif kind == DATA:
                    self.body += payload
                else:
                    self.frames.append((kind, payload))


class Connection:
    """One end. Any thread may call it, and `close_code` is set once the peer has closed."""

    def __init__(self, quic, udp):
        self.quic, self.udp, self.changed = quic, udp, threading.Condition()
        self.streams, self.control, self.close_code, self.is_muted = defaultdict(Stream), None, None, False
        self.is_connected, self.on_event = False, self.record

    def start_control(self):
        self.control = self.quic.get_next_available_stream_id(is_unidirectional=True)
        self.send(self.control, b"\0" + frame(SETTINGS))

    def send(self, stream, data, end=False):
        self.call(self.quic.send_stream_data, stream, data, end)

    def call(self, function, *arguments):
        """Calls aioquic, and sends the packets. It refuses a stream that the peer has ended."""
        with self.changed:
            with contextlib.suppress(AssertionError, ValueError, RuntimeError):
                function(*arguments)
            self.step()

    def step(self, datagram=None, address=None):
        with self.changed:
            now = time.monotonic()
            if datagram:
                self.quic.receive_datagram(datagram, address, now)
            if (self.quic.get_timer() or now + 1) <= now:
                self.quic.handle_timer(now)
            while event := self.quic.next_event():
                self.on_event(event)
                GLib.MainContext.default().wakeup()  # For `run_until`.
            for data, destination in self.quic.datagrams_to_send(now):
                if not self.is_muted:
                    with contextlib.suppress(OSError):
                        self.udp.sendto(data, destination)
            self.changed.notify_all()

    def record(self, event):
        match event:
            case events.HandshakeCompleted():
                self.is_connected = True
            case events.ConnectionTerminated():
                self.close_code = event.error_code
            case events.StreamReset():
                self.streams[event.stream_id].reset = event.error_code
            case events.StopSendingReceived():
                self.streams[event.stream_id].stopped = event.error_code
            case events.StreamDataReceived():
                # A unidirectional stream starts with its type.
                is_start = event.stream_id & 2 and event.stream_id not in self.streams
                stream = self.streams[event.stream_id]
                stream.unparsed += event.data[1:] if is_start else event.data
                stream.parse()
                stream.ended = event.end_stream

    def wait(self, condition):
        """Blocks, so a test whose own thread serves must use `run_until`."""
        with self.changed:
            assert self.changed.wait_for(condition, TIMEOUT)


class Endpoint:
    """A UDP socket on loopback, and the thread that moves its connections' packets."""

    def __init__(self, port=0):
        self.udp, self.connections, self._is_stopped = socket.socket(type=socket.SOCK_DGRAM), [], False
        self.udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 << 20)
        self.udp.bind(("127.0.0.1", port))
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    def _run(self):
        while not self._is_stopped:
            if select.select([self.udp], [], [], 0.005)[0]:
                self.deliver(*self.udp.recvfrom(1 << 16))
            for connection in self.connections:
                connection.step()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for connection in self.connections:
            connection.call(connection.quic.close, NO_ERROR)
        self._is_stopped = True
        self._thread.join(TIMEOUT)
        self.udp.close()


class Client(Endpoint, Connection):
    """Starts a handshake at once. `identity` names one of the `certificates` to show."""

    def __init__(self, port, certificates, identity=None, name="localhost", has_control=True):
        Endpoint.__init__(self)
        config = QuicConfiguration(alpn_protocols=["h3"], server_name=name, cafile=certificates.ca)
        if identity:
            config.load_cert_chain(certificates.pem(identity), certificates.key(identity))
        Connection.__init__(self, QuicConnection(configuration=config), self.udp)
        self.call(self.quic.connect, ("127.0.0.1", port), time.monotonic())
        self.connections.append(self)
        if has_control:
            self.start_control()

    deliver = Connection.step

    def open(self, data, end=True):
        """Opens a request's stream with these bytes. Returns what comes on it, which also has its `id`."""
        with self.changed:
            number = self.quic.get_next_available_stream_id()
            self.streams[number].id = number
            self.send(number, data, end)
            return self.streams[number]

    def cancel(self, stream):
        self.call(self.quic.reset_stream, stream.id, CANCELLED)
        self.call(self.quic.stop_stream, stream.id, CANCELLED)


class Server(Endpoint):
    """Calls `serve(connection, stream_id)` on a thread for each request whose head has come."""

    def __init__(self, certificates, serve, identity="server"):
        self.config = QuicConfiguration(is_client=False, alpn_protocols=["h3"])
        self.config.load_cert_chain(certificates.pem(identity), certificates.key(identity))
        self.serve, self.by_address, self.failures = serve, {}, []
        super().__init__()
        self.port = self.udp.getsockname()[1]

    def deliver(self, datagram, address):
        if address not in self.by_address:
            first = pull_quic_header(Buffer(data=datagram), host_cid_length=8).destination_cid
            quic = QuicConnection(configuration=self.config, original_destination_connection_id=first)
            connection = self.by_address[address] = Connection(quic, self.udp)
            connection.on_event = lambda event: self._on_event(connection, event)
            self.connections.append(connection)
        self.by_address[address].step(datagram, address)

    def _on_event(self, connection, event):
        is_request = isinstance(event, events.StreamDataReceived) and event.stream_id % 4 == 0
        had_head = is_request and bool(connection.streams[event.stream_id].sections)
        connection.record(event)
        if isinstance(event, events.HandshakeCompleted):
            connection.start_control()
        if is_request and not had_head and connection.streams[event.stream_id].sections:
            threading.Thread(target=self._serve, args=(connection, event.stream_id), daemon=True).start()

    def _serve(self, connection, stream):
        try:
            self.serve(connection, stream)
        except (OSError, EOFError):
            # The client has left, or the script breaks off, as one over TCP does by closing.
            connection.call(connection.quic.reset_stream, stream, INTERNAL_ERROR)
        except Exception as failure:
            self.failures.append(failure)
