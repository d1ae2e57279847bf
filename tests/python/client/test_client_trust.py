"""`Session.trust_certificate`."""

import pytest
from client_peers import fails_with, get, over_tcp, read, read_blocking
from harness import Gio, Soup

REFUSED = Gio.TlsError.BAD_CERTIFICATE


@pytest.fixture
def home(serve, certificates):
    """A server with a self-signed certificate."""

    def setup(server):
        server.set_tls_certificate(certificates.load("stranger"))
        server.add_handler(None, lambda _, message, *__: message.set_status(204))

    return serve(setup, http2_enabled=True)


@pytest.fixture
def own(certificates):
    return Gio.TlsCertificate.new_from_file(certificates.pem("stranger"))


@pytest.mark.parametrize("call", [read, read_blocking])
@over_tcp
def test_the_certificate_is_trusted_until_it_is_forgotten(session, home, own, version, call):
    message = get(home.url())
    message.set_force_http1(version != Soup.HTTPVersion.HTTP_2_0)
    assert session.trust_certificate("127.0.0.1", own)
    call(session, message)
    assert (message.get_http_version(), message.get_tls_peer_certificate_errors()) == (version, 0)
    session.forget_trusted_certificates("127.0.0.1")
    with fails_with(REFUSED):
        call(session, message)


def test_no_other_host_certificate_or_session_gains_trust(new_session, home, own, certificates):
    session = new_session()
    session.trust_certificate("localhost", own)
    session.trust_certificate("127.0.0.1", certificates.load("client"))
    by_name = f"https://localhost:{home.port}/"
    read(session, get(by_name))
    with fails_with(REFUSED):
        read(session, get(home.url()))
    with fails_with(REFUSED):
        read(new_session(), get(by_name))


def test_the_certificate_need_not_name_the_host_even_under_hsts(new_session, home, own):
    address = Gio.InetSocketAddress.new_from_string("127.0.0.1", home.port)
    session, enforcer = new_session(remote_connectable=address), Soup.HSTSEnforcer()
    enforcer.set_session_policy("nas.test", False)
    session.add_feature(enforcer)
    session.trust_certificate("NAS.test.", own)
    message = get("https://nas.test/")
    read(session, message)
    assert message.get_status() == 204
    with fails_with(REFUSED):
        read(session, get("https://other.nas.test/"))


def test_a_certificate_that_verifies_is_still_accepted(session, origin, own):
    session.trust_certificate("127.0.0.1", own)
    assert read(session, get(origin(lambda reply: reply.whole(200, b"ok")).url)) == b"ok"


@pytest.mark.parametrize("host", ["", "nas.test:8443", "https://nas.test"])
def test_what_is_not_a_host_is_an_error(session, own, host):
    with fails_with(Gio.IOErrorEnum.INVALID_ARGUMENT):
        session.trust_certificate(host, own)
