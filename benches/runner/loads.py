"""The work that is put to a server."""

import json
import socket
import ssl
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, suppress
from functools import partial

from .lab import TIMEOUT, BenchmarkError, Command, Lab, output
from .results import Sample
from .servers import Server

Load = Callable[[Lab, Server], AbstractContextManager[Callable[[str], Sample]]]
"""Yields a function that runs one turn, whose length is a time such as "0.2s" or a number of requests."""

HELLO = b"Hello, world!"
GET = b"GET /hello HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"
UPGRADE = (
    b"GET /echo HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
)


def load(*options: str) -> Load:
    """HTTP/1 requests or WebSocket messages from load.c, which takes these options."""

    @contextmanager
    def connect(lab: Lab, server: Server) -> Iterator[Callable[[str], Sample]]:
        command = [str(lab.c_program("load", "openssl")), f"--port={server.port}", *options]
        command += ["--tls"] if server.tls else []
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0) as process:

            def turn(length: str) -> Sample:
                assert process.stdin and process.stdout
                process.stdin.write(f"{length}\n".encode())
                if not (report := process.stdout.readline()):
                    raise BenchmarkError("a request failed")
                return Sample(**json.loads(report))

            try:
                yield turn
            finally:
                process.kill()

    return connect


@contextmanager
def h2load(lab: Lab, server: Server) -> Iterator[Callable[[str], Sample]]:
    def turn(length: str) -> Sample:
        log = lab.directory / "h2load.log"
        log.unlink(missing_ok=True)
        # h2load connects anew each time. A longer turn keeps the handshakes' share small.
        seconds = 3 * float(length[:-1]) if length.endswith("s") else 0
        limit = f"-D{seconds * 1000:.0f}ms" if seconds else f"-n{length}"
        command = ["h2load", "-c8", "-m16", limit, f"--log-file={log}", server.url("/hello")]
        summary = output(command, seconds + TIMEOUT)
        if "Application protocol: h2" not in summary or " 0 failed, 0 errored" not in summary:
            raise BenchmarkError("HTTP/2 was refused, or requests failed")
        latencies = sorted(int(line.split()[2]) / 1e6 for line in log.read_text().splitlines())
        p99 = latencies[len(latencies) * 99 // 100] if latencies else 0
        return Sample(len(latencies), len(latencies) * len(HELLO), seconds, p99)

    yield turn


def fetch_over_quic(
    lab: Lab, address: str, port: int, path: str, count: int, size: int | None, wrapper: Command = ()
) -> None:
    """Makes requests on one connection with ngtcp2's client. With `size`, the body must have that many bytes."""
    folder = lab.directory / "downloads"
    folder.mkdir(exist_ok=True)
    body = folder / path.lstrip("/")
    body.unlink(missing_ok=True)
    options = ["--quiet", "--exit-on-all-streams-close", f"--nstreams={count}", *[f"--download={folder}"] * bool(size)]
    output([*wrapper, "gtlsclient", *options, address, port, f"https://localhost:{port}{path}"], TIMEOUT)
    if size and not (body.exists() and body.stat().st_size == size):
        raise BenchmarkError("HTTP/3 was refused, or a request failed")


def ngtcp2(path: str, count: int, size: int) -> Load:
    """A turn is `count` requests, whatever its length. The body is checked once, since that slows the client."""

    @contextmanager
    def connect(lab: Lab, server: Server) -> Iterator[Callable[[str], Sample]]:
        def turn(_length: str) -> Sample:
            start = time.monotonic()
            fetch_over_quic(lab, "127.0.0.1", server.port, path, count, None)
            return Sample(count, count * size, time.monotonic() - start, 0)

        fetch_over_quic(lab, "127.0.0.1", server.port, path, 1, size)
        yield turn

    return connect


@contextmanager
def idle_connections(server: Server, count: int, request: bytes) -> Iterator[Callable[[], None]]:
    """Opens connections that each make one request and fall silent. Yields a check that all are still open."""
    connections: list[socket.socket] = []
    with ExitStack() as opened:
        deadline = time.monotonic() + 2 * TIMEOUT
        while len(connections) < count:
            if time.monotonic() > deadline:
                raise BenchmarkError(f"only {len(connections)} connections open after {2 * TIMEOUT} s")
            batch = [opened.enter_context(server.connect()) for _ in range(min(100, count - len(connections)))]
            for connection in batch:
                connection.sendall(request)
            for connection in batch:
                _expect_reply(connection, request)
            connections += batch
        yield partial(_check_open, connections)


@contextmanager
def stalled_handshakes(server: Server, count: int) -> Iterator[Callable[[], None]]:
    """Opens connections that send a ClientHello, and never react to the answer. Yields a check that all are open."""
    hello = ssl.MemoryBIO()
    with suppress(ssl.SSLWantReadError):
        ssl.create_default_context().wrap_bio(ssl.MemoryBIO(), hello, server_hostname="localhost").do_handshake()
    records = hello.read()
    with ExitStack() as opened:
        connections = []
        for _ in range(count):
            connection = opened.enter_context(socket.create_connection(("127.0.0.1", server.port), TIMEOUT))
            connection.sendall(records)
            if connection.recv(4096)[:1] != b"\x16":
                raise BenchmarkError("the server did not answer a ClientHello")
            connections.append(connection)
        yield partial(_check_open, connections)


def _check_open(connections: list[socket.socket]) -> None:
    for connection in connections:
        if connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1) != b"\x01":  # TCP_ESTABLISHED
            raise BenchmarkError("the server closed silent connections")


def _expect_reply(connection: socket.socket, request: bytes) -> None:
    start, end = (b"HTTP/1.1 101", b"\r\n\r\n") if request == UPGRADE else (b"HTTP/1.1 200", HELLO)
    reply = b""
    while not reply.endswith(end):
        more = connection.recv(4096)
        reply += more
        if not more or not start.startswith(reply[: len(start)]):
            raise BenchmarkError(f"unexpected reply {reply[:40]!r}")
