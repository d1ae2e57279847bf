"""A server on the test's thread, and curl as its client, over each protocol."""

import pytest
from harness import curl, listen

PROTOCOLS = {
    "http1": ("1.1", False, "--http1.1"),
    "http1-tls": ("1.1", True, "--http1.1"),
    "http2": ("2", False, "--http2-prior-knowledge"),
    "http2-tls": ("2", True, "--http2"),
}


@pytest.fixture(params=PROTOCOLS)
def fetch(request, server, certificates):
    """`fetch(path, *options)` runs curl against `server`, and checks which protocol it spoke."""
    version, tls, option = PROTOCOLS[request.param]
    server.props.http2_enabled = True
    if tls:
        server.set_ssl_cert_file(certificates.pem("server"), certificates.key("server"))
    url = listen(server)

    def fetch(path, *options, **keywords):
        reply = curl(option, "--cacert", certificates.ca, url + path, *options, **keywords)
        assert reply.exit_code != 0 or reply.version == version
        return reply

    fetch.version = version
    return fetch
