"""The demo: a chat over a WebSocket, a streamed upload, server-sent events, and an area behind Digest.

bisque-run python3 demo.py [PORT]
"""

import hashlib
import json
import sys
from collections import deque
from pathlib import Path

import gi

gi.require_version("Soup", "3.0")
from gi.repository import Gio, GLib, Soup

Query = dict[str, str] | None

REALM, USER, PASSWORD = "Bisque demo", "guest", "lobster"
LONGEST_LINE = 4096
LONGEST_BACKLOG = 1024 * 1024


def restrict_page(_server: Soup.Server, message: Soup.ServerMessage, _path: str, _query: Query) -> None:
    message.get_response_headers()["Content-Security-Policy"] = "default-src 'self'; img-src data:"


class Uploads:
    def __init__(self) -> None:
        self.watchers: set[Soup.ServerMessage] = set()
        self.total = 0

    async def receive(self, _server: Soup.Server, message: Soup.ServerMessage, _path: str, _query: Query) -> None:
        """Hashes the body as it arrives and keeps none of it, so a file of any size will do."""
        if message.get_method() != "PUT":
            message.get_response_headers()["Allow"] = "PUT"
            message.set_status(Soup.Status.METHOD_NOT_ALLOWED)
            return
        body, digest, size = message.get_request_stream(), hashlib.sha256(), 0
        try:
            while piece := (await Soup.call_async(body.read_bytes_async, 1 << 18, GLib.PRIORITY_DEFAULT)).get_data():
                digest.update(piece)
                size += len(piece)
        except GLib.Error:
            message.set_status(Soup.Status.BAD_REQUEST)
            return
        self.total += size
        for watcher in self.watchers:
            watcher.send_event("total", str(self.total), None)
        receipt = json.dumps({"size": size, "sha256": digest.hexdigest()})
        message.set_response("application/json", Soup.MemoryUse.COPY, receipt.encode())
        message.set_status(Soup.Status.OK)

    def watch(self, _server: Soup.Server, message: Soup.ServerMessage, _path: str, _query: Query) -> None:
        self.watchers.add(message)
        message.connect("finished", self.watchers.remove)
        message.send_event("total", str(self.total), None)


def refuse_other_sites(_server: Soup.Server, message: Soup.ServerMessage, _path: str, _query: Query) -> None:
    """Any page may ask a browser for a WebSocket, so the origin must be this server."""
    headers = message.get_request_headers()
    if headers.get_one("Origin") not in (None, f"http://{headers.get_one('Host')}"):
        message.set_status(Soup.Status.FORBIDDEN)


class Chat:
    def __init__(self) -> None:
        self.members: set[Soup.WebsocketConnection] = set()
        self.history: deque[str] = deque(maxlen=50)
        self.visitors = 0

    def join(
        self, _server: Soup.Server, _message: Soup.ServerMessage, _path: str, socket: Soup.WebsocketConnection
    ) -> None:
        self.visitors += 1
        name = f"Guest {self.visitors}"
        self.members.add(socket)
        socket.set_max_total_message_size(LONGEST_LINE)
        socket.set_keepalive_interval(30)
        socket.set_keepalive_pong_timeout(30)
        socket.connect("message", self.say, name)
        socket.connect("closed", self.leave)
        for line in (json.dumps({"you": name}), *self.history):
            socket.send_text(line)
        self.broadcast(json.dumps({"online": len(self.members)}))

    def say(self, socket: Soup.WebsocketConnection, kind: int, data: GLib.Bytes, name: str) -> None:
        if kind != Soup.WebsocketDataType.TEXT:
            socket.close(Soup.WebsocketCloseCode.UNSUPPORTED_DATA, "Text only")
            return
        line = json.dumps({"from": name, "text": (data.get_data() or b"").decode()})
        self.history.append(line)
        self.broadcast(line)

    def leave(self, socket: Soup.WebsocketConnection) -> None:
        self.members.remove(socket)
        self.broadcast(json.dumps({"online": len(self.members)}))

    def broadcast(self, line: str) -> None:
        for socket in self.members:
            if socket.get_buffered_amount() > LONGEST_BACKLOG:
                socket.close(Soup.WebsocketCloseCode.POLICY_VIOLATION, "Too far behind")
            elif socket.get_state() == Soup.WebsocketState.OPEN:
                socket.send_text(line)


def password_of(_domain: Soup.AuthDomainDigest, _message: Soup.ServerMessage, user: str) -> str | None:
    return Soup.AuthDomainDigest.encode_password(USER, REALM, PASSWORD) if user == USER else None


def main() -> None:
    server, uploads = Soup.Server(compression_enabled=True), Uploads()
    server.add_early_handler("/", restrict_page)
    server.add_folder_handler("/", Gio.File.new_for_path(str(Path(__file__).with_name("public"))))
    server.add_early_handler("/upload", uploads.receive)
    server.add_handler("/total", uploads.watch)
    server.add_handler("/chat", refuse_other_sites)
    server.add_websocket_handler("/chat", None, None, Chat().join)

    members = Soup.AuthDomainDigest(realm=REALM)
    members.set_auth_callback(password_of)
    members.add_path("/members")
    server.add_auth_domain(members)

    try:
        server.listen_local(int(sys.argv[1]) if len(sys.argv) > 1 else 0, Soup.ServerListenOptions.IPV4_ONLY)
    except (GLib.Error, ValueError, OverflowError) as error:
        sys.exit(f"Cannot listen: {error}")
    print("Listening on", server.get_uris()[0].to_string(), flush=True)
    try:
        GLib.MainLoop().run()
    except KeyboardInterrupt:
        server.disconnect()


if __name__ == "__main__":
    main()
