"""A certificate for each name, replacing certificates, and which sessions resume."""

import ssl

import pytest
from harness import Gio, GLib, in_thread, listen, run
from harness.tls import REQUEST, client_context, connect_tls, read_to_end


@pytest.fixture(autouse=True)
def _listening(server, certificates):
    server.set_tls_certificate(certificates.issue("default"))
    listen(server)


def presented(server, name):
    """The common name of the certificate that a client gets when it asks for `name`."""
    with connect_tls(server, server_hostname=name) as client:
        pem = ssl.DER_cert_to_PEM_cert(client.getpeercert(binary_form=True))
    return Gio.TlsCertificate.new_from_pem(pem, -1).get_subject_name().removeprefix("CN=")


@pytest.mark.usefixtures("engine")
def test_the_name_chooses_the_certificate(server, certificates):
    for hostname, name in ("*.a.test", "wildcard"), ("WWW.a.test.", "exact"), ("bücher.test", "international"):
        server.add_tls_certificate(hostname, certificates.issue(name))
    expected = {
        "www.a.test": "exact",
        "Www.A.Test": "exact",
        "mail.a.test": "wildcard",
        "xn--bcher-kva.test": "international",
        "a.test": "default",
        "deep.mail.a.test": "default",
        None: "default",
    }
    assert {name: presented(server, name) for name in expected} == expected


@pytest.mark.usefixtures("engine")
def test_certificates_are_replaced_and_removed_while_connections_stay_open(server, certificates):
    server.add_tls_certificate("a.test", certificates.issue("old"))
    with connect_tls(server, server_hostname="a.test") as earlier:
        server.add_tls_certificate("a.test", certificates.issue("new"))
        assert presented(server, "a.test") == "new"
        assert [server.remove_tls_certificate("A.test") for _ in range(2)] == [True, False]
        assert presented(server, "a.test") == "default"
        server.set_tls_certificate(certificates.issue("renewed"))
        assert presented(server, "a.test") == "renewed"
        earlier.sendall(REQUEST.encode())
        assert b" 404 " in read_to_end(earlier)


@pytest.mark.parametrize(
    "hostname", ["", "*", "*.", "a.*.test", "w*.test", "a..test", "a.test:443", "127.0.0.1", "::1"]
)
def test_what_is_no_host_name_is_refused(server, certificates, hostname):
    with pytest.raises(GLib.Error, match="neither a host name nor a wildcard") as failure:
        server.add_tls_certificate(hostname, certificates.load("server"))
    assert failure.value.matches(Gio.io_error_quark(), Gio.IOErrorEnum.INVALID_ARGUMENT)


def test_a_certificate_without_a_key_is_refused_and_replaces_nothing(server, certificates):
    server.add_tls_certificate("a.test", certificates.issue("kept"))
    with pytest.raises(GLib.Error, match="no private key"):
        server.add_tls_certificate("a.test", Gio.TlsCertificate.new_from_file(certificates.pem("server")))
    assert presented(server, "a.test") == "kept"


@pytest.fixture(params=[ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
def context(request):
    return client_context(request.param)


def visit(server, context, session=None):
    """Makes a request. Returns its session, and whether that was resumed."""
    with connect_tls(server, context, server_hostname="a.test", session=session) as client:
        client.sendall(REQUEST.encode())
        assert b" 404 " in in_thread(client.recv, 100)
        return client.session, client.session_reused


def test_a_session_resumes_until_its_certificate_is_replaced(server, certificates, context):
    session, _ = visit(server, context)
    assert session.ticket_lifetime_hint == 6 * 3600
    assert visit(server, context, session)[1]
    server.set_tls_certificate(certificates.issue("renewed"))
    session, is_resumed = visit(server, context, session)
    assert not is_resumed
    server.add_tls_certificate("a.test", certificates.issue("named"))
    assert not visit(server, context, session)[1]


@pytest.mark.parametrize("version", ["-tls1_2", "-tls1_3"])
def test_a_session_does_not_resume_under_another_name(server, tmp_path, version):
    def handshake(name, option):
        command = ["openssl", "s_client", version, "-ign_eof", "-servername", name, option, tmp_path / "session"]
        return run(*command, "-connect", f"127.0.0.1:{server.get_uris()[0].get_port()}", input=REQUEST).stdout

    handshake("a.test", "-sess_out")
    assert "\nReused, " in handshake("a.test", "-sess_in")
    assert "\nNew, " in handshake("b.test", "-sess_in")


@pytest.mark.usefixtures("engine")
def test_no_session_gets_past_the_check_of_a_clients_certificate(server, certificates, context):
    judged = []

    def begun(_server, message):
        message.connect("accept-certificate", lambda *_: judged.append(True) or len(judged) < 3)

    anonymous, _ = visit(server, context)
    server.set_tls_auth_mode(Gio.TlsAuthenticationMode.REQUIRED)
    server.connect("request-started", begun)
    with pytest.raises((OSError, AssertionError)):
        visit(server, context, anonymous)

    context.load_cert_chain(certificates.pem("client"), certificates.key("client"))
    session, _ = visit(server, context)
    assert not visit(server, context, session)[1]
    with pytest.raises((OSError, AssertionError)):
        visit(server, context, session)
    assert len(judged) == 3
