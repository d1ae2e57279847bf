"""The two kinds of row: the subject is the server, or it is the client."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from . import loads, servers
from .lab import PATIENCE, BenchmarkError, Command, Lab, output
from .results import Sample

Turn = Callable[[], Sample]

HUGE = 2 << 30
WARM_UP_CONNECTIONS = 100


@dataclass(frozen=True)
class Subject:
    name: str
    idle: int = 0
    """Connections that stay open beside the load."""
    queued: int = 0
    """Requests that the client starts at once."""

    @property
    def label(self) -> str:
        return self.name + f", {self.idle:,} idle" * bool(self.idle) + f", {self.queued:,} queued" * bool(self.queued)


@dataclass(frozen=True)
class ServerWork:
    load: loads.Load
    setup: servers.Setup = field(default_factory=servers.Setup)
    first_request: bytes = loads.GET

    @contextmanager
    def prepare(self, lab: Lab, subject: Subject) -> Iterator[Turn]:
        with servers.start(lab, subject.name, self.setup) as server:
            # Checks the reply, and keeps what is allocated only once out of the memory figures.
            with loads.idle_connections(server, WARM_UP_CONNECTIONS, self.first_request):
                pass
            resident, peak = server.memory("VmRSS"), server.memory("VmHWM")
            with loads.idle_connections(server, subject.idle, self.first_request) as check_still_open:
                each = (server.memory("VmRSS") - resident) / subject.idle if subject.idle else None

                def turn() -> Sample:
                    user, system = server.cpu_seconds()
                    sample = self.load(lab, server)
                    user_after, system_after = server.cpu_seconds()
                    check_still_open()
                    if not sample.requests:
                        raise BenchmarkError("no request was answered within a turn")
                    sample.user, sample.system = user_after - user, system_after - system
                    sample.growth, sample.per_idle_connection = server.memory("VmHWM") - peak, each
                    return sample

                yield turn


@dataclass(frozen=True)
class Restarted:
    """Gives each turn a new server."""

    work: ServerWork

    @contextmanager
    def prepare(self, lab: Lab, subject: Subject) -> Iterator[Turn]:
        def turn() -> Sample:
            with self.work.prepare(lab, subject) as only_turn:
                return only_turn()

        yield turn


@dataclass(frozen=True)
class ClientWork:
    mode: str
    """A mode of client.c."""
    shares_core: bool = False
    """Whether the server runs on the client's core, so that no time goes to waking another."""

    @contextmanager
    def prepare(self, lab: Lab, subject: Subject) -> Iterator[Turn]:
        path, size = {"download": ("/huge", HUGE), "upload": ("/upload", HUGE)}.get(
            self.mode, ("/hello", len(loads.HELLO))
        )
        file = [lab.sparse_file("huge", HUGE)] if size == HUGE else []
        program = lab.c_program("curl-client", "libcurl") if subject.name == "libcurl" else lab.c_program("client")
        # nginx answers an upload before reading it, at which a client may stop sending.
        counterpart = "Bisque" if self.mode == "upload" else "nginx"
        with servers.start(lab, counterpart, servers.Setup(), as_subject=self.shares_core) as server:
            command: Command = [program, self.mode, server.url(path), subject.queued or lab.seconds, *file]

            def turn() -> Sample:
                *libraries, report = output(lab.launch(subject.name, command), lab.seconds + PATIENCE).splitlines()
                if subject.name != "libcurl":
                    lab.prove_library(subject.name, {Path(library) for library in libraries})
                sample = Sample(**json.loads(report))
                if sample.bytes != sample.requests * size:
                    raise BenchmarkError(f"{sample.requests} requests carried {sample.bytes} bytes")
                return sample

            yield turn
