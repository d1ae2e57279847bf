"""Which engine serves which key and which client, and that neither side can tell."""

import os
import socket
import ssl

import pytest
from harness import Gio, GLib, Soup, curl, in_thread, listen, on_libsoup, run, run_until, wait_for_result
from harness.tls import REQUEST, client_context, connect_tls, read_to_end

VERSIONS = [ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3]


def tell_engine(_server, message, *_):
    stream = message.steal_connection()
    engine = "rustls" if "Rustls" in stream.__gtype__.name else "gio"
    stream.get_output_stream().write_all(f"HTTP/1.0 200 OK\r\n\r\nserved by {engine}".encode())
    stream.close()


@pytest.fixture
def address(server, certificates):
    """The host and port of a server that answers with the name of the engine."""
    server.set_tls_certificate(certificates.load("server"))
    server.add_handler(None, tell_engine)
    return listen(server).removeprefix("https://")


@pytest.mark.parametrize(
    ("key", "expected"),
    [
        ("rsa:2048", "rustls"),
        ("ed25519", "rustls"),
        ("ec -pkeyopt group:P-256", "rustls"),
        ("ec -pkeyopt group:P-384", "rustls"),
        ("ec -pkeyopt group:P-521", "gio"),
        ("rsa-pss", "gio"),
    ],
)
def test_every_kind_of_key_is_served(server, address, certificates, key, expected):
    # GnuTLS exports half of all EC keys in a form that rustls refuses.
    for _ in range(6 if key.startswith("ec") else 1):
        server.set_tls_certificate(certificates.issue("any-key", key=key))
        for version in "1.2", "1.3":
            reply = curl(f"https://{address}", "--cacert", certificates.ca, "--tls-max", version)
            assert reply.text == f"served by {expected}"


def test_the_chain_is_sent(server, address, certificates, engine):
    certificates.issue("middle", "-addext", "basicConstraints=critical,CA:TRUE")
    server.set_tls_certificate(certificates.issue("chained", issuer="middle"))
    assert curl(f"https://{address}", "--cacert", certificates.ca).text == f"served by {engine}"


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("-tls1_3", "rustls"),
        ("-tls1_2", "rustls"),
        ("-noservername", "rustls"),
        ("-alpn unheard-of", "rustls"),
        ("-groups X448:P-256", "rustls"),  # This takes a second hello.
        ("-max_send_frag 512 -alpn " + ",".join(letter * 200 for letter in "abcd"), "rustls"),
        ("-groups X448", "gio"),
        ("-maxfraglen 512", "gio"),
        ("-tls1_2 -cipher ECDHE-ECDSA-AES128-SHA", "gio"),
        ("-servername not..a..name", "gio"),
    ],
    ids=lambda value: value[:40],
)
def test_openssl_is_served(address, options, expected):
    output = run("openssl", "s_client", "-quiet", "-connect", address, *options.split(), input=REQUEST).stdout
    assert output.endswith(f"served by {expected}")


@pytest.mark.parametrize(("version", "expected"), [("1.3", "rustls"), ("1.2", "gio")])
def test_a_client_with_a_certificate_is_served(server, address, certificates, version, expected):
    server.set_tls_auth_mode(Gio.TlsAuthenticationMode.REQUIRED)
    server.connect("request-started", lambda _server, message: message.connect("accept-certificate", lambda *_: True))
    identity = ["--cert", certificates.pem("client"), "--key", certificates.key("client")]
    assert curl(f"https://{address}", "--insecure", "--tls-max", version, *identity).text == f"served by {expected}"


@pytest.mark.parametrize("priority", ["NORMAL", "NORMAL:-VERS-TLS1.3"])
def test_gnutls_is_served(address, certificates, engine, priority):
    options = ["--x509cafile", certificates.ca, "--priority", priority]
    assert f"served by {engine}" in run("gnutls-cli", *options, address, input=REQUEST).stdout


def test_libsoup_is_served(address, certificates, engine):
    code = """
        session = Soup.Session(tls_database=Gio.TlsFileDatabase.new(sys.argv[2]))
        print(session.send_and_read(Soup.Message.new("GET", sys.argv[1]), None).get_data().decode())
    """
    assert on_libsoup(code, f"https://{address}", certificates.ca) == f"served by {engine}\n"


@pytest.mark.parametrize(
    ("offered", "http2", "expected"),
    [
        (["h2", "http/1.1"], True, "h2"),
        (["http/1.1", "h2"], True, "http/1.1"),
        (["h2", "http/1.0"], False, "http/1.0"),
        (["h2"], False, None),
    ],
)
@pytest.mark.usefixtures("engine", "address")
def test_the_clients_first_known_protocol_is_chosen(server, offered, http2, expected):
    server.props.http2_enabled = http2
    context = client_context()
    context.set_alpn_protocols(offered)
    with connect_tls(server, context) as client:
        assert client.selected_alpn_protocol() == expected


@pytest.mark.usefixtures("engine")
def test_a_client_that_posts_and_closes_without_reading_is_heard(server, certificates):
    bodies, body = [], os.urandom(1 << 20)
    server.set_tls_certificate(certificates.load("server"))
    server.add_handler(None, lambda _server, message, *_: bodies.append(message.get_request_body().flatten()))
    listen(server)
    with connect_tls(server) as client:
        in_thread(client.sendall, b"POST / HTTP/1.0\r\nContent-Length: %d\r\n\r\n%b" % (len(body), body))
    assert run_until(lambda: bodies)[0].get_data() == body


@pytest.mark.usefixtures("engine")
def test_a_client_may_update_its_keys(address):
    # gnutls-cli takes a line between carets as a command.
    lines = f"^rekey^\n{REQUEST}"
    output = run("gnutls-cli", "--insecure", "--inline-commands", address, input=lines).stdout
    assert "Rekey was completed" in output
    assert "served by" in output


@pytest.fixture
def steal(server, certificates, engine):
    """`steal(version)` returns a client, and the stream that a handler stole from its request."""
    stolen, clients = [], []
    server.set_tls_certificate(certificates.load("server"))
    server.add_handler(None, lambda _server, message, *_: stolen.append(message.steal_connection()))
    listen(server)

    def steal(version=ssl.TLSVersion.TLSv1_3):
        context = client_context(version)
        context.set_alpn_protocols(["http/1.1"])
        clients.append(connect_tls(server, context, suppress_ragged_eofs=False))
        clients[-1].sendall(REQUEST.encode())
        return clients[-1], run_until(lambda: stolen).pop()

    yield steal
    for client in clients:
        client.close()


@pytest.mark.parametrize("version", VERSIONS)
def test_a_stolen_stream_is_a_tls_connection(steal, server, version):
    _client, stream = steal(version)
    assert isinstance(stream, Gio.TlsServerConnection)
    assert stream.get_certificate() == server.get_tls_certificate()
    assert stream.get_protocol_version().value_nick == {VERSIONS[0]: "tls-1-2", VERSIONS[1]: "tls-1-3"}[version]
    assert stream.get_ciphersuite_name().startswith("TLS_")
    assert stream.get_negotiated_protocol() == "http/1.1"
    assert stream.props.advertised_protocols == ["http/1.1", "http/1.0"]
    assert (stream.get_peer_certificate(), stream.get_database(), stream.get_interaction()) == (None, None, None)
    assert stream.props.authentication_mode == Gio.TlsAuthenticationMode.NONE
    assert stream.props.base_io_stream.get_socket().is_connected()
    assert not stream.get_require_close_notify()


def test_a_stolen_stream_moves_more_than_the_socket_holds(steal):
    client, stream = steal()
    data, written = os.urandom(1 << 20) * 8, []
    splice = Gio.OutputStreamSpliceFlags.CLOSE_TARGET
    source = Gio.MemoryInputStream.new_from_bytes(GLib.Bytes(data))
    stream.get_output_stream().splice_async(source, splice, 0, None, lambda *done: written.append(done[1]))
    while GLib.MainContext.default().iteration(False):
        pass
    assert read_to_end(client) == data
    assert stream.get_output_stream().splice_finish(run_until(lambda: written)[0]) == len(data)


@pytest.mark.parametrize("engine", ["rustls"], indirect=True)  # gio's source misses the rest of a record.
def test_a_stolen_stream_is_readable_while_a_record_is_half_read(steal):
    client, stream = steal()
    source, pieces = stream.get_input_stream(), []
    assert not source.is_readable()
    watch = source.create_source(None)
    watch.set_callback(lambda *_: pieces.append(source.read_bytes(1).get_data()) or len(pieces) < 3)
    watch.attach(None)
    client.sendall(b"abcd")
    run_until(lambda: len(pieces) == 3)
    assert source.is_readable()
    pieces.append(source.read_bytes_finish(wait_for_result(source.read_bytes_async, 9, 0, None)).get_data())
    assert pieces == [b"a", b"b", b"c", b"d"]


def test_a_blocking_read_of_a_stolen_stream_can_be_cancelled(steal):
    _client, stream = steal()
    cancellable = Gio.Cancellable()
    GLib.idle_add(cancellable.cancel)
    with pytest.raises(GLib.Error) as failure:
        in_thread(stream.get_input_stream().read_bytes, 1, cancellable)
    assert failure.value.matches(Gio.io_error_quark(), Gio.IOErrorEnum.CANCELLED)


def test_a_stolen_stream_can_require_an_orderly_end(steal):
    client, stream = steal()
    stream.set_require_close_notify(True)
    client.shutdown(socket.SHUT_WR)
    with pytest.raises(GLib.Error) as failure:
        stream.get_input_stream().read_bytes(1)
    assert failure.value.matches(Gio.tls_error_quark(), Gio.TlsError.EOF)


@pytest.mark.parametrize("has_closed_output", [False, True])
def test_a_forged_record_is_an_error(steal, has_closed_output):
    client, stream = steal()
    if has_closed_output:
        stream.get_output_stream().close()
    os.write(client.fileno(), b"\x17\x03\x03\x00\x20" + bytes(32))
    with pytest.raises(GLib.Error) as failure:
        stream.get_input_stream().read_bytes(1)
    assert failure.value.domain == "g-tls-error-quark"


def test_a_stolen_stream_can_be_served_again(steal):
    client, stream = steal()
    schemes, inner = [], Soup.Server()
    inner.connect("request-read", lambda _server, message: schemes.append(message.get_uri().get_scheme()))
    inner.accept_iostream(stream, None, None)
    client.sendall(b"GET / HTTP/1.0\r\nHost: test\r\n\r\n")
    assert b" 404 " in in_thread(client.recv, 100)
    assert schemes == ["https"]
