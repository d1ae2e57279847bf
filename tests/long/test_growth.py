"""Up to each limit, time and memory grow linearly, also when the bytes come one at a time.

Each input is measured at a usual size, at ten times that, and at its limit. Time is callgrind's count of
instructions and memory is the peak of the heap, so a busy machine changes neither.
"""

import os
import re
import socket
import subprocess
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path

import pytest
from client_peers import Listener, speak_http
from growth_inputs import CLIENT, CLIENT_HTTP2, PARSERS, QUADRATIC, SERVER
from harness import LIBRARY, Certificates, compile_c, loaded_libraries, started

TIME_FACTOR = 1.5
"""How much more a unit may cost than at the size before. A cost that is all quadratic gives ten or more."""

MEMORY_FACTOR = 2.5
"""The same for memory, where a buffer may just have doubled."""

BUFFER = 64 * 1024
"""The library keeps a read buffer of this size, so a smaller input may seem to need no memory."""

TIMEOUT = 100

# Valgrind would run `rep movsb` a byte at a time, and count each.
TUNABLES = ":".join(f"glibc.cpu.x86_rep_{name}_threshold={1 << 40}" for name in ("movsb", "stosb"))


@dataclass
class Cost:
    instructions: int = 0
    memory: int = 0
    reads: int = 0


class Subject:
    """The running subject.c."""

    def __init__(self, process, directory, certificates):
        self.process, self.directory, self.certificates = process, directory, certificates
        self.port = int(process.stdout.readline())

    def ask(self, line):
        print(line, file=self.process.stdin, flush=True)
        return [int(word) for word in self.process.stdout.readline().split()]

    @contextmanager
    def measuring(self, drips=False):
        cost = Cost()
        assert self.ask("begin bytes" if drips else "begin whole") == [0]
        yield cost
        cost.memory, cost.reads = self.ask("end")
        (profile,) = self.directory.glob("profile.*")
        cost.instructions = int(re.search(r"^totals: (\d+)", profile.read_text(), re.MULTILINE)[1])
        profile.unlink()


@pytest.fixture(scope="module")
def subject(tmp_path_factory):
    directory = tmp_path_factory.mktemp("growth")
    program, certificates = compile_c(Path(__file__).with_name("subject.c"), directory), Certificates(directory)
    callgrind = ["valgrind", "--quiet", "--tool=callgrind", f"--callgrind-out-file={directory}/profile"]
    environment = os.environ | {"G_SLICE": "always-malloc", "G_DEBUG": "fatal-criticals", "GLIBC_TUNABLES": TUNABLES}
    with started(*callgrind, program, certificates.ca, stdin=subprocess.PIPE, env=environment) as process:
        running = Subject(process, directory, certificates)
        assert loaded_libraries(process.pid) == {LIBRARY}
        print(f"\n{LIBRARY}\nInstructions and heap for each unit, at three sizes, and the worst ratio of a step")
        yield running


def cost_to_serve(subject, request, drips):
    if request.startswith(b"PRI"):
        success = rb"\x01\x04\x00\x00\x00\x01\x88"
    else:
        success = rb"\r\n\r\n\x8a\x00" if b"Upgrade" in request[:100] else rb"^HTTP/1.. 20[06]"
    with subject.measuring(drips) as cost, socket.create_connection(("127.0.0.1", subject.port), TIMEOUT) as client:
        client.sendall(request)
        answer = b""
        while not re.search(success, answer):
            answer += (more := client.recv(1 << 16))
            assert more, answer
    assert not drips or cost.reads >= len(request)
    return cost


def cost_to_fetch(subject, exchange, drips, is_http2):
    command, answer, expected = exchange
    sent = []

    def drip(end, data):
        sent.append(len(data))
        # TLS hands on whole records, so there the peer must do the splitting.
        for piece in [data[index : index + 1] for index in range(len(data))] if is_http2 else [data]:
            end.sendall(piece)

    def respond(reply):
        if reply.path == "/first":
            return reply.whole(200)
        if drips:
            reply.connection.send = partial(drip, reply.connection.socket)
        answer(reply)

    listener = Listener(speak_http(respond), subject.certificates, ["h2"] if is_http2 else None)
    try:
        # The cost of connecting would hide that of the input.
        assert subject.ask(f"get {listener.url}/first") == [0]
        with subject.measuring(drips and not is_http2) as cost:
            assert subject.ask(f"{command} {listener.url}") == [expected]
    finally:
        listener.stop()
    assert cost.reads >= sum(sent)
    return cost


def cost_to_parse(subject, given, size):
    parser, text = given.make(size)
    path = subject.directory / "input"
    path.write_bytes(text)
    with subject.measuring() as cost:
        assert subject.ask(f"{parser} {path}") == [size]
    return cost


def growth(given, measure, drips=False):
    """The worst ratios of time and of memory for each unit, from one size to the next."""
    sizes = [given.usual, 10 * given.usual, given.dripped if drips else given.largest]
    measure(given.usual)  # for what is done only once
    costs = [measure(size) for size in sizes]
    times = [cost.instructions / size for cost, size in zip(costs, sizes, strict=True)]
    memories = [max(cost.memory, BUFFER) / size for cost, size in zip(costs, sizes, strict=True)]
    time, memory = (max(after / before for before, after in pairwise(units)) for units in (times, memories))
    print(f"\n  size {' '.join(f'{size:>12,}' for size in sizes)}")
    print(f"  time {' '.join(f'{unit:>12,.1f}' for unit in times)}  x {time:.2f}")
    print(f"  heap {' '.join(f'{unit:>12,.1f}' for unit in memories)}  x {memory:.2f}", end=" ")
    return time, memory


def assert_linear(given, measure, drips=False):
    time, memory = growth(given, measure, drips)
    assert time < TIME_FACTOR
    assert memory < MEMORY_FACTOR


def each_of(inputs):
    cases = [
        pytest.param(given, drips, id=f"{name}, a byte at a time" if drips else name)
        for name, given in inputs.items()
        for drips in ([False, True] if given.dripped else [False])
    ]
    return pytest.mark.parametrize(("given", "drips"), cases)


def test_quadratic_growth_is_noticed(subject):
    time, memory = growth(QUADRATIC, lambda size: cost_to_parse(subject, QUADRATIC, size))
    assert time > TIME_FACTOR
    assert memory > MEMORY_FACTOR


@each_of(SERVER)
def test_server(subject, given, drips):
    assert_linear(given, lambda size: cost_to_serve(subject, given.make(size), drips), drips)


@each_of(CLIENT)
def test_client(subject, given, drips):
    assert_linear(given, lambda size: cost_to_fetch(subject, given.make(size), drips, is_http2=False), drips)


@each_of(CLIENT_HTTP2)
def test_client_on_http2(subject, given, drips):
    assert_linear(given, lambda size: cost_to_fetch(subject, given.make(size), drips, is_http2=True), drips)


@each_of(PARSERS)
def test_parser(subject, given, drips):
    assert_linear(given, lambda size: cost_to_parse(subject, given, size))
