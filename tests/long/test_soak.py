"""Ten minutes of mixed load on loopback: no request fails, and memory and descriptors stay flat.

The servers are the benchmark's C program, without TLS and on both engines. This process is a client, on Bisque too.
"""

import gc
import os
import socket
import statistics
import time
from collections import Counter
from contextlib import ExitStack

from harness import (
    LIBRARY,
    ROOT,
    Certificates,
    GLib,
    Soup,
    compile_c,
    in_thread,
    loaded_libraries,
    run,
    run_until,
    started,
    wait_for_result,
)
from harness.caps import memory_of

SECONDS = int(os.environ.get("BISQUE_SOAK_SECONDS", "600"))
GROWTH_KIB = 4096
H2LOAD = {
    "keep-alive": ("/hello", "--h1", "-n5000", "-c50"),
    "pipelined": ("/hello", "--h1", "-n2000", "-c4", "-m16"),
    "churn": ("/hello", "--h1", "-n100", "-c100"),
    "http2": ("/hello", "-n5000", "-c8", "-m32"),
}
SLOW_REQUEST = b"POST /upload HTTP/1.1\r\nHost: test\r\nContent-Length: 2\r\n\r\nab"


def usage(pid):
    return memory_of(pid, "VmRSS") >> 10, len(os.listdir(f"/proc/{pid}/fd"))


def load(url, path, *options):
    count = int(next(option[2:] for option in options if option.startswith("-n")))
    assert f"status codes: {count} 2xx" in run("h2load", *options, url + path, timeout=120).stdout
    return count


def fetch(session, url):
    """Some whole responses, and a large one that is abandoned."""
    # Few of them are async, because PyGObject itself leaks 80 bytes with each callback.
    for index in range(100):
        message = Soup.Message.new("GET", url + "/hello")
        if index % 25:
            body = session.send_and_read(message)
        else:
            body = session.send_and_read_finish(wait_for_result(session.send_and_read_async, message, 0, None))
        assert body.get_data() == b"Hello, world!"
    stream = session.send(Soup.Message.new("GET", url + "/large"))
    assert stream.read_bytes(100).get_size() > 0
    stream.close()
    return 101


def chat(session, url):
    message, echoed = Soup.Message.new("GET", url + "/echo"), []
    result = wait_for_result(session.websocket_connect_async, message, None, None, 0, None)
    connection = session.websocket_connect_finish(result)
    connection.connect("message", lambda _connection, _kind, data: echoed.append(data.get_data()))
    sent = [os.urandom(size) for size in range(1, 100_000, 1000)]
    for data in sent:
        connection.send_binary(data)
    run_until(lambda: len(echoed) == len(sent))
    assert echoed == sent
    connection.close(1000, None)
    run_until(lambda: connection.get_state() == Soup.WebsocketState.CLOSED)
    return len(sent)


def drip(port, meanwhile):
    """Sends requests a few bytes at a time, with a step of `meanwhile` between any two."""
    with ExitStack() as stack:
        clients = [stack.enter_context(socket.create_connection(("127.0.0.1", port), timeout=60)) for _ in range(50)]
        step = -(-len(SLOW_REQUEST) // len(meanwhile))
        for index, work in enumerate(meanwhile):
            for client in clients:
                client.sendall(SLOW_REQUEST[index * step :][:step])
            work()
        assert {in_thread(client.recv, 12) for client in clients} == {b"HTTP/1.1 200"}
    return len(clients)


def test_soak(tmp_path):
    program, certificates = compile_c(ROOT / "benches/programs/server.c", tmp_path), Certificates(tmp_path)
    session, done, samples = Soup.Session(tls_database=certificates.database()), Counter(), []
    with ExitStack() as stack:
        urls, pids = [], {"client": os.getpid()}
        for name, certificate in ("plain", None), ("rustls", "server"), ("gio", "p521"):
            scheme = "https" if certificate else "http"
            files = [certificates.pem(certificate), certificates.key(certificate)] if certificate else []
            server = stack.enter_context(
                started(program, "hello", *files, env={**os.environ, "SOUP_SERVER_HTTP2": "1"})
            )
            urls.append(f"{scheme}://127.0.0.1:{server.read_line()}")
            assert loaded_libraries(server.pid) == {LIBRARY}
            pids[f"{name} server"] = server.pid

        def steps(url):
            yield lambda: done.update({name: load(url, *options) for name, options in H2LOAD.items()})
            yield lambda: done.update(client=fetch(session, url), websocket=chat(session, url))

        end = time.monotonic() + SECONDS
        while time.monotonic() < end:
            done["slow"] += drip(GLib.Uri.parse(urls[0], 0).get_port(), [step for url in urls for step in steps(url)])
            gc.collect()
            samples.append({name: usage(pid) for name, pid in pids.items()})

    print(f"\n{len(samples)} rounds in {SECONDS} s, {done.total()} requests and messages: {dict(done)}")
    quarter = len(samples) // 4
    assert quarter > 0
    for name in pids:
        # The first quarter warms up. A connection may still be closing at any one sample.
        (early, early_fds), (late, late_fds) = (
            (statistics.median(sample[name][0] for sample in part), min(sample[name][1] for sample in part))
            for part in (samples[quarter : 2 * quarter], samples[-quarter:])
        )
        print(f"{name}: {early:.0f} to {late:.0f} KiB, {early_fds} to {late_fds} descriptors")
        assert late - early < GROWTH_KIB
        assert late_fds <= early_fds
