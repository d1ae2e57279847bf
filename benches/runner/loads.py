"""The work that is put to a server."""

import json
import socket
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager

from .lab import PATIENCE, PROGRAMS, BenchmarkError, Lab, output
from .results import Sample
from .servers import Server

Load = Callable[[Lab, Server], Sample]

HELLO = b"Hello, world!"
GET = b"GET /hello HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"
UPGRADE = (
    b"GET /echo HTTP/1.1\r\nHost: 127.0.0.1\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n"
    b"Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\nSec-WebSocket-Version: 13\r\n\r\n"
)


def wrk(path: str = "/hello", connections: int = 64, pipeline: int = 1, headers: Sequence[str] = ()) -> Load:
    def load(lab: Lab, server: Server) -> Sample:
        options = ["-t1", f"-c{connections}", f"-d{lab.seconds}", f"--timeout={PATIENCE}", f"-s{PROGRAMS}/wrk.lua"]
        command = ["wrk", *options, *(f"-H{header}" for header in headers), server.url(path), "--", str(pipeline)]
        figures = json.loads(output(command, lab.seconds + PATIENCE).splitlines()[-1])
        if errors := figures.pop("errors"):
            raise BenchmarkError(f"{errors} requests failed")
        return Sample(**figures)

    return load


def h2load(lab: Lab, server: Server) -> Sample:
    log = lab.directory / "h2load.log"
    log.unlink(missing_ok=True)
    command = ["h2load", "-c8", "-m16", f"-D{lab.seconds}", f"--log-file={log}", server.url("/hello")]
    summary = output(command, lab.seconds + PATIENCE)
    if "Application protocol: h2" not in summary or " 0 failed, 0 errored" not in summary:
        raise BenchmarkError("HTTP/2 was refused, or requests failed")
    latencies = sorted(int(line.split()[2]) / 1e6 for line in log.read_text().splitlines())
    p99 = latencies[len(latencies) * 99 // 100] if latencies else 0
    return Sample(len(latencies), len(latencies) * len(HELLO), lab.seconds, p99)


def echo(connections: int, kind: str, size: int) -> Load:
    def load(lab: Lab, server: Server) -> Sample:
        program = lab.c_program("echo-load", "glib-2.0")
        report = output([program, server.port, connections, kind, size, lab.seconds], lab.seconds + PATIENCE)
        return Sample(**json.loads(report))

    return load


def upload(size: int) -> Load:
    def load(_lab: Lab, server: Server) -> Sample:
        block = bytes(1 << 20)
        with server.connect() as connection:
            start = time.monotonic()
            connection.sendall(b"PUT /upload HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Length: %d\r\n\r\n" % size)
            for _ in range(size // len(block)):
                connection.sendall(block)
            _expect_reply(connection, GET)
            # nginx answers before it has read the body. The next answer shows that it has.
            connection.sendall(GET)
            _expect_reply(connection, GET)
            seconds = time.monotonic() - start
        return Sample(1, size, seconds, seconds)

    return load


@contextmanager
def idle_connections(server: Server, count: int, request: bytes) -> Iterator[Callable[[], None]]:
    """Opens connections that each make one request and fall silent. Yields a check that all are still open."""
    connections: list[socket.socket] = []

    def check() -> None:
        for connection in connections:
            if connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_INFO, 1) != b"\x01":  # TCP_ESTABLISHED
                raise BenchmarkError("the server closed idle connections")

    with ExitStack() as opened:
        deadline = time.monotonic() + 2 * PATIENCE
        while len(connections) < count:
            if time.monotonic() > deadline:
                raise BenchmarkError(f"only {len(connections)} connections open after {2 * PATIENCE} s")
            batch = [opened.enter_context(server.connect()) for _ in range(min(100, count - len(connections)))]
            for connection in batch:
                connection.sendall(request)
            for connection in batch:
                _expect_reply(connection, request)
            connections += batch
        yield check


def _expect_reply(connection: socket.socket, request: bytes) -> None:
    start, end = (b"HTTP/1.1 101", b"\r\n\r\n") if request == UPGRADE else (b"HTTP/1.1 200", HELLO)
    reply = b""
    while not reply.endswith(end):
        more = connection.recv(4096)
        reply += more
        if not more or not start.startswith(reply[: len(start)]):
            raise BenchmarkError(f"unexpected reply {reply[:40]!r}")
