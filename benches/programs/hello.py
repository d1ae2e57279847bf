"""The hello-world server in Python. Prints its port."""

import gi

gi.require_version("Soup", "3.0")
from gi.repository import GLib, Soup


def hello(_server: Soup.Server, message: Soup.ServerMessage, _path: str, _query: dict[str, str] | None) -> None:
    message.set_status(200, None)
    message.set_response("text/plain", Soup.MemoryUse.COPY, b"Hello, world!")


server = Soup.Server()
server.add_handler("/hello", hello)
server.listen_local(0, Soup.ServerListenOptions.IPV4_ONLY)
print(server.get_uris()[0].get_port(), flush=True)
GLib.MainLoop().run()
