"""A server on the test's thread, and curl as its client, over each protocol."""

from contextlib import ExitStack

import pytest
from harness import curl, listen
from harness.http3_relay import relay
from harness.tls import use_gio_tls

# The version, the server's certificate, and curl's option.
PROTOCOLS = {
    "http1": ("1.1", None, "--http1.1"),
    "http1-tls": ("1.1", "server", "--http1.1"),
    "http1-gio-tls": ("1.1", "p521", "--http1.1"),
    "http2": ("2", None, "--http2-prior-knowledge"),
    "http2-tls": ("2", "server", "--http2"),
    "http2-gio-tls": ("2", "p521", "--http2"),
    "http3": ("3", "server", "--http2-prior-knowledge"),
}


@pytest.fixture(params=["rustls", "gio"])
def engine(request, monkeypatch):
    """Runs the test once for each TLS engine, in this process and in those that it starts."""
    if request.param == "gio":
        use_gio_tls(monkeypatch)
    return request.param


@pytest.fixture(params=PROTOCOLS)
def fetch(request, server, certificates):
    """`fetch(path, *options)` runs curl against `server`, and checks which protocol it spoke."""
    version, tls, option = PROTOCOLS[request.param]
    server.props.http2_enabled = True
    if tls:
        server.set_ssl_cert_file(certificates.pem(tls), certificates.key(tls))
    url, stack = listen(server), ExitStack()
    if version == "3":
        server.props.http3_enabled = True
        # Nothing but the relay knows the server's port, and that speaks only QUIC to it.
        url = stack.enter_context(relay(server.get_uris()[0].get_port(), certificates))

    def fetch(path, *options, **keywords):
        reply = curl(option, "--cacert", certificates.ca, url + path, *options, **keywords)
        assert reply.exit_code != 0 or reply.version == min(version, "2")
        return reply

    fetch.version = version
    with stack:
        yield fetch
