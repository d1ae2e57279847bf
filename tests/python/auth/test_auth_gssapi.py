"""Negotiate and NTLM, against the system's GSSAPI as the server: MIT Kerberos and gss-ntlmssp."""

import base64
import socket
from contextlib import suppress

import gssapi
import pytest
from auth_support import Request, challenge
from harness import Soup, listen, run, run_until, started

NTLMSSP = gssapi.OID.from_int_seq("1.3.6.1.4.1.311.2.2.10")
CONFIGURATION = """
[libdefaults]
  default_realm = BISQUE.TEST
  dns_lookup_kdc = false
  dns_lookup_realm = false
  dns_canonicalize_hostname = false
  udp_preference_limit = 1
[realms]
  BISQUE.TEST = {{
    kdc = 127.0.0.1:{port}
    kdc_listen = 127.0.0.1:{port}
    kdc_tcp_listen = 127.0.0.1:{port}
    database_name = {directory}/principals
    key_stash_file = {directory}/stash
  }}
[logging]
  kdc = STDERR
"""


@pytest.fixture(scope="module")
def kdc(tmp_path_factory):
    """A realm with the user ada and the service HTTP/127.0.0.1, for this process and its children."""
    directory = tmp_path_factory.mktemp("kdc")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (directory / "krb5.conf").write_text(CONFIGURATION.format(port=port, directory=directory))
    with pytest.MonkeyPatch.context() as environment:
        environment.setenv("KRB5_CONFIG", f"{directory}/krb5.conf")
        environment.setenv("KRB5_KDC_PROFILE", f"{directory}/krb5.conf")
        environment.setenv("KRB5_KTNAME", f"{directory}/keytab")
        environment.setenv("KRB5RCACHEDIR", str(directory))
        run("/usr/sbin/kdb5_util", "create", "-s", "-P", "master")
        for query in ("addprinc -pw secret ada", "addprinc -randkey HTTP/127.0.0.1", "ktadd HTTP/127.0.0.1"):
            run("/usr/sbin/kadmin.local", "-q", query)
        with started("sh", "-c", "exec /usr/sbin/krb5kdc -n 2>&1") as process:
            while "commencing operation" not in (line := process.read_line()):
                assert line or process.poll() is None, "the KDC did not start"
            yield


@pytest.fixture(autouse=True)
def _environment(monkeypatch, tmp_path):
    monkeypatch.setenv("KRB5CCNAME", f"FILE:{tmp_path}/tickets")
    monkeypatch.delenv("SOUP_GSSAPI_TRUSTED_URIS", raising=False)
    monkeypatch.setenv("SOUP_NTLM_AUTH_DEBUG", "")


@pytest.fixture
def _ticket(kdc):
    run("kinit", "ada", input="secret\n")


@pytest.fixture
def _windows_users(monkeypatch, tmp_path):
    (tmp_path / "users").write_text("CORP:ada:sécret\nCORP:bob:other\n")
    monkeypatch.setenv("NTLM_USER_FILE", str(tmp_path / "users"))


@pytest.fixture
def trusted(monkeypatch):
    """Lets Negotiate use a URL, and returns that."""
    return lambda url: monkeypatch.setenv("SOUP_GSSAPI_TRUSTED_URIS", url) or url


def session_with(scheme, **properties):
    session = Soup.Session(**properties)
    session.add_feature_by_type(scheme)
    return session


def accept_with_gssapi(server, scheme, *others, remembers=False):
    """Greets whoever completes a handshake. `remembers` makes that last for the connection."""
    contexts, users = {}, {}

    def handle(_server, message, _path, _query):
        port = message.get_remote_address().get_port()
        name, _, token = (message.get_request_headers().get_one("Authorization") or "").partition(" ")
        if name == scheme:
            users.pop(port, None)
            credentials = gssapi.Credentials(usage="accept", mechs=[NTLMSSP]) if scheme == "NTLM" else None
            with suppress(gssapi.exceptions.GSSError):
                step = gssapi.raw.accept_sec_context(base64.b64decode(token), credentials, contexts.pop(port, None))
                if step.more_steps:
                    contexts[port] = step.context
                    return challenge(message, f"{scheme} {base64.b64encode(step.token).decode()}")
                users[port] = bytes(gssapi.Name(step.initiator_name)).rstrip(b"\0")
        if port not in users:
            return challenge(message, scheme, *others)
        message.set_status(200)
        return message.set_response("text/plain", Soup.MemoryUse.COPY, users[port] if remembers else users.pop(port))

    server.add_handler(None, handle)
    return listen(server)


@pytest.mark.usefixtures("_ticket")
def test_negotiate_logs_in_with_the_ticket_and_then_needs_no_challenge(server, trusted):
    assert Soup.AuthNegotiate.supported()
    url = trusted(accept_with_gssapi(server, "Negotiate", "Basic realm=r"))
    session = session_with(Soup.AuthNegotiate)
    first, second = Request(url).send(session), Request(url).send(session)
    assert (first.body, first.asked, first.schemes) == (b"ada@BISQUE.TEST", [], [None, "Negotiate"])
    assert (second.body, second.schemes) == (b"ada@BISQUE.TEST", ["Negotiate"])


@pytest.mark.usefixtures("_ticket")
def test_by_default_negotiate_trusts_https_alone(server, certificates, monkeypatch):
    session = session_with(Soup.AuthNegotiate, tls_database=certificates.database())
    assert Request(accept_with_gssapi(server, "Negotiate")).send(session).sent == [None]

    secure = Soup.Server(tls_certificate=certificates.load("server"))
    url = accept_with_gssapi(secure, "Negotiate")
    assert Request(url).send(session).status == 200
    monkeypatch.setenv("SOUP_GSSAPI_BLOCKLISTED_URIS", url)
    assert Request(url).send(session).sent == [None]
    secure.disconnect()


@pytest.mark.usefixtures("kdc")
def test_without_a_ticket_the_next_scheme_is_used(server, trusted):
    request = Request(trusted(accept_with_gssapi(server, "Negotiate", "Basic realm=r")), "ada:secret")
    assert request.send(session_with(Soup.AuthNegotiate)).schemes == [None, "Basic"]


@pytest.mark.usefixtures("_ticket")
def test_a_refused_ticket_is_not_sent_again(server, trusted):
    server.add_handler(None, lambda _server, message, *_: challenge(message, "Negotiate", "Basic realm=r"))
    request = Request(trusted(listen(server)), "ada:secret").send(session_with(Soup.AuthNegotiate))
    assert (request.status, request.schemes) == (401, [None, "Negotiate", "Basic"])


@pytest.mark.usefixtures("_windows_users")
def test_ntlm_authenticates_a_connection_once(server):
    url, session = accept_with_gssapi(server, "NTLM", remembers=True), session_with(Soup.AuthNTLM)
    first = Request(url, "CORP\\ada:wrong", "CORP\\ada:sécret").send(session)
    assert (first.body, first.asked) == (b"CORP\\ada", [("NTLM", False), ("NTLM", True)])
    second = Request(url).send(session)
    assert (second.body, second.sent) == (b"CORP\\ada", [None])

    session.abort()
    third = Request(url).send(session)
    assert (third.body, third.asked, third.schemes) == (b"CORP\\ada", [], ["NTLM", "NTLM"])
    assert Request(url.replace("//", "//CORP%5Cbob:other@")).send(session).body == b"CORP\\bob"


@pytest.mark.usefixtures("_windows_users")
def test_ntlm_handshakes_keep_to_their_connections_in_a_crowd(server):
    url = accept_with_gssapi(server, "NTLM", remembers=True)
    session, bodies = session_with(Soup.AuthNTLM, max_conns_per_host=4), []
    requests = [Request(url, "CORP\\ada:sécret") for _ in range(30)]
    for request in requests:
        session.send_and_read_async(
            request.message, 0, None, lambda _, it: bodies.append(session.send_and_read_finish(it))
        )
    run_until(lambda: len(bodies) == len(requests))
    assert {body.get_data() for body in bodies} == {b"CORP\\ada"}
    assert [question for request in requests for question in request.asked] == [("NTLM", False)]


@pytest.mark.parametrize("reply", ["NTLM", "NTLM AAAA", "NTLM !", "NTLM TlRMTVNTUAACAAAA/////////38BAgAAMTIzNDU2Nzg="])
def test_a_server_that_cannot_do_ntlm_leaves_its_401(server, reply):
    def handle(_server, message, *_):
        challenge(message, reply if message.get_request_headers().get_one("Authorization") else "NTLM")

    server.add_handler(None, handle)
    request = Request(listen(server), "ada:secret").send(session_with(Soup.AuthNTLM))
    assert (request.status, request.schemes) == (401, [None, "NTLM"])


@pytest.mark.usefixtures("_windows_users")
def test_ntlm_leaves_http2_for_a_connection_of_its_own(certificates):
    server = Soup.Server(tls_certificate=certificates.load("server"), http2_enabled=True)
    session, versions = session_with(Soup.AuthNTLM, tls_database=certificates.database()), []
    request = Request(accept_with_gssapi(server, "NTLM"), "CORP\\ada:sécret")
    request.message.connect("got-headers", lambda message: versions.append(message.get_http_version()))
    assert request.send(session).body == b"CORP\\ada"
    assert versions == [Soup.HTTPVersion.HTTP_2_0, Soup.HTTPVersion.HTTP_1_1, Soup.HTTPVersion.HTTP_1_1]
    server.disconnect()


@pytest.mark.usefixtures("kdc", "_windows_users")
def test_negotiate_takes_as_many_steps_as_its_mechanism_needs(server, trusted):
    request = Request(trusted(accept_with_gssapi(server, "Negotiate"))).send(session_with(Soup.AuthNegotiate))
    assert (request.body, request.schemes) == (b"CORP\\ada", [None, "Negotiate", "Negotiate"])


@pytest.mark.usefixtures("_windows_users")
@pytest.mark.parametrize("script", ["exit 1", "echo 'YR !'", "exec cat /dev/zero", "exec sleep 60"])
def test_a_broken_or_silent_winbind_helper_leaves_it_to_the_program(server, monkeypatch, tmp_path, script):
    helper = tmp_path / "ntlm_auth"
    helper.write_text(f'#!/bin/sh\necho "$@" > "$0.arguments"\n{script}\n')
    helper.chmod(0o755)
    monkeypatch.setenv("SOUP_NTLM_AUTH_DEBUG", str(helper))
    monkeypatch.setenv("NTLMUSER", "CORP\\cy")
    request = Request(accept_with_gssapi(server, "NTLM"), "CORP\\ada:sécret").send(session_with(Soup.AuthNTLM))
    assert request.body == b"CORP\\ada"
    assert helper.with_suffix(".arguments").read_text().endswith("--username cy --domain CORP\n")
