"""The row in which one server is reached over each protocol, through a link that loses packets."""

import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from . import loads, servers
from .lab import TIMEOUT, BenchmarkError, Command, Lab, output
from .results import Sample
from .work import Subject, Turn

SERVER_ADDRESS = "10.0.0.1"
IMAGES, IMAGE_SIZE = 50, 20 << 10


def _inside(pid: int) -> Command:
    return ["nsenter", f"--target={pid}", "--user", "--net", "--preserve-credentials"]


@dataclass(frozen=True)
class LossyWork:
    """Each turn fetches a page's images on a new connection."""

    delay_ms: int
    """In each direction, like the loss."""
    loss_percent: int

    @contextmanager
    def prepare(self, lab: Lab, subject: Subject) -> Iterator[Turn]:
        link = [lab.c_program("link", "glib-2.0"), self.delay_ms, self.loss_percent]
        command = ["unshare", "--user", "--map-root-user", *map(str, link)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
            try:
                wrapper = [*_inside(servers.read_number(process)), "env", f"ADDRESS={SERVER_ADDRESS}"]
                setup = servers.Setup(tls=True, http2=True, http3=True)
                with servers.start(lab, subject.name, setup, wrapper=wrapper) as server:
                    yield lambda: self._load_page(lab, subject, server, _inside(process.pid))
            finally:
                process.kill()

    def _load_page(self, lab: Lab, subject: Subject, server: servers.Server, wrapper: Command) -> Sample:
        before, start = server.cpu_seconds(), time.monotonic()
        if subject.protocol == "HTTP/3":
            loads.fetch_over_quic(lab, SERVER_ADDRESS, server.port, "/image", IMAGES, IMAGE_SIZE, wrapper)
        else:
            url = f"https://{SERVER_ADDRESS}:{server.port}/image"
            summary = output([*wrapper, "h2load", f"-n{IMAGES}", f"-m{IMAGES}", url], TIMEOUT)
            if "Application protocol: h2" not in summary or f"({IMAGES * IMAGE_SIZE}) data" not in summary:
                raise BenchmarkError("HTTP/2 was refused, or requests failed")
        seconds, (user, system) = time.monotonic() - start, server.cpu_seconds()
        return Sample(IMAGES, IMAGES * IMAGE_SIZE, seconds, 0, user - before[0], system - before[1])
