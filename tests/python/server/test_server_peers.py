"""Other programs' HTTP/2 clients, and several workers behind nginx."""

import os
import re
import signal
import socket
import sys
import threading
import urllib.request
from contextlib import ExitStack

import pytest
from harness import LIBRARY, ROOT, Soup, curl, in_thread, listen, loaded_libraries, run, started
from harness.tls import use_gio_tls

WORKER = ROOT / "examples/workers/worker.py"


def tell_version(_server, message, *_):
    message.set_status(200)
    text = f"<p>version {message.get_http_version().value_nick}</p>"
    message.set_response("text/html", Soup.MemoryUse.COPY, text.encode())


@pytest.fixture(params=["plain", "rustls", "gio-tls"])
def url(request, server, certificates, monkeypatch):
    server.props.http2_enabled = True
    if request.param != "plain":
        server.set_tls_certificate(certificates.load("server"))
    if request.param == "gio-tls":
        use_gio_tls(monkeypatch)
    server.add_handler(None, tell_version)
    return listen(server)


def test_nghttp_is_served(url):
    assert run("nghttp", "--no-verify-peer", url).stdout == "<p>version http-2-0</p>"


def test_h2load_is_served(url):
    assert "status codes: 2000 2xx" in run("h2load", "-n2000", "-c4", "-m50", url).stdout


@pytest.mark.parametrize("url", ["rustls", "gio-tls"], indirect=True)
def test_chromium_is_served(url, tmp_path):
    options = [
        *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
        *("--disable-component-update", "--disable-sync", "--ignore-certificate-errors", f"--user-data-dir={tmp_path}"),
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
    ]
    assert "version http-2-0" in run("chromium", *options, "--dump-dom", url, timeout=120).stdout


def activated(listener):
    """Starts a worker as systemd would: with the socket as descriptor 3, and its own id in LISTEN_PID."""
    script = 'exec 3<&0 </dev/null; LISTEN_FDS=1 LISTEN_PID=$$ exec "$@"'
    return started("sh", "-c", script, "sh", sys.executable, WORKER, stdin=listener)


def test_a_worker_restarts_behind_nginx_and_no_request_fails(tmp_path):
    with ExitStack() as stack:
        backend, front = (stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(2))
        url = f"http://127.0.0.1:{front.getsockname()[1]}/"
        configuration = (WORKER.parent / "nginx.conf").read_text()
        for port, listener in ("8081", backend), ("8080", front):
            configuration = configuration.replace(port, str(listener.getsockname()[1]))
        (tmp_path / "nginx.conf").write_text(configuration)

        def start_worker():
            worker = stack.enter_context(activated(backend))
            assert worker.read_line() == "Ready"
            assert loaded_libraries(worker.pid) == {LIBRARY}
            return worker

        old, steady = start_worker(), start_worker()
        nginx = ["/usr/sbin/nginx", "-e", "stderr", "-p", tmp_path, "-c", "nginx.conf"]
        inherited = {"env": {**os.environ, "NGINX": f"{front.fileno()};"}, "pass_fds": [front.fileno()]}
        stack.enter_context(started(*nginx, **inherited))
        assert curl(url).status == 200

        answers, failures, stop, progress = [], [], threading.Event(), threading.Condition()

        def load():
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            while not stop.is_set() and len(answers) < 50_000:
                try:
                    answers.append(int(re.search(rb"\d+", opener.open(url, timeout=30).read())[0]))
                except OSError as error:
                    failures.append(error)
                with progress:
                    progress.notify_all()

        def wait_for(worker):
            with progress:
                assert progress.wait_for(lambda: failures or answers.count(worker.pid) >= 20, timeout=25)

        clients = [threading.Thread(target=load) for _ in range(16)]
        for client in clients:
            client.start()
        stack.callback(lambda: (stop.set(), [client.join() for client in clients]))
        wait_for(old)
        old.send_signal(signal.SIGTERM)
        assert in_thread(old.wait) == 0
        wait_for(start_worker())
        wait_for(steady)
    assert failures == []
