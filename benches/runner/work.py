"""The two kinds of row: the subject is the server, or it is the client."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from . import loads, servers
from .lab import LARGE, TIMEOUT, BenchmarkError, Command, Lab, output
from .results import Sample

Turn = Callable[[], Sample]

WARM_UP_CONNECTIONS = 100
WARM_UP_TURN = "0.1s"


@dataclass(frozen=True)
class Subject:
    name: str
    idle: int = 0
    """Connections that stay open beside the load."""
    stalled: int = 0
    """TLS handshakes that stay unfinished beside the load."""
    protocol: str = ""
    """In a row that compares protocols."""
    queued: int = 0
    """Requests that the client starts at once."""

    @property
    def label(self) -> str:
        counts = {"idle": self.idle, "stalled": self.stalled, "queued": self.queued}
        details = [f"{count:,} {kind}" for kind, count in counts.items() if count]
        return ", ".join(filter(None, [self.name, self.protocol, *details]))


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
            silent = subject.stalled or subject.idle
            bystanders = (
                loads.stalled_handshakes(server, silent)
                if subject.stalled
                else loads.idle_connections(server, silent, self.first_request)
            )
            with bystanders as check_still_open, self.load(lab, server) as run:
                each = (server.memory("VmRSS") - resident) / silent if silent else None
                run(WARM_UP_TURN)

                def turn() -> Sample:
                    user, system = server.cpu_seconds()
                    sample = run(f"{lab.seconds}s")
                    user_after, system_after = server.cpu_seconds()
                    check_still_open()
                    if not sample.requests:
                        raise BenchmarkError("no request was answered within a turn")
                    sample.user, sample.system = user_after - user, system_after - system
                    sample.growth, sample.per_idle_connection = server.memory("VmHWM") - peak, each
                    return sample

                yield turn

    def run_wrapped(self, lab: Lab, subject: Subject, wrapper: Command, requests: int) -> int:
        with servers.start(lab, subject.name, self.setup, wrapper=wrapper) as server, self.load(lab, server) as run:
            return run(str(requests)).requests


@dataclass(frozen=True)
class ClientWork:
    mode: str
    """A mode of client.c."""
    setup: servers.Setup = field(default_factory=servers.Setup)
    shares_core: bool = False
    """Whether the server runs on the client's core, so that no time goes to waking another."""

    @contextmanager
    def prepare(self, lab: Lab, subject: Subject) -> Iterator[Turn]:
        # nginx answers an upload before reading it, at which a client may stop sending.
        counterpart = "Bisque" if self.mode == "upload" else "nginx"
        with servers.start(lab, counterpart, self.setup, as_subject=self.shares_core) as server:
            yield lambda: self._run(lab, subject, server, subject.queued or f"{lab.seconds}s")

    def run_wrapped(self, lab: Lab, subject: Subject, wrapper: Command, requests: int) -> int:
        with servers.start(lab, "nginx", self.setup, as_subject=False) as server:
            return self._run(lab, subject, server, requests, wrapper).requests

    def _run(
        self, lab: Lab, subject: Subject, server: servers.Server, turn: int | str, wrapper: Command = ()
    ) -> Sample:
        hello = len(loads.HELLO)
        paths = {"download": ("/large", LARGE), "upload": ("/upload", LARGE + hello), "first": ("/hello", 0)}
        path, size = paths.get(self.mode, ("/hello", hello))
        program = lab.c_program("curl-client", "libcurl") if subject.name == "libcurl" else lab.c_program("client")
        environment = ["env", "EXPECT_HTTP2=1"] if self.setup.http2 else []
        command: Command = [*environment, *wrapper, program, self.mode, server.url(path), turn, "large"]
        *libraries, report = output(lab.launch(subject.name, command), lab.seconds + TIMEOUT).splitlines()
        lab.prove_library(subject.name, {Path(library) for library in libraries})
        sample = Sample(**json.loads(report))
        if sample.bytes != sample.requests * size:
            raise BenchmarkError(f"{sample.requests} requests carried {sample.bytes} bytes")
        return sample
