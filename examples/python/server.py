"""A server that greets, and echoes what is posted to /echo.

bisque-run python3 server.py [PORT]
"""

import sys

import gi

gi.require_version("Soup", "3.0")
from gi.repository import GLib, Soup


def greet(_server: Soup.Server, message: Soup.ServerMessage, _path: str, query: dict[str, str] | None) -> None:
    name = (query or {}).get("name", "world")
    message.set_response("text/plain; charset=utf-8", Soup.MemoryUse.COPY, f"Hello, {name}!\n".encode())
    message.set_status(Soup.Status.OK)


def echo(_server: Soup.Server, message: Soup.ServerMessage, _path: str, _query: dict[str, str] | None) -> None:
    if message.get_method() != "POST":
        message.get_response_headers().replace("Allow", "POST")
        message.set_status(Soup.Status.METHOD_NOT_ALLOWED)
        return
    message.get_response_headers().set_content_type("application/octet-stream")
    message.get_response_body().append_bytes(message.get_request_body().flatten())
    message.set_status(Soup.Status.OK)


def main() -> None:
    server = Soup.Server()
    server.add_handler("/", greet)
    server.add_handler("/echo", echo)
    try:
        server.listen_local(int(sys.argv[1]) if len(sys.argv) > 1 else 0, Soup.ServerListenOptions.IPV4_ONLY)
    except GLib.Error as error:
        sys.exit(error.message)
    print("Listening on", server.get_uris()[0].to_string(), flush=True)
    GLib.MainLoop().run()


if __name__ == "__main__":
    main()
