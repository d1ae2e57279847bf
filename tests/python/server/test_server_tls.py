"""Client certificates, and clients that stall the handshake."""

import os
import resource
import select
import shutil
import socket
import ssl
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import pytest
from harness import LIBRARY, TIMEOUT, Gio, GLib, curl, in_thread, listen, loaded_libraries, run, run_until, started
from harness.tls import REQUEST, client_context, connect_tls, read_to_end

pytestmark = pytest.mark.usefixtures("engine")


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
    def begun(_server, message):
        message.connect("accept-certificate", lambda _message, _certificate, errors: errors == 0)

    assert ask("client") is None
    server.connect("request-started", begun)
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


def accept_all(server):
    server.connect("request-started", lambda _server, message: message.connect("accept-certificate", lambda *_: True))


@pytest.mark.parametrize("version", [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3])
@pytest.mark.parametrize("key", ["rsa:1024", "rsa-pss", "ed25519", "ec -pkeyopt group:P-521"])
@pytest.mark.usefixtures("ask")
def test_a_client_may_have_any_kind_of_key(server, certificates, key, version):
    accept_all(server)
    sent, seen = certificates.issue("any-key", key=key), []
    server.connect("request-read", lambda _server, message: seen.append(message.get_tls_peer_certificate()))
    context = client_context(version)
    context.set_ciphers("DEFAULT@SECLEVEL=1")
    context.load_cert_chain(certificates.pem("any-key"), certificates.key("any-key"))
    with connect_tls(server, context) as client:
        client.sendall(REQUEST.encode())
        assert b" 204 " in read_to_end(client)
    assert seen[0].is_same(sent)


def test_a_certificate_without_proof_of_its_key_never_reaches_the_program(server, certificates, tmp_path):
    judged = []

    def begun(_server, message):
        message.connect("accept-certificate", lambda _message, certificate, _errors: judged.append(certificate) or True)

    # OpenSSL compares a certificate with the public half in the key's file, and signs with the private half.
    real, other = (
        run("openssl", "ec", "-outform", "DER", "-in", certificates.key(name), text=False).stdout
        for name in ("client", "stranger")
    )
    (tmp_path / "real").write_bytes(real)
    (tmp_path / "forged").write_bytes(other[:-65] + real[-65:])
    server.set_tls_certificate(certificates.load("server"))
    server.set_tls_auth_mode(Gio.TlsAuthenticationMode.REQUIRED)
    server.connect("request-started", begun)
    command = ["openssl", "s_client", "-ign_eof", "-connect", listen(server).removeprefix("https://")]
    command += ["-cert", certificates.pem("client"), "-keyform", "DER", "-key"]

    forged = run(*command, tmp_path / "forged", input=REQUEST, check=False).stdout
    assert "Bisque test server" in forged
    assert " 404 " not in forged
    assert not judged
    assert " 404 " in run(*command, tmp_path / "real", input=REQUEST).stdout


def test_a_chain_is_verified_and_kept(ask, server, certificates):
    accept_all(server)
    middle = certificates.issue("middle", "-addext", "basicConstraints=critical,CA:TRUE")
    certificates.issue("chained", issuer="middle")
    certificate, errors = ask("chained")
    assert errors == 0
    assert certificate.get_issuer().is_same(middle)


def test_errors_are_those_that_gio_finds(ask, server, certificates):
    accept_all(server)
    request = run("openssl", "req", "-new", "-subj", "/CN=expired", "-key", certificates.key("client")).stdout
    signing = ["-CA", certificates.ca, "-CAkey", certificates.key("ca"), "-out", certificates.pem("expired")]
    run("openssl", "x509", "-req", "-days", "-1", *signing, input=request)
    shutil.copy(certificates.key("client"), certificates.key("expired"))
    assert ask("expired")[1] == Gio.TlsCertificateFlags.EXPIRED
    server.props.tls_database = None
    assert ask("client")[1] == Gio.TlsCertificateFlags.UNKNOWN_CA
    # gio promises only one of a certificate's errors.
    assert ask("expired")[1] & Gio.TlsCertificateFlags.UNKNOWN_CA


def test_a_client_may_send_its_chain_in_small_records(ask, server, certificates):
    accept_all(server)
    certificates.issue("large", "-addext", "nsComment=" + "x" * 3000)
    command = ["openssl", "s_client", "-ign_eof", "-connect", f"127.0.0.1:{server.get_uris()[0].get_port()}"]
    command += ["-cert", certificates.pem("large"), "-key", certificates.key("large"), "-max_send_frag", "512"]
    assert " 204 " in run(*command, input=REQUEST).stdout


def test_the_server_can_be_disconnected_while_it_judges_a_certificate(ask, server):
    ended = []

    def begun(_server, message):
        message.connect("accept-certificate", lambda *_: server.disconnect() or True)
        message.connect("finished", ended.append)

    server.connect("request-started", begun)
    assert ask("stranger") is None
    assert len(run_until(lambda: ended)) == 1


def test_a_certificate_is_judged_on_the_servers_thread_also_between_two_iterations(server, certificates):
    threads = []

    def begun(_server, message):
        message.connect("accept-certificate", lambda *_: threads.append(threading.current_thread()))

    server.set_tls_certificate(certificates.load("server"))
    server.set_tls_auth_mode(Gio.TlsAuthenticationMode.REQUIRED)
    server.connect("request-started", begun)
    identity = ["--cert", certificates.pem("stranger"), "--key", certificates.key("stranger")]
    with subprocess.Popen(["curl", "--silent", "--insecure", *identity, *[listen(server)] * 20]) as client:
        while client.poll() is None:
            GLib.MainContext.default().iteration(False)
    assert threads == [threading.current_thread()] * 20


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


def client_hello():
    sent = ssl.MemoryBIO()
    with suppress(ssl.SSLWantReadError):
        ssl.create_default_context().wrap_bio(ssl.MemoryBIO(), sent, server_hostname="localhost").do_handshake()
    return sent.read()


def test_clients_that_stall_after_their_hello_hold_up_nobody(server, certificates, engine):
    server.set_tls_certificate(certificates.load("server"))
    server.props.header_timeout = 0
    url, address = listen(server), ("127.0.0.1", server.get_uris()[0].get_port())
    hello, accepted = client_hello(), []
    # With gio's TLS they take the turns of their own address.
    source = {"rustls": "127.0.0.1", "gio": "127.0.0.2"}[engine]
    server.connect("request-started", lambda *_: accepted.append(True))
    with ExitStack() as stack:
        stalled = [
            stack.enter_context(socket.create_connection(address, source_address=(source, 0))) for _ in range(210)
        ]
        for client in stalled:
            client.sendall(hello)
        run_until(lambda: len(accepted) == len(stalled))
        assert curl(url, "--cacert", certificates.ca, "--max-time", "30").status == 404
        answered = select.select(stalled, [], [], 0)[0]
        assert len(answered) == {"rustls": len(stalled), "gio": 8}[engine]


def test_clients_whose_second_flight_is_slow_are_all_served(server, certificates):
    server.set_tls_certificate(certificates.load("server"))
    listen(server)
    address, context = (
        ("127.0.0.1", server.get_uris()[0].get_port()),
        ssl.create_default_context(cafile=certificates.ca),
    )

    def request(_):
        with context.wrap_socket(
            socket.create_connection(address), server_hostname="localhost", do_handshake_on_connect=False
        ) as client:
            client.setblocking(False)
            try:
                client.do_handshake()
            except ssl.SSLWantReadError:
                select.select([client], [], [], TIMEOUT)
                time.sleep(1.5)
            client.settimeout(TIMEOUT)
            client.sendall(REQUEST.encode())
            return client.recv(12)[-3:]

    with ThreadPoolExecutor(16) as pool:
        assert in_thread(lambda: list(pool.map(request, range(16)))) == [b"404"] * 16


def test_a_burst_of_hellos_leaves_turns_to_the_programs_sources(server, certificates):
    server.set_tls_certificate(certificates.load("server"))
    listen(server)
    address, accepted = ("127.0.0.1", server.get_uris()[0].get_port()), []
    server.connect("request-started", lambda *_: accepted.append(True))
    with ExitStack() as stack:
        clients = [stack.enter_context(socket.create_connection(address)) for _ in range(100)]
        run_until(lambda: len(accepted) == len(clients))
        hello = client_hello()
        for client in clients:
            client.sendall(hello)
        while not (answered := select.select(clients, [], [], 0.001)[0]):
            GLib.MainContext.default().iteration(False)
        assert len(answered) <= 8


TLS_SERVER = """
import sys, gi
gi.require_version("Soup", "3.0")
from gi.repository import GLib, Soup
server = Soup.Server()
server.set_ssl_cert_file(*sys.argv[1:])
server.listen_local(0, Soup.ServerListenOptions.HTTPS | Soup.ServerListenOptions.IPV4_ONLY)
print(server.get_uris()[0].get_port(), flush=True)
GLib.MainLoop().run()
"""


@pytest.mark.parametrize("spare", [1, 2, 3, 4, 9])
def test_handshakes_that_find_no_descriptors_do_not_end_the_server(certificates, spare):
    with started(sys.executable, "-c", TLS_SERVER, certificates.pem("server"), certificates.key("server")) as process:
        port = int(process.read_line())
        assert loaded_libraries(process.pid) == {LIBRARY}
        request = f"https://127.0.0.1:{port}", "--cacert", certificates.ca
        assert curl(*request).status == 404
        usual = resource.prlimit(process.pid, resource.RLIMIT_NOFILE)
        in_use = len(os.listdir(f"/proc/{process.pid}/fd"))
        resource.prlimit(process.pid, resource.RLIMIT_NOFILE, (in_use + spare, usual[1]))
        with ExitStack() as stack:
            clients = [stack.enter_context(socket.create_connection(("127.0.0.1", port))) for _ in range(12)]
            for client in clients:
                client.sendall(client_hello())
            assert select.select(clients, [], [], TIMEOUT)[0]
        resource.prlimit(process.pid, resource.RLIMIT_NOFILE, usual)
        assert curl(*request).status == 404


def test_a_client_that_renegotiates_is_cut_off(server, certificates):
    server.set_tls_certificate(certificates.load("server"))
    server.props.header_timeout = server.props.idle_timeout = 0
    server.add_handler(None, lambda _server, message, *_: message.set_status(204))
    listen(server)
    served, transports = [], []
    server.connect("request-finished", lambda *_: served.append(True))
    server.connect("request-started", lambda _server, message: transports.append(message.get_socket().weak_ref()))

    def relay(client, upstream, until):
        """Passes bytes both ways, until `until(source, data)`."""
        while True:
            for source in select.select([client, upstream], [], [], TIMEOUT)[0] or pytest.fail("both are silent"):
                data = source.recv(65536)
                (upstream if source is client else client).sendall(data)
                if until(source, data):
                    return

    with ExitStack() as stack:
        front = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        command = ["openssl", "s_client", "-tls1_2", "-crlf", "-connect", f"127.0.0.1:{front.getsockname()[1]}"]
        typed = stack.enter_context(started(*command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL)).stdin
        client = stack.enter_context(in_thread(front.accept)[0])
        upstream = stack.enter_context(
            socket.create_connection(("127.0.0.1", server.get_uris()[0].get_port()), TIMEOUT)
        )
        application_data, handshake = b"\x17", b"\x16"

        print("GET / HTTP/1.1\nHost: test\n", file=typed, flush=True)
        in_thread(lambda: relay(client, upstream, lambda side, data: side is upstream and data[:1] == application_data))
        print("R", file=typed, flush=True)
        in_thread(lambda: relay(client, upstream, lambda side, data: side is client and data[:1] == handshake))
        # The relay stops, so the handshake could only stall.
        with suppress(ConnectionResetError):
            in_thread(lambda: list(iter(lambda: upstream.recv(65536), b"")))
    assert served
    run_until(lambda: transports[0]() is None or transports[0]().is_closed())
