"""Choosing the server's TLS engine, and TLS clients that run while the test's main context does."""

import socket
import ssl

from .loop import TIMEOUT, in_thread

REQUEST = "GET / HTTP/1.0\r\n\r\n"


def use_gio_tls(monkeypatch):
    """Has gio's TLS serve the certificates that are set from now on, also in the processes that are started."""
    # gio's own default, since gio reads the variable once for the whole process.
    monkeypatch.setenv("G_TLS_GNUTLS_PRIORITY", "NORMAL:%COMPAT:-VERS-TLS1.1:-VERS-TLS1.0")


def client_context(version=ssl.TLSVersion.TLSv1_3):
    """A context that trusts any server."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname, context.verify_mode, context.maximum_version = False, ssl.CERT_NONE, version
    return context


def connect_tls(server, context=None, **options):
    """A socket that has shaken hands with `server`. The options are those of `wrap_socket`."""
    plain = socket.create_connection(("127.0.0.1", server.get_uris()[0].get_port()), TIMEOUT)
    return in_thread(lambda: (context or client_context()).wrap_socket(plain, **options))


def read_to_end(client):
    return in_thread(lambda: b"".join(iter(lambda: client.recv(1 << 16), b"")))
