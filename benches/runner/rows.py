"""What is measured, and beside whom."""

from dataclasses import dataclass

from .lab import LARGE
from .loads import HELLO, UPGRADE, h2load, load, ngtcp2
from .lossy import LossyWork
from .servers import Setup
from .work import ClientWork, ServerWork, Subject

IDLE = 10_000
BROWSER_HEADERS = [
    "User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0",
    "Accept: text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8",
    "Accept-Language: en-GB,en;q=0.7,de;q=0.3",
    "Accept-Encoding: gzip, deflate, br, zstd",
    "Referer: http://127.0.0.1/site/section-3/index.html",
    "Cookie: session=4f2a9c0b7d1e46a8b3c5d7e9f1a2b4c6; theme=dark; consent=1",
    "Authorization: Basic dXNlcjpwYXNzd29yZA==",
    "Connection: keep-alive",
    "Upgrade-Insecure-Requests: 1",
    "Sec-Fetch-Dest: document",
    "Sec-Fetch-Mode: navigate",
    "Sec-Fetch-Site: same-origin",
    "Priority: u=0, i",
]


@dataclass(frozen=True)
class Row:
    title: str
    work: ServerWork | ClientWork | LossyWork
    subjects: list[Subject]
    unit: str = "requests/s"
    is_counted: bool = False
    """Whether callgrind counts the instructions of a request too."""

    @property
    def is_bulk(self) -> bool:
        return self.unit == "MiB/s"


def beside(*peers: str) -> list[Subject]:
    return [Subject(name) for name in ("Bisque", "libsoup", *peers)]


def with_and_without_idle(name: str, count: int = IDLE) -> list[Subject]:
    return [Subject(name, idle=count), Subject(name)]


AS_BROWSER = [f"--header={line}" for line in BROWSER_HEADERS]
ANEW = ["--header=Connection: close", "--reconnect"]
TLS, HTTP2 = Setup(tls=True), Setup(tls=True, http2=True)
HTTP3 = Setup(tls=True, http3=True)
SMALL_ECHO = ServerWork(load("--path=/echo", "--echo=64"), Setup(read_buffer=4 << 10), UPGRADE)


def transfer(*options: str) -> ServerWork:
    return ServerWork(load("--connections=1", *options))


ROWS = {
    "hello": Row("Hello world in C, 64 connections", ServerWork(load()), beside("nginx", "hyper"), is_counted=True),
    "logged": Row(
        "A browser's headers and an access log",
        ServerWork(load(*AS_BROWSER), Setup("logged")),
        beside("nginx"),
        is_counted=True,
    ),
    "site": Row(
        "A browser's headers, 100 handlers, Basic auth",
        ServerWork(load("--path=/site/section-57/page.html", *AS_BROWSER), Setup("site")),
        beside(),
    ),
    "python": Row("Hello world in Python", ServerWork(load(), Setup("python")), beside()),
    "gjs": Row("Hello world in GJS", ServerWork(load(), Setup("gjs")), beside()),
    "pipelined": Row("16 pipelined requests", ServerWork(load("--pipeline=16")), beside("hyper"), is_counted=True),
    "churn": Row(
        "A new connection per request",
        ServerWork(load("--path=/close", *ANEW)),
        beside("hyper"),
    ),
    "tls": Row("Hello world over TLS", ServerWork(load(), TLS), beside("nginx", "hyper"), is_counted=True),
    "tls-handshakes": Row(
        "A full TLS handshake per request", ServerWork(load(*ANEW), TLS), beside("nginx", "hyper"), "handshakes/s"
    ),
    "tls-distant": Row(
        "1,000 new TLS clients, each 100 ms away",
        ServerWork(load(*ANEW, "--connections=1000", "--distance=100"), TLS),
        [Subject("Bisque"), Subject("nginx")],
        "handshakes/s",
    ),
    "tls-stalled": Row(
        "One new TLS client at a time, beside stalled handshakes",
        ServerWork(load(*ANEW, "--connections=1"), TLS),
        [Subject("Bisque", stalled=5_000), Subject("Bisque"), Subject("nginx", stalled=5_000)],
        "handshakes/s",
    ),
    "http2": Row(
        "HTTP/2 over TLS, 8 connections of 16 streams", ServerWork(h2load, HTTP2), beside("hyper"), is_counted=True
    ),
    "http3": Row(
        "HTTP/3, 100 streams on one connection",
        ServerWork(ngtcp2("/hello", 10_000, len(HELLO)), HTTP3),
        [Subject("Bisque"), Subject("Caddy")],
    ),
    "http3-file": Row(
        "A 100 MiB file over HTTP/3",
        ServerWork(ngtcp2("/file", 1, LARGE), HTTP3),
        [Subject("Bisque"), Subject("Caddy")],
        "MiB/s",
    ),
    "http3-loss": Row(
        "50 images of 20 KiB, 20 ms away with 2% loss",
        LossyWork(delay_ms=10, loss_percent=2),
        [Subject("Bisque", protocol="HTTP/3"), Subject("Bisque", protocol="HTTP/2")],
    ),
    "idle": Row(
        "Beside idle connections",
        ServerWork(load()),
        [*with_and_without_idle("Bisque"), *with_and_without_idle("libsoup", 3_000)],
    ),
    "idle-tls": Row(
        "Beside idle TLS connections",
        ServerWork(load(), TLS),
        [*with_and_without_idle("Bisque", 3_000), Subject("nginx", idle=3_000)],
    ),
    "large": Row("A 100 MiB response from memory", transfer("--path=/large"), beside("nginx"), "MiB/s"),
    "file": Row("A 100 MiB response from a file", transfer("--path=/file"), beside("nginx"), "MiB/s"),
    "upload": Row("A 100 MiB request body", transfer("--path=/upload", f"--upload={LARGE}"), beside("nginx"), "MiB/s"),
    "client-sequential": Row(
        "Client: small requests in turn", ClientWork("sequential"), beside("libcurl"), is_counted=True
    ),
    "client-one-core": Row(
        "Client: small requests in turn, on the server's core",
        ClientWork("sequential", shares_core=True),
        beside("libcurl"),
    ),
    "client-parallel": Row("Client: 64 small requests at once", ClientWork("parallel"), beside("libcurl")),
    "client-https": Row("Client: small HTTPS requests in turn", ClientWork("sequential", TLS), beside("libcurl")),
    "client-http2": Row("Client: 64 HTTP/2 requests at once", ClientWork("parallel", HTTP2), beside("libcurl")),
    "client-first": Row(
        "Client: a new process for one HTTPS request", ClientWork("first", TLS), beside("libcurl"), "processes/s"
    ),
    "client-download": Row("Client: a 100 MiB download", ClientWork("download"), beside("libcurl"), "MiB/s"),
    "client-upload": Row("Client: a 100 MiB upload from a file", ClientWork("upload"), beside("libcurl"), "MiB/s"),
    "client-queue": Row(
        "Client: requests queued at once",
        ClientWork("queue"),
        [Subject("Bisque", queued=1_000), Subject("libsoup", queued=1_000), Subject("Bisque", queued=10_000)],
    ),
    "echo-small": Row(
        "WebSocket echo: 64 bytes, 64 connections", SMALL_ECHO, beside("tungstenite"), "messages/s", is_counted=True
    ),
    "echo-large": Row(
        "WebSocket echo: 1 MiB, 4 connections",
        ServerWork(load("--path=/echo", f"--echo={1 << 20}", "--connections=4"), first_request=UPGRADE),
        beside("tungstenite"),
        "MiB/s",
    ),
    "echo-idle": Row(
        "WebSocket echo beside idle WebSockets", SMALL_ECHO, with_and_without_idle("Bisque"), "messages/s"
    ),
}

HEADLINES = ["hello", "python", "tls", "http2", "http3", "client-sequential", "client-parallel", "echo-small"]
"""The README shows these rows, and whichever are the worst."""
