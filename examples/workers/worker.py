"""One of several processes that serve one port, and that can be restarted without losing a request.

    bisque-run python3 worker.py [PORT]

Under socket activation it serves the socket that it was passed. Otherwise it shares PORT
(8081, as in nginx.conf) with the other workers. SIGTERM makes it finish its requests and exit.
"""

import os
import signal
import sys

import gi

gi.require_version("Soup", "3.0")
from gi.repository import Gio, GLib, Soup

GRACE_SECONDS = 30
WORK_MILLISECONDS = 10


def work(_server: Soup.Server, message: Soup.ServerMessage, _path: str, _query: dict[str, str] | None) -> None:
    def answer() -> None:
        message.set_response("text/plain", Soup.MemoryUse.COPY, f"Served by {os.getpid()}\n".encode())
        message.set_status(Soup.Status.OK)
        message.unpause()

    message.pause()
    GLib.timeout_add(WORK_MILLISECONDS, answer)


def stop(server: Soup.Server, loop: GLib.MainLoop) -> None:
    deadline = Gio.Cancellable()
    GLib.timeout_add_seconds(GRACE_SECONDS, deadline.cancel)
    server.shutdown_async(deadline, lambda *_: loop.quit())


def main() -> None:
    server = Soup.Server()
    server.add_handler(None, work)
    if "LISTEN_FDS" in os.environ:
        server.listen_activated(Soup.ServerListenOptions(0))
    else:
        port = int(sys.argv[1]) if len(sys.argv) > 1 else 8081
        server.listen_local(port, Soup.ServerListenOptions.IPV4_ONLY | Soup.ServerListenOptions.REUSE_PORT)

    loop = GLib.MainLoop()
    signal.signal(signal.SIGTERM, lambda *_: GLib.idle_add(stop, server, loop))
    print("Ready", flush=True)
    loop.run()


if __name__ == "__main__":
    main()
