"""Whatever bytes a peer sends, the content features hand a binding text, and emit nothing from a finalizer."""

import base64
import gc
import random
import socket
import threading

import pytest
from auth_support import get, guard
from harness import GLib, Soup, in_thread, listen, run_until
from harness.wire import UPGRADE

NOISES = [bytes(random.Random(seed).choices(range(0x80, 0x100), k=seed + 1)) for seed in range(8)]


def canned(response):
    """The URL of a server that answers once."""
    listener = socket.create_server(("127.0.0.1", 0))

    def serve():
        with listener, listener.accept()[0] as peer:
            peer.recv(65536)
            peer.sendall(response)

    threading.Thread(target=serve, daemon=True).start()
    return f"http://127.0.0.1:{listener.getsockname()[1]}/"


@pytest.mark.parametrize("noise", NOISES)
def test_a_client_gets_text(noise):
    head = b'HTTP/1.1 401 ?\r\nWWW-Authenticate: Basic realm="?", a=?\r\nContent-Type: text/x?; b=?\r\n\r\n?'
    message, session, seen = Soup.Message.new("GET", canned(head.replace(b"?", noise))), Soup.Session(), {}
    logger, lines = Soup.Logger.new(Soup.LoggerLogLevel.BODY), []
    logger.set_printer(lambda _logger, _level, _direction, line: lines.append(line))
    session.add_feature(logger)
    session.add_feature(Soup.ContentSniffer())
    message.connect(
        "authenticate",
        lambda _, auth, _again: seen.update(realm=auth.props.realm, info=auth.get_info(), a=auth.get_parameter("a")),
    )
    message.connect("content-sniffed", lambda _, kind, params: seen.update(params, kind=kind))
    session.send_and_read(message, None)
    assert seen.keys() == {"realm", "info", "a", "b", "kind"}
    assert not any(text.isascii() for text in seen.values())
    assert sum(not line.isascii() for line in lines) == 4
    assert "Soup-Host: 127.0.0.1" in lines


@pytest.mark.parametrize("noise", NOISES)
def test_an_auth_callback_gets_text(server, noise):
    domain, seen = Soup.AuthDomainBasic(realm="r", add_path="/"), []
    domain.set_auth_callback(lambda _domain, _message, *login: seen.extend(login))
    assert get(guard(server, domain), "Basic " + base64.b64encode(noise + b":" + noise).decode())[0] == 401
    assert [text.isascii() for text in seen] == [False, False]


@pytest.mark.parametrize("noise", NOISES)
def test_a_websocket_gives_text(server, noise):
    seen = []

    def accept(_server, _message, _path, link):
        link.connect("error", lambda _, error: seen.append(error.message))
        seen.extend([link, link.get_origin(), link.props.origin])

    server.add_websocket_handler(None, None, None, accept)
    close = b"\x88%c\0\0\0\0\x03\xe8\xff%s" % (0x83 + len(noise), noise)
    with socket.create_connection(("127.0.0.1", int(listen(server).rpartition(":")[2]))) as peer:
        in_thread(peer.sendall, UPGRADE[:-2] + b"Origin: " + noise + b"\r\n\r\n" + close)
        run_until(lambda: len(seen) == 4)
    assert (seen[1] == seen[2], seen[1].isascii(), seen[0].get_close_data()) == (True, False, None)
    assert "not UTF-8" in seen[3]


def test_a_dropped_multipart_stream_finishes_its_message_from_the_main_loop():
    response = b"HTTP/1.1 200 OK\r\nContent-Type: multipart/mixed; boundary=b\r\nContent-Length: 99\r\n\r\n--b\r\n\r\n"
    message, session, finished = Soup.Message.new("GET", canned(response)), Soup.Session(), []
    message.connect("finished", lambda _: finished.append(GLib.main_depth()))
    body = session.send(message, None)
    Soup.MultipartInputStream.new(message, body)
    gc.collect()
    assert finished == []
    assert (run_until(lambda: finished), body.is_closed()) == ([1], True)
