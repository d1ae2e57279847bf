"""Lets curl, which Debian 12 builds without HTTP/3, test a server over it: each HTTP/2 frame becomes HTTP/3's."""

import contextlib
import select
import socket
import threading

import h2.config
import h2.connection
import h2.events
import h2.exceptions

from . import http3


@contextlib.contextmanager
def relay(port, certificates):
    """Yields a URL for curl's --http2-prior-knowledge. It takes one request on each connection."""

    def accept():
        with contextlib.suppress(OSError):
            while True:
                threading.Thread(target=serve, args=(listener.accept()[0],), daemon=True).start()

    def serve(tcp):
        with tcp, http3.Client(port, certificates) as client, contextlib.suppress(OSError, h2.exceptions.H2Error):
            _Exchange(tcp, client).run()

    with socket.create_server(("127.0.0.1", 0)) as listener:
        threading.Thread(target=accept, daemon=True).start()
        yield f"http://127.0.0.1:{listener.getsockname()[1]}"
        listener.shutdown(socket.SHUT_RDWR)


class _Exchange:
    def __init__(self, tcp, client):
        self.tcp, self.client, self.stream, self.is_over = tcp, client, None, False
        self.h2 = h2.connection.H2Connection(h2.config.H2Configuration(client_side=False))
        self.h2.initiate_connection()

    def run(self):
        while True:
            if self.stream and not self.is_over:
                with self.client.changed:
                    self.pass_response()
            self.tcp.sendall(self.h2.data_to_send())
            if select.select([self.tcp], [], [], 0.002)[0]:
                if not (data := self.tcp.recv(1 << 16)):
                    return
                for event in self.h2.receive_data(data):
                    self.pass_request(event)

    def pass_request(self, event):
        match event:
            case h2.events.RequestReceived():
                fields = [(name, b"https" if name == b":scheme" else value) for name, value in event.headers]
                self.stream = self.client.open(http3.headers(fields), end=bool(event.stream_ended))
            case h2.events.DataReceived():
                self.client.send(self.stream.id, http3.frame(http3.DATA, event.data), bool(event.stream_ended))
                self.h2.acknowledge_received_data(event.flow_controlled_length, 1)
            case h2.events.StreamReset():
                self.client.cancel(self.stream)

    def pass_response(self):
        stream = self.stream
        while stream.sections and stream.sections[0][0][0] == ":status":
            self.h2.send_headers(1, [(name.encode(), it.encode("latin-1")) for name, it in stream.sections.pop(0)])
        while size := min(len(stream.body), self.h2.local_flow_control_window(1), 16384):
            self.h2.send_data(1, bytes(stream.body[:size]))
            del stream.body[:size]
        if stream.body:
            return
        if stream.ended and stream.sections:
            self.h2.send_headers(1, stream.sections[0], end_stream=True)
        elif stream.ended:
            self.h2.end_stream(1)
        elif stream.reset is not None or self.client.close_code is not None:
            self.h2.reset_stream(1, 2)
        else:
            return
        self.is_over = True
