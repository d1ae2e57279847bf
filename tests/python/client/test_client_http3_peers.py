"""The client over HTTP/3 against Caddy, ngtcp2's server and our own."""

import os
import socket
from contextlib import contextmanager

import pytest
from client_peers import CALLS, get, read, speak_http, start_all
from harness import GLib, Soup, run_until, started
from http3_peers import move_to_http3

FILE = os.urandom(3 << 20)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def is_bound(port):
    with open("/proc/net/udp") as table:
        return f":{port:04X} " in table.read()


@contextmanager
def listening(port, *command, **options):
    with started(*command, **options):
        tick = GLib.timeout_add(10, lambda: True)
        run_until(lambda: is_bound(port))
        GLib.source_remove(tick)
        yield


@pytest.fixture(params=["caddy", "ngtcp2"])
def url(request, certificates, scripted, tmp_path):
    port, pem, key = free_port(), certificates.pem("server"), certificates.key("server")
    (tmp_path / "file").write_bytes(FILE)
    if request.param == "ngtcp2":
        # It has no TCP, so another server makes its offer.
        with listening(port, "gtlsserver", "--quiet", f"--htdocs={tmp_path}", "127.0.0.1", str(port), key, pem):
            yield scripted(
                speak_http(lambda reply: reply.whole(204, fields=[("alt-svc", f'h3=":{port}"')])), ["h2"]
            ).url
        return
    options = "admin off\nauto_https off\nocsp_stapling off\nlog {\nlevel ERROR\n}"
    site = f"bind 127.0.0.1\ntls {pem} {key}\nroot * {tmp_path}\nfile_server"
    (tmp_path / "Caddyfile").write_text(f"{{\n{options}\n}}\nhttps://:{port} {{\n{site}\n}}\n")
    environment = {"PATH": os.environ["PATH"], "HOME": str(tmp_path)}
    with listening(port, "caddy", "run", "--config", tmp_path / "Caddyfile", env=environment):
        yield f"https://127.0.0.1:{port}"


def test_downloads_in_turn_and_at_once(session, url):
    move_to_http3(session, url)
    messages = [get(url + "/file") for _ in CALLS]
    assert all(call(session, message) == FILE for call, message in zip(CALLS, messages, strict=True))
    # This is more than the streams that either server allows at once.
    missing = [get(url + "/missing") for _ in range(300)]
    outcomes = start_all(session, missing)
    run_until(lambda: len(outcomes) == len(missing))
    assert {message.get_status() for message in missing} == {404}
    assert {message.get_http_version() for message in messages + missing} == {Soup.HTTPVersion.HTTP_3_0}


@pytest.mark.parametrize("version", ["http3"], indirect=True)
def test_our_own_server_echoes_more_than_the_windows_hold(session, handled):
    def echo(message, _path):
        message.get_response_body().append_bytes(message.get_request_body().flatten())
        message.set_status(200)

    message = Soup.Message.new("PUT", handled(echo).url())
    message.set_request_body_from_bytes(None, GLib.Bytes(FILE * 7))
    assert read(session, message) == FILE * 7
