"""Programs that were built for libsoup, or with its bindings, run on Bisque unchanged."""

import gzip
import hashlib
import io
import os
import random
import sys
import wave
from pathlib import Path

from harness import (
    LIBRARY,
    PREFIX,
    ROOT,
    Soup,
    cargo_program,
    libraries_in,
    listen,
    loaded_libraries,
    run,
    started,
)

PROGRAMS = ROOT / "tests/python/programs"

PAGE = b"""<!doctype html><p>unpacked</p><script>
const socket = new WebSocket(`ws://${location.host}/socket`);
socket.onopen = () => socket.send(document.querySelector('p').textContent);
socket.onmessage = event => document.title = `${location.pathname} ${document.cookie} ${event.data}`;
socket.onerror = () => document.title = 'the WebSocket failed';
</script>"""


def respond(message, content_type, body):
    message.set_status(Soup.Status.OK)
    message.set_response(content_type, Soup.MemoryUse.COPY, body)


def test_a_vala_program_builds_against_the_vapi_and_runs(tmp_path):
    command = ["valac", "--pkg=libsoup-3.0", "--Xcc=-w", f"--depfile={tmp_path}/used", "--output=program"]
    run(*command, PROGRAMS / "round_trip.vala", cwd=tmp_path)
    assert str(PREFIX / "share/bisque/vala/vapi/libsoup-3.0.vapi") in (tmp_path / "used").read_text()

    output = run(tmp_path / "program").stdout
    assert output.splitlines()[:3] == ["200 Hello, Vala & co!", "visited=yes", "welcome"]
    assert libraries_in(output) == {LIBRARY}


def test_a_program_on_the_soup3_crate_runs():
    output = run(cargo_program("soup3-program")).stdout
    assert output.splitlines()[:2] == ["200 Hello, user!", "visited=yes"]
    assert libraries_in(output) == {LIBRARY}


def test_gstreamer_plays_and_seeks(server, tmp_path):
    second = 44100 * 4
    samples = random.Random(0).randbytes(10 * second)
    with wave.open(file := io.BytesIO(), "wb") as sound:
        sound.setparams((2, 2, 44100, 0, "NONE", ""))
        sound.writeframes(samples)
    ranges = []

    def serve_sound(_server, message, _path, _query):
        ranges.append(message.get_request_headers().get_one("Range"))
        respond(message, "audio/wav", file.getvalue())

    server.add_handler("/", serve_sound)
    environment = {**os.environ, "GST_REGISTRY": str(tmp_path / "registry")}
    output = run(sys.executable, PROGRAMS / "play.py", listen(server), env=environment).stdout

    assert output.splitlines()[:2] == [hashlib.sha256(part).hexdigest() for part in (samples, samples[-second:])]
    assert ranges[-1].startswith(f"bytes={len(file.getvalue()) - second}-")
    assert libraries_in(output) == {LIBRARY}


def title_in_webkit(url, home, *arguments, **variables):
    environment = {**os.environ, **variables, "HOME": str(home), "NO_AT_BRIDGE": "1", "GDK_BACKEND": "x11"}
    environment["WEBKIT_DISABLE_COMPOSITING_MODE"] = "1"
    with started("Xvfb", "-displayfd", "1", "-nolisten", "tcp") as screen:
        environment["DISPLAY"] = f":{screen.read_line()}"
        with started(sys.executable, PROGRAMS / "browse.py", url, *arguments, env=environment) as browser:
            title = browser.read_line()
            assert loaded_libraries(network_process(browser.pid)) == {LIBRARY}
            return title


def test_webkit_follows_a_redirect_keeps_a_cookie_unpacks_gzip_and_opens_a_websocket(server, tmp_path):
    connections = []

    def start(_server, message, _path, _query):
        message.get_response_headers().append("Set-Cookie", "visited=yes")
        message.set_redirect(Soup.Status.FOUND, "/page")

    def page(_server, message, _path, _query):
        message.get_response_headers().append("Content-Encoding", "gzip")
        respond(message, "text/html", gzip.compress(PAGE))

    def socket(_server, message, _path, connection):
        cookie = message.get_request_headers().get_one("Cookie")
        connection.connect(
            "message", lambda _c, _type, text: connection.send_text(f"{text.get_data().decode()} {cookie}")
        )
        connections.append(connection)

    server.add_handler("/start", start)
    server.add_handler("/page", page)
    server.add_websocket_handler("/socket", None, None, socket)

    assert title_in_webkit(listen(server) + "/start", tmp_path) == "/page visited=yes unpacked visited=yes"


def test_webkit_loads_a_page_over_http3(server, certificates, tmp_path):
    def page(_server, message, _path, _query):
        is_http3 = message.get_http_version() == Soup.HTTPVersion.HTTP_3_0
        respond(message, "text/html", b"<title>HTTP/3</title>" if is_http3 else b"<script>location.reload()</script>")

    server.set_properties(http2_enabled=True, http3_enabled=True, tls_certificate=certificates.load("server"))
    server.add_handler(None, page)
    assert title_in_webkit(listen(server), tmp_path, certificates.pem("server"), BISQUE_HTTP3="1") == "HTTP/3"


def network_process(parent):
    """WebKit does its HTTP in a child process."""
    children = run("pgrep", "--parent", str(parent)).stdout.split()
    (found,) = [pid for pid in children if Path(f"/proc/{pid}/exe").readlink().name == "WebKitNetworkProcess"]
    return found
