"""Starts a server, and reads its CPU time and memory."""

import os
import re
import select
import socket
import ssl
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from string import Template

from .lab import DESCRIPTORS, PROGRAMS, TIMEOUT, BenchmarkError, Command, Lab


@dataclass(frozen=True)
class Setup:
    program: str = "hello"
    """A mode of server.c, or "python" or "gjs"."""
    tls: bool = False
    http2: bool = False
    http3: bool = False
    read_buffer: int = 128 << 10
    """tungstenite clears its buffer before each read, so the size must suit the messages."""


@dataclass
class Server:
    pid: int
    port: int
    tls: ssl.SSLContext | None

    def url(self, path: str) -> str:
        return f"{'https' if self.tls else 'http'}://127.0.0.1:{self.port}{path}"

    def connect(self) -> socket.socket:
        connection = socket.create_connection(("127.0.0.1", self.port), timeout=TIMEOUT)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self.tls.wrap_socket(connection, server_hostname="localhost") if self.tls else connection

    def cpu_seconds(self) -> tuple[float, float]:
        """In user mode and in the kernel."""
        fields = self._read("stat").rpartition(")")[2].split()
        ticks = os.sysconf("SC_CLK_TCK")
        return int(fields[11]) / ticks, int(fields[12]) / ticks

    def memory(self, field: str) -> int:
        return int(self._read("status").partition(f"{field}:")[2].split()[0]) * 1024

    def libraries(self) -> set[Path]:
        return {Path(path) for path in re.findall(r"/.*/libsoup-3\.0\.so[.0-9]*", self._read("maps"))}

    def _read(self, name: str) -> str:
        text = Path(f"/proc/{self.pid}/{name}").read_text()
        if "State:\tZ" in text:
            raise BenchmarkError("the server died")
        return text


@contextmanager
def start(lab: Lab, name: str, setup: Setup, as_subject: bool = True, wrapper: Command = ()) -> Iterator[Server]:
    configure = {"nginx": _nginx, "Caddy": _caddy}.get(name)
    port = _free_port() if configure else 0
    command = configure(lab, setup, port) if configure else _command(lab, name, setup)
    words = [str(word) for word in lab.launch(name, [*wrapper, *command], as_subject)]
    switches = {"SOUP_SERVER_HTTP2": setup.http2, "HTTP3": setup.http3}
    environment = os.environ | {name: "1" for name, is_on in switches.items() if is_on}
    tls = ssl.create_default_context(cafile=lab.directory / "ca.pem") if setup.tls else None
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True, env=environment) as process:
        try:
            server = Server(process.pid, _wait_for(port) if port else read_number(process), tls)
            lab.prove_library(name, server.libraries())
            yield server
        finally:
            # A wrapper writes its results when it is asked to end.
            if wrapper:
                process.terminate()
                with suppress(subprocess.TimeoutExpired):
                    process.wait(TIMEOUT)
            process.kill()


def _command(lab: Lab, name: str, setup: Setup) -> Command:
    tls_files = lab.tls_files if setup.tls else []
    if name == "tungstenite":
        return [lab.peers, name, setup.read_buffer]
    if name == "hyper":
        return [lab.peers, name, *tls_files]
    if setup.program == "python":
        return ["/usr/bin/python3", PROGRAMS / "hello.py"]
    if setup.program == "gjs":
        return ["gjs", "-m", PROGRAMS / "hello.js"]
    return [lab.c_program("server"), setup.program, *tls_files]


def _nginx(lab: Lab, setup: Setup, port: int) -> Command:
    options = " ".join(["ssl"] * setup.tls + ["http2"] * setup.http2)
    template = Template((PROGRAMS / "nginx.conf").read_text())
    config = lab.directory / "nginx.conf"
    log = "/dev/null short buffer=64k" if setup.program == "logged" else "off"
    values = {"port": port, "listen_options": options, "descriptors": DESCRIPTORS, "access_log": log}
    config.write_text(template.safe_substitute(values))
    return ["nginx", "-e", "stderr", "-p", lab.directory, "-c", config]


def _caddy(lab: Lab, _setup: Setup, port: int) -> Command:
    config = lab.directory / "Caddyfile"
    config.write_text(Template((PROGRAMS / "Caddyfile").read_text()).safe_substitute(port=port))
    return ["env", "--ignore-environment", f"HOME={lab.directory}", "caddy", "run", "--config", config]


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def read_number(process: subprocess.Popen[str]) -> int:
    assert process.stdout
    # Not select(), which takes no descriptor past those of another subject's idle connections.
    poller = select.poll()
    poller.register(process.stdout)
    line = process.stdout.readline() if poller.poll(TIMEOUT * 1000) else ""
    if not line:
        raise BenchmarkError("the server did not start")
    return int(line)


def _wait_for(port: int) -> int:
    """nginx and Caddy do not say when they listen."""
    for _ in range(50 * TIMEOUT):
        with socket.socket() as probe:
            if probe.connect_ex(("127.0.0.1", port)) == 0:
                return port
        time.sleep(0.02)
    raise BenchmarkError("the server did not start")
