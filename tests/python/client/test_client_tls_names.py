"""Who the two ends of a TLS connection are taken for."""

import ssl

import pytest
from client_peers import fails_with, get, read, read_blocking, speak_http
from harness import Gio, Soup, on_bisque, wait_for_result


def ok(reply):
    reply.whole(200, b"ok")


@pytest.fixture
def names_seen(scripted):
    """A server with a certificate for localhost, and the names that it gets by SNI."""
    server, names = scripted(speak_http(ok), ["h2"]), []
    server.tls.sni_callback = lambda _socket, name, _context: names.append(name)
    return server, names


@pytest.fixture
def identifying(scripted, certificates):
    """The URL of a server that issues tickets, and tells whether it knows the client."""
    server = scripted(speak_http(lambda it: it.whole(200, b"%d" % bool(it.connection.socket.getpeercert()))), ["h2"])
    server.tls.verify_mode = ssl.CERT_OPTIONAL
    server.tls.load_verify_locations(certificates.ca)
    return server.url


@pytest.mark.parametrize("other", ["session", "message"])
def test_a_preset_certificate_does_not_pass_on_through_resumption(identifying, certificates, other):
    # In a process that has given no host a certificate on request, since that ends resumption.
    program = """
        url, ca, pem, key, other = sys.argv[1:]
        def new_session():
            return Soup.Session(proxy_resolver=None, tls_database=Gio.TlsFileDatabase.new(ca))
        session = new_session()
        for certificate in [None, Gio.TlsCertificate.new_from_files(pem, key), None, None]:
            message = Soup.Message.new("GET", url)
            message.add_flags(Soup.MessageFlags.NEW_CONNECTION)
            message.set_tls_client_certificate(certificate)
            print((session if other == "message" else new_session()).send_and_read(message).get_data().decode())
    """
    files = certificates.ca, certificates.pem("client"), certificates.key("client")
    assert on_bisque(program, identifying, *files, other).split() == ["0", "1", "0", "0"]


def test_a_handshake_that_another_overtakes_does_not_resume_as_that_one(identifying, certificates):
    program = """
        url, ca, pem, key = sys.argv[1:]
        def send(signal, handler):
            message = Soup.Message.new("GET", url)
            message.connect(signal, handler)
            session = Soup.Session(proxy_resolver=None, tls_database=Gio.TlsFileDatabase.new(ca))
            print(session.send_and_read(message).get_data().decode())
        def give(message, connection):
            message.set_tls_client_certificate(Gio.TlsCertificate.new_from_files(pem, key))
            return True
        others = [give]
        def overtake(message, event, connection):
            if event == Gio.SocketClientEvent.TLS_HANDSHAKING and others:
                send("request-certificate", others.pop())
        send("network-event", overtake)
    """
    files = certificates.ca, certificates.pem("client"), certificates.key("client")
    assert on_bisque(program, identifying, *files).split() == ["1", "0"]


@pytest.mark.parametrize("call", [read, read_blocking])
@pytest.mark.parametrize(
    ("remote", "host", "sent"),
    [
        ("localhost", "example.invalid", "localhost"),
        ("other.localhost", "localhost", "other.localhost"),
        ("127.0.0.1", "example.invalid", "example.invalid"),
    ],
)
def test_with_remote_connectable_the_certificate_may_be_for_either_name(
    new_session, names_seen, call, remote, host, sent
):
    server, names = names_seen
    session = new_session(remote_connectable=Gio.NetworkAddress.new(remote, server.port))
    message = get(f"https://{host}/")
    assert (call(session, message), message.get_tls_peer_certificate_errors(), names) == (b"ok", 0, [sent])


def test_a_certificate_for_neither_name_is_refused_with_the_reason(new_session, names_seen):
    session = new_session(remote_connectable=Gio.NetworkAddress.new("other.localhost", names_seen[0].port))
    message = get("https://example.invalid/")
    with fails_with(Gio.TlsError.BAD_CERTIFICATE) as caught:
        read(session, message)
    assert caught.value.message == "Unacceptable TLS certificate"
    assert message.get_tls_peer_certificate_errors() == Gio.TlsCertificateFlags.BAD_IDENTITY


def test_the_other_name_does_not_excuse_an_unknown_issuer(new_session, names_seen):
    remote = Gio.NetworkAddress.new("other.localhost", names_seen[0].port)
    message = get("https://localhost/")
    with fails_with(Gio.TlsError.BAD_CERTIFICATE):
        read(new_session(remote_connectable=remote, tls_database=None), message)
    assert message.get_tls_peer_certificate_errors() == Gio.TlsCertificateFlags.UNKNOWN_CA


def test_a_final_dot_is_not_part_of_the_name(session, names_seen):
    server, names = names_seen
    assert (read(session, get(f"https://localhost.:{server.port}/")), names) == (b"ok", ["localhost"])


def test_the_environment_can_turn_http2_off(session, scripted, monkeypatch):
    message = get(scripted(speak_http(ok), ["h2", "http/1.1"]).url)
    monkeypatch.setenv("SOUP_FORCE_HTTP1", "1")
    assert (read(session, message), message.get_http_version()) == (b"ok", Soup.HTTPVersion.HTTP_1_1)


@pytest.mark.parametrize("framing", ["Content-Length: 99", "Transfer-Encoding: chunked", "Transfer-Encoding: none"])
def test_a_tunnel_names_its_port_and_ignores_the_proxys_framing(new_session, scripted, names_seen, framing):
    def proxy(connection):
        assert b"\r\nHost: localhost:443\r\n" in connection.read_head()
        connection.send(f"HTTP/1.1 200 OK\r\n{framing}\r\n\r\n".encode())
        connection.secure(names_seen[0].tls)
        speak_http(ok)(connection)

    session = new_session(proxy_resolver=Gio.SimpleProxyResolver.new(scripted(proxy).url, None))
    assert read(session, get("https://localhost/")) == b"ok"


def test_a_preconnect_leaves_a_proxys_refusal_on_the_message(new_session, scripted):
    proxy, message = scripted(speak_http(lambda reply: reply.whole(403))), get("https://example.invalid/")
    session = new_session(proxy_resolver=Gio.SimpleProxyResolver.new(proxy.url, None))
    assert session.preconnect_finish(wait_for_result(session.preconnect_async, message, 0, None))
    assert message.get_status() == 403
