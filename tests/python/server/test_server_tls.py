"""Client certificates, and clients that stall the handshake."""

import socket
from contextlib import ExitStack

import pytest
from harness import Gio, GLib, curl, listen, run_until


@pytest.fixture
def ask(server, certificates):
    """`ask(name)` makes a request with that certificate, and returns what the handler saw of it."""
    seen = []

    def handle(_server, message, *_):
        seen.append((message.get_tls_peer_certificate(), message.get_tls_peer_certificate_errors()))
        message.set_status(204)

    server.set_tls_certificate(certificates.load("server"))
    server.set_tls_database(certificates.database())
    server.set_tls_auth_mode(Gio.TlsAuthenticationMode.REQUIRED)
    server.add_handler(None, handle)
    url = listen(server)

    def ask(name):
        identity = ["--cert", certificates.pem(name), "--key", certificates.key(name)] if name else []
        curl(url, "--cacert", certificates.ca, *identity, check=False)
        return seen.pop() if seen else None

    return ask


def test_a_trusted_certificate_reaches_the_handler(ask, server, certificates):
    def started(_server, message):
        message.connect("accept-certificate", lambda _message, _certificate, errors: errors == 0)

    assert ask("client") is None
    server.connect("request-started", started)
    assert ask("stranger") is None
    certificate, errors = ask("client")
    assert certificate.is_same(certificates.load("client"))
    assert errors == 0


def test_a_stranger_is_let_in_only_by_the_program(ask, server):
    assert ask(None) is None
    assert ask("stranger") is None
    server.connect("request-started", lambda _server, message: message.connect("accept-certificate", lambda *_: True))
    assert ask("stranger")[1] & Gio.TlsCertificateFlags.UNKNOWN_CA


def test_a_certificate_can_be_optional(ask, server):
    server.set_tls_auth_mode(Gio.TlsAuthenticationMode.REQUESTED)
    assert ask(None) == (None, 0)


def test_the_server_can_be_disconnected_while_it_judges_a_certificate(ask, server):
    ended = []

    def started(_server, message):
        message.connect("accept-certificate", lambda *_: server.disconnect() or True)
        message.connect("finished", ended.append)

    server.connect("request-started", started)
    assert ask("stranger") is None
    assert len(run_until(lambda: ended)) == 1


def test_a_missing_certificate_file_is_an_error(server, tmp_path):
    with pytest.raises(GLib.Error, match=r"nothing\.pem"):
        server.set_ssl_cert_file(str(tmp_path / "nothing.pem"), str(tmp_path / "nothing.pem"))
    assert not server.is_https()


@pytest.mark.parametrize("start", [b"\x16", b"\x16\x03\x01\x02\x00\x01"])
def test_clients_that_stall_within_their_hello_hold_up_nobody(server, certificates, start):
    server.set_tls_certificate(certificates.load("server"))
    server.props.header_timeout = 0
    url = listen(server)
    with ExitStack() as stalled:
        # gio's pool would take twenty minutes to grow by as many threads.
        for _ in range(210):
            client = stalled.enter_context(socket.create_connection(("127.0.0.1", server.get_uris()[0].get_port())))
            client.sendall(start)
        assert curl(url, "--cacert", certificates.ca, "--max-time", "30").status == 404
