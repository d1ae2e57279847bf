"""The server over HTTP/3, with ngtcp2's client, aioquic's own HTTP/3 and Chromium."""

import base64
import hashlib
import os

import pytest
from harness import Soup, http3, listen, run, run_until

FILE = os.urandom(3 << 20)


@pytest.fixture
def port(server, certificates):
    def handle(_server, message, path, _query):
        assert message.get_http_version() == Soup.HTTPVersion.HTTP_3_0
        page = b"<script>fetch('/echo', {method: 'POST', body: 'both ways'})"
        page += b".then(it => it.text()).then(it => document.body.textContent = 'got ' + it)</script><body>"
        body = page if path == "/page" else message.get_request_body().flatten().get_data()
        message.set_response("text/html", Soup.MemoryUse.COPY, body)
        message.set_status(200)

    server.set_properties(http3_enabled=True, tls_certificate=certificates.load("server"))
    server.add_handler(None, handle)
    return int(listen(server).rpartition(":")[2])


@pytest.mark.parametrize("options", [[], ["--tx-loss=0.02", "--rx-loss=0.02"], ["--key-update=20ms"]], ids=str)
def test_ngtcp2_is_served(port, tmp_path, options):
    (tmp_path / "upload").write_bytes(FILE)
    transfer = ["--http-method=PUT", f"--data={tmp_path}/upload", f"--download={tmp_path}"]
    urls = [f"https://localhost:{port}/{name}" for name in "ab"]
    run("gtlsclient", "--quiet", "--exit-on-all-streams-close", *options, *transfer, "127.0.0.1", str(port), *urls)
    assert all((tmp_path / name).read_bytes() == FILE for name in "ab")


def test_aioquic_is_served(port, certificates):
    with http3.Client(port, certificates, has_control=False) as client:
        with client.changed:
            h3, received = http3.H3Connection(client.quic), []
            client.on_event = lambda event: received.extend(h3.handle_event(event))
            line = {b":method": b"POST", b":scheme": b"https", b":authority": b"localhost", b":path": b"/"}
            h3.send_headers(0, [*line.items(), (b"x-coded", b"a value that Huffman's code shortens")])
            h3.send_data(0, b"hello", end_stream=True)
        run_until(lambda: received and received[-1].stream_ended)
    assert received[0].headers[0] == (b":status", b"200")
    assert b"".join(event.data for event in received[1:]) == b"hello"


def test_chromium_is_served(port, certificates, tmp_path):
    key = run("openssl", "pkey", "-in", certificates.key("server"), "-pubout", "-outform", "DER", text=False).stdout
    options = [
        *("--headless", "--disable-gpu", "--no-first-run", "--disable-background-networking", "--disable-sync"),
        *("--disable-component-update", f"--user-data-dir={tmp_path}", "--virtual-time-budget=10000"),
        f"--origin-to-force-quic-on=127.0.0.1:{port}",
        f"--ignore-certificate-errors-spki-list={base64.b64encode(hashlib.sha256(key).digest()).decode()}",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
        *(["--no-sandbox"] if os.geteuid() == 0 else []),
    ]
    page = run("chromium", *options, "--dump-dom", f"https://127.0.0.1:{port}/page", timeout=120).stdout
    assert "<body>got both ways" in page
