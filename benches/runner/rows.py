"""What is measured, and beside whom."""

from dataclasses import dataclass

from .loads import UPGRADE, echo, h2load, upload, wrk
from .servers import Setup
from .work import ClientWork, Restarted, ServerWork, Subject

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
    work: ServerWork | Restarted | ClientWork
    subjects: list[Subject]
    unit: str = "requests/s"

    @property
    def is_bulk(self) -> bool:
        return self.unit == "MiB/s"


def beside(*peers: str) -> list[Subject]:
    return [Subject(name) for name in ("Bisque", "libsoup", *peers)]


def with_and_without_idle(*names: str) -> list[Subject]:
    return [Subject(name, idle=idle) for name in names for idle in (IDLE, 0)]


SMALL_ECHO = ServerWork(echo(64, "text", 64), first_request=UPGRADE)

ROWS = {
    "hello": Row("Hello world in C, 64 connections", ServerWork(wrk()), beside("nginx", "hyper")),
    "site": Row(
        "A browser's headers, 100 handlers, Basic auth",
        ServerWork(wrk("/site/section-57/page.html", headers=BROWSER_HEADERS), Setup("site")),
        beside(),
    ),
    "python": Row("Hello world in Python", ServerWork(wrk(), Setup("python")), beside()),
    "gjs": Row("Hello world in GJS", Restarted(ServerWork(wrk(), Setup("gjs"))), beside()),
    "pipelined": Row("16 pipelined requests", ServerWork(wrk(pipeline=16)), beside("hyper")),
    "churn": Row(
        "A new connection per request", ServerWork(wrk("/close", headers=["Connection: close"])), beside("hyper")
    ),
    "tls": Row("Hello world over TLS", ServerWork(wrk(), Setup(tls=True)), beside("nginx", "hyper")),
    "idle": Row(
        "Beside idle connections",
        ServerWork(wrk()),
        [*with_and_without_idle("Bisque"), Subject("libsoup", idle=3_000), Subject("libsoup")],
    ),
    "idle-tls": Row("Beside idle TLS connections", ServerWork(wrk(), Setup(tls=True)), with_and_without_idle("Bisque")),
    "large": Row("A 100 MiB response", ServerWork(wrk("/large", connections=1)), beside("nginx"), "MiB/s"),
    "upload": Row("A streamed 1 GiB upload", ServerWork(upload(1 << 30)), beside("nginx"), "MiB/s"),
    "http2": Row(
        "HTTP/2 over TLS, 8 connections of 16 streams", ServerWork(h2load, Setup(tls=True, http2=True)), beside("hyper")
    ),
    "client-sequential": Row("Client: small requests in turn", ClientWork("sequential"), beside("libcurl")),
    "client-one-core": Row(
        "Client: the same, on the server's core", ClientWork("sequential", shares_core=True), beside("libcurl")
    ),
    "client-parallel": Row("Client: 64 small requests at once", ClientWork("parallel"), beside("libcurl")),
    "client-download": Row("Client: a 2 GiB download", ClientWork("download"), beside("libcurl"), "MiB/s"),
    "client-upload": Row("Client: a 2 GiB upload", ClientWork("upload"), beside("libcurl"), "MiB/s"),
    "client-queue": Row(
        "Client: requests queued at once",
        ClientWork("queue"),
        [Subject("Bisque", queued=10_000), Subject("Bisque", queued=1_000), Subject("libsoup", queued=1_000)],
    ),
    "echo-small": Row("WebSocket echo: 64 bytes, 64 connections", SMALL_ECHO, beside("tungstenite"), "messages/s"),
    "echo-large": Row(
        "WebSocket echo: 1 MiB, 4 connections",
        ServerWork(echo(4, "binary", 1 << 20), first_request=UPGRADE),
        beside("tungstenite"),
        "MiB/s",
    ),
    "echo-idle": Row(
        "WebSocket echo beside idle WebSockets", SMALL_ECHO, with_and_without_idle("Bisque"), "messages/s"
    ),
}
