"""A peer that resets, closes or goes silent at every byte of an exchange."""

import gc
import itertools
import os
import select
import socket

import pytest
from client_peers import get, over_tcp, read, read_blocking, speak_http, start_all
from harness import Gio, GLib, on_bisque, run_until

CHUNKED = b"HTTP/1.1 103 Hint\r\n\r\nHTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\nok\r\n0\r\nA: b\r\n\r\n"
# A close may end a head, so these are whole responses with an empty body.
EMPTY = range(CHUNKED.index(b"Transfer"), CHUNKED.index(b"chunked") + len("chunked"))
BROKEN = {
    ("g-io-error-quark", Gio.IOErrorEnum.PARTIAL_INPUT),
    ("g-io-error-quark", Gio.IOErrorEnum.CONNECTION_CLOSED),
    ("g-io-error-quark", Gio.IOErrorEnum.NOT_CONNECTED),
    ("g-tls-error-quark", Gio.TlsError.NOT_TLS),
    ("g-tls-error-quark", Gio.TlsError.EOF),
    ("g-tls-error-quark", Gio.TlsError.MISC),
}


def answer(reply):
    if hasattr(reply, "h2"):
        reply.head(103)
        reply.whole(200, b"ok")
    else:
        reply.data(CHUNKED)


class Faulty:
    """Passes on the server's bytes up to the next offset, and then calls `fault(connection)`."""

    def __init__(self, scripted, alpn):
        self.server, self.offsets, self.fault, self.passed = scripted(speak_http(answer), alpn), [1 << 30], None, 0
        if self.server.tls:
            self.server.tls.num_tickets = 0
        self.relay = scripted(self._relay)
        self.url = self.server.url.replace(str(self.server.port), str(self.relay.port))

    def _relay(self, connection):
        left = self.offsets.pop()
        with socket.create_connection(("127.0.0.1", self.server.port)) as server:
            server.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            server.sendall(connection.receive())
            while left:
                if server not in select.select([server, connection.socket], [], [])[0]:
                    server.sendall(connection.receive())
                    continue
                data = server.recv(min(left, 1 << 16))
                left, self.passed = left - len(data), self.passed + len(data)
                connection.send(data)
                if not data:
                    return
        self.fault(connection)

    def measure(self, session):
        """The offsets to try. A signature's length varies, so the last few of TLS may be past the end."""
        assert read(session, get(self.url)) == b"ok"
        size = self.passed
        session.abort()
        # Within the handshake it is TLS's code that runs, not ours.
        return [offset for offset in range(size) if offset < 3 or offset % 211 == 0 or offset > size - 260]


@pytest.fixture(params=[None, ["http/1.1"], ["h2"]], ids=["plain", "tls", "http2"])
def faulty(request, scripted):
    return Faulty(scripted, request.param)


def open_sockets():
    gc.collect()
    links = [f"/proc/self/fd/{fd}" for fd in os.listdir("/proc/self/fd")]
    return sum(os.path.exists(link) and os.readlink(link).startswith("socket:") for link in links)


def errors_of(outcomes, faulty):
    assert {outcome for outcome in outcomes if isinstance(outcome, bytes)} <= {b"ok"}
    errors = [(outcome.domain, outcome.code) for outcome in outcomes if isinstance(outcome, GLib.Error)]
    assert len(errors) > 0.7 * len(outcomes)
    return set(errors)


@pytest.mark.parametrize("how", ["reset", "close"])
def test_a_connection_that_breaks_anywhere_gives_an_error_and_leaks_nothing(session, faulty, how):
    sockets, outcomes, alive = open_sockets(), [], set()
    offsets = [it for it in faulty.measure(session) if faulty.server.tls or it not in EMPTY]
    faulty.fault = lambda connection: connection.reset() if how == "reset" else connection.socket.shutdown(2)
    for offset in offsets:
        faulty.offsets, message = [offset], get(faulty.url)
        alive.add(offset)
        message.weak_ref(alive.remove, offset)
        try:
            outcomes.append([read, read_blocking][offset % 2](session, message))
        except GLib.Error as error:
            outcomes.append(error.copy())
        session.abort()
    del message
    assert errors_of(outcomes, faulty) <= BROKEN
    for connection in faulty.relay.accepted + faulty.server.accepted:
        connection.closed.wait()
    assert open_sockets() <= sockets
    assert not alive


def test_silence_anywhere_times_out(new_session, faulty):
    faulty.offsets = faulty.measure(new_session())
    faulty.fault = lambda connection: connection.wait_for_close()
    count, outcomes = len(faulty.offsets), []
    for number in range(1, count + 1):
        outcomes.append(start_all(new_session(timeout=1), [get(faulty.url)]))
        # In batches, which fit the usual limit of 1,024 descriptors.
        if number % 70 == 0 or number == count:
            run_until(lambda: all(outcomes), timeout=120)
    assert errors_of([outcome for (outcome,) in outcomes], faulty) == {("g-io-error-quark", Gio.IOErrorEnum.TIMED_OUT)}


EXHAUSTION = """
import os, resource
url, authority, is_blocking = sys.argv[1], sys.argv[2], sys.argv[3] == "True"
session = Soup.Session(tls_database=Gio.TlsFileDatabase.new(authority), proxy_resolver=None)

def fetch():
    message, results = Soup.Message.new("GET", url), []
    try:
        if is_blocking:
            return session.send_and_read(message, None).get_data().decode()
        session.send_and_read_async(message, 0, None, lambda _session, result: results.append(result))
        while not results:
            GLib.MainContext.default().iteration(True)
        return session.send_and_read_finish(results.pop()).get_data().decode()
    except GLib.Error as error:
        return Gio.IOErrorEnum(error.code).value_nick if error.domain == "g-io-error-quark" else error.domain
    finally:
        session.abort()

def count():
    while GLib.MainContext.default().iteration(False):
        pass
    return len(os.listdir("/proc/self/fd"))

fetch()
baseline = count()
resource.setrlimit(resource.RLIMIT_NOFILE, (64, 64))
for spare in range(12):
    taken = []
    try:
        while True:
            taken.append(os.dup(0))
    except OSError:
        for _ in range(spare):
            os.close(taken.pop())
    print(fetch())
    for descriptor in taken:
        os.close(descriptor)
print(fetch(), count() - baseline)
"""


@pytest.mark.parametrize("is_blocking", [False, True])
@over_tcp
def test_a_lack_of_descriptors_is_an_error_that_passes(origin, certificates, is_blocking):
    url = origin(lambda reply: reply.whole(200, b"ok")).url
    *outcomes, last = on_bisque(EXHAUSTION, url, certificates.ca, is_blocking).splitlines()
    assert [outcome for outcome, _ in itertools.groupby(outcomes)] == ["too-many-open-files", "ok"]
    assert last == "ok 0"
