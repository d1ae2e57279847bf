"""Echoing ends, on whichever library the process has loaded.

websocket_echo.py serve       prints its URL, and echoes until it is ended
websocket_echo.py visit URL   echoes on one connection until that closes
"""

import sys

import gi

gi.require_version("Soup", "3.0")
from gi.repository import GLib, Soup

open_sockets = set()


def echo(socket):
    def on_message(socket, kind, data):
        if socket.get_state() == Soup.WebsocketState.OPEN:
            socket.send_message(kind, data)

    open_sockets.add(socket)
    socket.set_max_incoming_payload_size(32 << 20)
    if Soup.check_version(3, 8, 0):
        socket.set_max_total_message_size(32 << 20)
    socket.connect("message", on_message)
    socket.connect("closed", open_sockets.remove)


def add_echo(server):
    server.add_websocket_handler("/", None, ["echo"], lambda _server, _message, _path, socket: echo(socket))


def compressing_session(**properties):
    session = Soup.Session(**properties)
    session.add_feature_by_type(Soup.WebsocketExtensionManager)
    return session


def connect(session, target, protocols=None, cancellable=None):
    message = Soup.Message.new("GET", target) if isinstance(target, str) else target
    outcome = []

    def on_result(session, result):
        try:
            outcome.append(session.websocket_connect_finish(result))
        except GLib.Error as error:
            outcome.append(error)

    session.websocket_connect_async(message, None, protocols, 0, cancellable, on_result)
    while not outcome:
        GLib.MainContext.default().iteration(True)
    if isinstance(outcome[0], GLib.Error):
        raise outcome[0]
    return outcome[0]


def visit(url):
    socket = connect(compressing_session(), url)
    echo(socket)
    while socket.get_state() != Soup.WebsocketState.CLOSED:
        GLib.MainContext.default().iteration(True)


def serve():
    server = Soup.Server()
    add_echo(server)
    server.listen_local(0, Soup.ServerListenOptions.IPV4_ONLY)
    print(f"ws://127.0.0.1:{server.get_uris()[0].get_port()}", flush=True)
    GLib.MainLoop().run()


if __name__ == "__main__":
    {"serve": serve, "visit": visit}[sys.argv[1]](*sys.argv[2:])
