"""WebSockets with other implementations: Python's `websockets`, and the system's libsoup."""

import asyncio
import random
import socket
import ssl
import sys
import threading
from concurrent.futures import Future
from pathlib import Path

import pytest
import websockets
from harness import (
    LIBRARY,
    TIMEOUT,
    Gio,
    GLib,
    Soup,
    in_thread,
    libsoup_environment,
    listen,
    loaded_libraries,
    run_until,
    started,
    wait_for_signal,
)
from websocket_echo import add_echo, compressing_session, connect
from websockets.extensions import permessage_deflate

ECHO = Path(__file__).with_name("websocket_echo.py")
NOISE = random.Random(1).randbytes(3000)
# The repeats lie at many distances, so a compressor that looks past its window is caught.
MESSAGES = ["", "héllo", "héllo", NOISE[:255] * 9, NOISE[:300] * 9, NOISE * 100, NOISE]
TERMS = [
    None,
    {},
    {"server_no_context_takeover": True},
    {"client_no_context_takeover": True},
    {"server_max_window_bits": 9, "client_max_window_bits": 12},
    {"server_max_window_bits": 11, "client_max_window_bits": 9, "client_no_context_takeover": True},
]


def assert_echoes(socket):
    received = []
    socket.connect("message", lambda _, kind, data: received.append((kind, data.get_data())))
    for message in MESSAGES:
        (socket.send_text if isinstance(message, str) else socket.send_binary)(message)
    run_until(lambda: len(received) == len(MESSAGES))
    assert [data.decode() if kind == Soup.WebsocketDataType.TEXT else data for kind, data in received] == MESSAGES
    socket.close(4001, "enough")
    wait_for_signal(socket, "closed")
    assert socket.get_close_code() == 4001


def talk(url, **options):
    """Checks the echoes with `websockets`, and returns the extensions that it got."""

    async def client():
        async with websockets.connect(url, compression=None, subprotocols=["other", "echo"], **options) as peer:
            for message in MESSAGES:
                await peer.send(message)
                assert await peer.recv() == message
            await peer.send(["in ", "three ", "fragments"])
            assert await peer.recv() == "in three fragments"
            await (await peer.ping(b"there?"))
        assert (peer.subprotocol, peer.close_code) == ("echo", 1000)
        return getattr(peer, "protocol", peer).extensions  # Newer releases keep them there.

    return in_thread(asyncio.run, client())


@pytest.mark.parametrize("terms", [*TERMS, {"server_max_window_bits": 8}], ids=str)
def test_websockets_talks_to_our_server(server, terms):
    add_echo(server)
    offers = [] if terms is None else [permessage_deflate.ClientPerMessageDeflateFactory(**terms)]
    assert len(talk(listen(server).replace("http", "ws"), extensions=offers)) == len(offers)


def test_websockets_talks_to_our_server_over_tls(serve, certificates):
    url = serve(add_echo, tls=True).url().replace("https", "wss")
    assert talk(url, ssl=ssl.create_default_context(cafile=certificates.ca)) == []


@pytest.mark.parametrize("terms", TERMS, ids=str)
def test_our_client_talks_to_websockets(terms):
    port = Future()
    accepted = [] if terms is None else [permessage_deflate.ServerPerMessageDeflateFactory(**terms)]

    async def serve_once():
        done = asyncio.Event()

        async def echo(peer):
            with pytest.raises(websockets.ConnectionClosed):
                while True:
                    await peer.send(await peer.recv())
            done.set()

        async with websockets.serve(echo, "127.0.0.1", 0, compression=None, extensions=accepted) as peer:
            port.set_result(peer.sockets[0].getsockname()[1])
            await done.wait()

    thread = threading.Thread(target=asyncio.run, args=[serve_once()], daemon=True)
    thread.start()
    socket = connect(compressing_session(), f"ws://127.0.0.1:{port.result(TIMEOUT)}/")
    assert len(socket.get_extensions()) == len(accepted)
    assert_echoes(socket)
    thread.join(TIMEOUT)


def assert_runs_on_libsoup(process):
    libraries = loaded_libraries(process.pid)
    assert libraries
    assert LIBRARY not in libraries


def test_our_client_talks_to_libsoup():
    with started(sys.executable, ECHO, "serve", env=libsoup_environment()) as peer:
        socket = connect(compressing_session(), peer.read_line(), ["echo"])
        assert_runs_on_libsoup(peer)
        assert (socket.get_protocol(), len(socket.get_extensions())) == ("echo", 1)
        assert_echoes(socket)


def test_libsoup_talks_to_our_server(server):
    sockets = []
    server.add_websocket_handler("/", None, None, lambda *arguments: sockets.append(arguments[3]))
    with started(sys.executable, ECHO, "visit", listen(server), env=libsoup_environment()) as peer:
        [socket] = run_until(lambda: sockets)
        assert_runs_on_libsoup(peer)
        assert len(socket.get_extensions()) == 1
        assert_echoes(socket)


def test_the_handshake_waits_for_authentication(server):
    domain = Soup.AuthDomainBasic(realm="sockets")
    domain.set_auth_callback(lambda _domain, _message, *given: given[:2] == ("ada", "secret"))
    domain.add_path("/")
    server.add_auth_domain(domain)
    add_echo(server)
    message = Soup.Message.new("GET", listen(server).replace("http", "ws"))
    with pytest.raises(GLib.Error) as refusal:
        connect(Soup.Session(), message)
    assert (refusal.value.code, message.get_status()) == (Soup.WebsocketError.NOT_WEBSOCKET, 401)

    message.connect("authenticate", lambda _message, auth, _retrying: auth.authenticate("ada", "secret") or True)
    assert_echoes(connect(Soup.Session(), message))


def test_a_proxy_is_given_a_plain_handshake(server, serve):
    origin, ports = serve(lambda _: None), []
    add_echo(server)
    server.connect("request-read", lambda _server, message: ports.append(message.get_uri().get_port()))
    session = Soup.Session(proxy_resolver=Gio.SimpleProxyResolver.new(listen(server), None))
    assert_echoes(connect(session, origin.url().replace("http", "ws")))
    assert ports == [origin.port]


def test_a_proxy_is_asked_for_a_tunnel_for_tls(server, serve, certificates):
    origin, methods = serve(add_echo, tls=True), []

    def tunnel(message):
        upstream = Gio.SocketClient().connect_to_host("127.0.0.1", origin.port)
        message.steal_connection().splice_async(upstream, Gio.IOStreamSpliceFlags.CLOSE_STREAM1, 0)

    def on_request(_server, message):
        methods.append(message.get_method())
        message.set_status(Soup.Status.OK)
        message.connect("wrote-headers", tunnel)

    server.connect("request-read", on_request)
    resolver = Gio.SimpleProxyResolver.new(listen(server), None)
    session = Soup.Session(proxy_resolver=resolver, tls_database=certificates.database())
    assert_echoes(connect(session, origin.url().replace("http", "ws")))
    assert methods == ["CONNECT"]


def test_a_handshake_can_be_cancelled():
    with socket.create_server(("127.0.0.1", 0)) as silent:
        message, cancellable = Soup.Message.new("GET", f"ws://127.0.0.1:{silent.getsockname()[1]}/"), Gio.Cancellable()
        message.connect("wrote-body", lambda _: cancellable.cancel())
        with pytest.raises(GLib.Error) as failure:
            connect(Soup.Session(), message, cancellable=cancellable)
    assert failure.value.matches(Gio.io_error_quark(), Gio.IOErrorEnum.CANCELLED)
