"""Servers on loopback, on the test's thread or on one of their own."""

import threading
from concurrent.futures import Future

from .library import GLib, Soup
from .loop import TIMEOUT, settle


def listen(server):
    """Listens on a free port, with TLS if the server has a certificate. Returns the URL, without a final slash."""
    options = Soup.ServerListenOptions.IPV4_ONLY
    if server.get_tls_certificate():
        options |= Soup.ServerListenOptions.HTTPS
    server.listen_local(0, options)
    return server.get_uris()[0].to_string().rstrip("/")


class RunningServer:
    """A Soup.Server on a thread and a main context of its own."""

    def __init__(self, setup, properties):
        self.context = GLib.MainContext()
        self._loop = GLib.MainLoop.new(self.context, False)
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        self.server = self.call(lambda: Soup.Server(**properties))
        self.call(setup, self.server)
        self._base = self.call(listen, self.server)
        self.port = int(self._base.rpartition(":")[2])

    def url(self, path="/"):
        return self._base + path

    def call(self, function, *arguments):
        """Calls a function on the server's thread, and returns its result."""
        future = Future()
        source = GLib.idle_source_new()
        source.set_priority(GLib.PRIORITY_DEFAULT)
        source.set_callback(lambda *_: settle(future, function, *arguments))
        source.attach(self.context)
        return future.result(TIMEOUT)

    def stop(self):
        if self._thread.is_alive():
            self.call(self.server.disconnect)
            self.call(self._loop.quit)
            self._thread.join(TIMEOUT)

    def _run(self):
        self.context.push_thread_default()
        self._loop.run()
        self.context.pop_thread_default()
