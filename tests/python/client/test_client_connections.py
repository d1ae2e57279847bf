"""The pool, and the ways to a server: proxies, TLS and Unix sockets."""

import contextlib
import re
import select
import socket
import ssl
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from client_peers import OK, Http1Reply, fails_with, get, over_tcp, read, read_blocking, record, speak_http, start_all
from harness import TIMEOUT, Gio, GLib, Soup, expect_log, in_thread, run_until, started, wait_for_result

both_calls = pytest.mark.parametrize("call", [read, read_blocking])


def ok(reply):
    reply.whole(200, b"ok")


def connection_of(session, url, method="GET", flags=0):
    message = Soup.Message.new(method, url)
    message.add_flags(Soup.MessageFlags(flags))
    assert read(session, message) == b"ok"
    return message.get_connection_id()


@over_tcp
def test_a_connection_is_reused_across_calls_and_threads(session, origin):
    server = origin(ok)
    assert read(session, get(server.url)) == read_blocking(session, get(server.url)) == b"ok"
    assert in_thread(read_blocking, session, get(server.url)) == read(session, get(server.url)) == b"ok"
    assert len(server.accepted) == 1
    assert connection_of(session, server.url, flags=Soup.MessageFlags.NEW_CONNECTION) == 2


def test_a_post_is_not_risked_on_an_idle_http1_connection(session, scripted):
    url = scripted(speak_http(ok)).url
    assert [connection_of(session, url, method) for method in ["GET", "PUT", "POST"]] == [1, 1, 2]
    assert connection_of(session, url, "POST", Soup.MessageFlags.IDEMPOTENT) <= 2


@over_tcp
def test_an_idle_connection_expires(new_session, origin):
    session, server = new_session(idle_timeout=1), origin(ok)
    read(session, get(server.url))
    assert not server.accepted[0].closed.is_set()
    assert in_thread(server.accepted[0].closed.wait, TIMEOUT)


@over_tcp
def test_abort_closes_idle_connections(session, origin):
    server = origin(ok)
    read_blocking(session, get(server.url))
    session.abort()
    assert server.accepted[0].closed.wait(TIMEOUT)


@both_calls
@over_tcp
def test_a_request_is_repeated_when_a_reused_connection_dies(session, origin, call):
    def answer(reply):
        if (reply.connection.number, reply.path) == (0, "/second"):
            raise EOFError
        ok(reply)

    server = origin(answer)
    call(session, get(server.url))
    message = get(server.url + "/second")
    heard = record(message, "restarted")
    assert (call(session, message), message.get_connection_id(), heard) == (b"ok", 2, ["restarted"])


@over_tcp
def test_a_post_that_may_have_arrived_is_not_repeated(session, origin):
    posts = []

    def answer(reply):
        if reply.method == "POST":
            posts.append(reply.path)
            raise EOFError
        ok(reply)

    server = origin(answer)
    read(session, get(server.url))
    with fails_with(Gio.IOErrorEnum.PARTIAL_INPUT):
        read(session, Soup.Message.new("POST", server.url))
    assert posts == ["/"]


def test_bytes_past_a_response_are_never_taken_for_the_next(session, scripted):
    def script(connection):
        connection.read_head()
        connection.send(OK + OK.replace(b"ok", b"no"))
        connection.wait_for_close()

    url = scripted(script).url
    assert [connection_of(session, url) for _ in range(2)] == [1, 2]


def test_a_late_body_after_a_head_request_does_not_fail_the_next(session, scripted):
    def script(connection):
        if connection.read_head().startswith(b"HEAD"):
            connection.send(OK.removesuffix(b"ok"))
            connection.read_head()
            connection.send(b"ok")
        connection.send(OK)
        connection.wait_for_close()

    url = scripted(script).url
    assert (read(session, Soup.Message.new("HEAD", url)), read(session, get(url))) == (b"", b"ok")


def test_the_limits_hold_and_idle_connections_make_room(new_session, scripted):
    session, servers = new_session(max_conns=3, max_conns_per_host=2), [scripted(speak_http(ok)) for _ in range(4)]
    messages, active, peaks = [get(server.url) for server in servers for _ in range(20)], [], []

    def started(message):
        active.append(message.get_uri().get_port())
        peaks.append((len(active), active.count(active[-1])))

    for message in messages:
        message.connect("starting", started)
        message.connect("finished", lambda message: active.remove(message.get_uri().get_port()))
    outcomes = start_all(session, messages)
    run_until(lambda: len(outcomes) == 80)
    assert outcomes == [b"ok"] * 80
    assert [max(counts) for counts in zip(*peaks, strict=True)] == [3, 2]


def test_a_blocking_call_does_not_wait_for_connections_that_its_own_thread_holds(session, scripted):
    url = scripted(speak_http(ok)).url
    unread = [session.send(get(url)) for _ in range(session.get_max_conns_per_host())]
    assert read_blocking(session, get(url)) == b"ok"
    assert [stream.read_bytes(9).get_data() for stream in unread] == [b"ok", b"ok"]


def test_a_preconnected_connection_serves_the_next_message(session, origin):
    server = origin(ok)
    for _ in range(2):
        assert session.preconnect_finish(wait_for_result(session.preconnect_async, get(server.url), 0, None))
    message = get(server.url)
    heard = record(message, "network-event")
    assert (read_blocking(session, message), heard, len(server.accepted)) == (b"ok", [], 1)


@over_tcp
def test_a_message_waits_for_a_preconnect_in_progress(session, origin):
    server = origin(ok)
    session.preconnect_async(get(server.url), 0, None, None)
    assert connection_of(session, server.url) == len(server.accepted) == 1


def test_a_slow_response_that_keeps_coming_does_not_time_out(new_session, origin):
    def answer(reply):
        reply.head(200, [("content-length", "3")])
        for last in [False, False, True]:
            threading.Event().wait(0.4)
            reply.data(b"x", end=last)

    assert read(new_session(timeout=1), get(origin(answer).url)) == b"xxx"


def test_a_refusal_during_an_upload_is_the_response(session, origin):
    def answer(reply):
        reply.whole(413, b"too much")
        if type(reply) is Http1Reply:
            raise EOFError

    message = Soup.Message.new("PUT", origin(answer).url)
    message.set_request_body_from_bytes(None, GLib.Bytes(bytes(32 << 20)))
    assert (read(session, message), message.get_status()) == (b"too much", 413)


def test_a_body_goes_out_when_the_server_ignores_the_expectation(session, scripted):
    def script(connection):
        connection.read_until(b"\r\n\r\ndata")
        connection.send(OK)

    message = Soup.Message.new("PUT", scripted(script).url)
    message.set_request_body_from_bytes(None, GLib.Bytes(b"data"))
    message.get_request_headers().set_expectations(Soup.Expectation.CONTINUE)
    assert read(session, message) == b"ok"


def echo_head(connection):
    connection.send(b"HTTP/1.0 200 OK\r\n\r\n" + connection.read_head())


def test_a_request_can_be_http_1_0(session, scripted):
    message = get(scripted(echo_head, ["h2", "http/1.1"]).url + "/a?b#c")
    message.set_http_version(Soup.HTTPVersion.HTTP_1_0)
    assert read(session, message).startswith(b"GET /a?b HTTP/1.0\r\n")


def test_connections_come_from_the_local_address(new_session, scripted):
    server = scripted(speak_http(lambda reply: reply.whole(200, reply.connection.socket.getpeername()[0].encode())))
    session = new_session(local_address=Gio.InetSocketAddress.new_from_string("127.0.0.2", 0))
    assert read(session, get(server.url)) == b"127.0.0.2"


def relay(connection, port):
    with socket.create_connection(("127.0.0.1", port)) as server:
        while True:
            for end in select.select([server, connection.socket], [], [])[0]:
                if not (data := end.recv(1 << 16)):
                    return
                (connection.socket if end is server else server).sendall(data)


def through(new_session, proxy, scheme="http"):
    return new_session(proxy_resolver=Gio.SimpleProxyResolver.new(f"{scheme}://127.0.0.1:{proxy.port}", None))


@over_tcp
def test_a_new_proxy_is_not_bypassed_on_the_connection_of_an_earlier_message(session, scripted, origin):
    url, proxy = origin(ok).url, scripted(speak_http(lambda reply: reply.whole(403)))
    first = get(url)
    first.connect("network-event", lambda *_: session.set_proxy_resolver(Gio.SimpleProxyResolver.new(proxy.url, None)))
    earlier = start_all(session, [first])
    assert run_until(lambda: earlier) == [b"ok"]
    message = get(url)
    assert (read(session, message), message.get_status()) == (b"", 403)


def test_blocked_threads_do_not_wait_for_each_others_connections(session, scripted):
    url, both = scripted(speak_http(ok)).url, threading.Barrier(2, timeout=TIMEOUT)

    def work():
        unread = session.send(get(url))
        both.wait()
        body = read_blocking(session, get(url))
        unread.close()
        return body

    with ThreadPoolExecutor(1) as thread:
        other = thread.submit(work)
        try:
            assert (in_thread(work), other.result(TIMEOUT)) == (b"ok", b"ok")
        finally:
            session.abort()


def test_what_came_during_a_pause_longer_than_the_timeout_is_read(new_session, origin):
    has_looked = threading.Event()

    def answer(reply):
        reply.head(200, [("content-length", "2")])
        has_looked.wait(TIMEOUT)
        reply.data(b"ok", end=True)

    stream = new_session(timeout=1).send(get(origin(answer).url))
    assert not stream.is_readable()
    has_looked.set()
    threading.Event().wait(1.1)  # The pause is what is tested.
    assert stream.read_bytes(2).get_data() == b"ok"


def test_a_proxy_gets_the_whole_uri_without_its_credentials(new_session, scripted):
    head = read(through(new_session, scripted(echo_head)), get("http://user:secret@example.invalid:81/a?b#c"))
    assert head.startswith(b"GET http://example.invalid:81/a?b HTTP/1.1\r\n")


@both_calls
@pytest.mark.parametrize("protocol", ["h2", "http/1.1"])
def test_a_tunnel_hides_the_request_from_the_proxy(new_session, scripted, call, protocol):
    server, heads = scripted(speak_http(ok), [protocol]), []

    def proxy(connection):
        heads.append(connection.read_head())
        connection.send(b"HTTP/1.1 200 Connected\r\n\r\n")
        relay(connection, server.port)

    session, message = through(new_session, scripted(proxy)), get(server.url + "/secret")
    message.get_request_headers().append("Cookie", "secret=1")
    session.add_feature(jar := Soup.CookieJar())
    jar.set_cookie(message.get_uri(), "secret=2")
    assert call(session, message) == call(session, message) == b"ok"
    assert (message.get_http_version() == Soup.HTTPVersion.HTTP_2_0) == (protocol == "h2")
    assert len(heads) == 1 and heads[0].startswith(f"CONNECT 127.0.0.1:{server.port} HTTP/1.1\r\n".encode())
    assert b"secret" not in heads[0]


def test_a_refused_tunnel_gives_its_status_and_nothing_that_could_pass_for_the_servers(new_session, scripted):
    proxy = scripted(speak_http(lambda reply: reply.whole(302, b"forged", [("location", "/elsewhere")])))
    message = get("https://example.invalid/")
    assert read(through(new_session, proxy), message) == b""
    assert (message.get_status(), message.get_response_headers().get_one("Location")) == (302, None)


@both_calls
@over_tcp
def test_socks_carries_both_protocols(new_session, scripted, origin, version, call):
    server = origin(ok)

    def proxy(connection):
        connection.read(connection.read(2)[1])
        connection.send(b"\x05\x00")
        assert connection.read(10) == b"\x05\x01\x00\x01\x7f\x00\x00\x01" + server.port.to_bytes(2, "big")
        connection.send(b"\x05\x00\x00\x01" + bytes(6))
        relay(connection, server.port)

    socks, message = scripted(proxy), get(server.url)
    assert call(through(new_session, socks, "socks5"), message) == b"ok"
    assert (message.get_http_version(), len(socks.accepted)) == (version, 1)


@both_calls
def test_an_unknown_certificate_needs_the_programs_consent(new_session, scripted, call):
    session, message = new_session(tls_database=None), get(scripted(speak_http(ok), ["h2"]).url)
    with fails_with(Gio.TlsError.BAD_CERTIFICATE):
        call(session, message)
    assert message.get_tls_peer_certificate_errors() == Gio.TlsCertificateFlags.UNKNOWN_CA
    message.connect("accept-certificate", lambda *_: True)
    assert call(session, message) == b"ok"
    # This handshake resumes the last one's TLS session.
    with fails_with(Gio.TlsError.BAD_CERTIFICATE):
        call(new_session(tls_database=None), get(message.get_uri().to_string()))


def test_consent_is_asked_on_the_messages_thread_also_between_two_iterations(new_session, scripted):
    url, threads = scripted(speak_http(ok), ["h2"]).url, []
    for _ in range(20):
        message = get(url)
        message.connect("accept-certificate", lambda *_: threads.append(threading.current_thread()))
        outcomes = start_all(new_session(tls_database=None), [message])
        while not outcomes:
            GLib.MainContext.default().iteration(False)
    assert threads == [threading.current_thread()] * 20


@both_calls
def test_consent_holds_when_the_server_renegotiates(new_session, certificates, call):
    keys = ["-cert", certificates.pem("server"), "-key", certificates.key("server")]
    command = ["openssl", "s_server", "-msg", "-tls1_2", "-accept", "127.0.0.1:0", *keys]
    with started(*command, stdin=subprocess.PIPE, bufsize=1) as server:

        def next_line(pattern):
            return next(line for line in server.stdout if re.search(pattern, line))

        message = get("https://" + in_thread(next_line, "^ACCEPT").split()[1])
        message.connect("accept-certificate", lambda *_: True)

        def answer():
            next_line("^GET")
            server.stdin.write("r\n")
            assert "Finished" in next_line(">>>.*Finished|Alert|ERROR")
            server.stdin.write(OK.decode())

        # A caller that owns its context, as any callback does, leaves gio nowhere else to ask.
        with ThreadPoolExecutor() as pool, contextlib.ExitStack() as stack:
            stack.callback(server.kill)
            GLib.MainContext.default().acquire()
            stack.callback(GLib.MainContext.default().release)
            pool.submit(answer)
            try:
                assert call(new_session(tls_database=None, timeout=TIMEOUT), message) == b"ok"
            except GLib.Error as error:
                if "Rehandshake was requested" not in error.message:
                    raise
                pytest.skip("this TLS backend does not renegotiate")


def accept_socks(connection):
    """Answers a SOCKS5 client as if its connection were made, and returns the address that it asked for."""
    connection.read(connection.read(2)[1])
    connection.send(b"\5\0")
    family, size = {1: (socket.AF_INET, 4), 4: (socket.AF_INET6, 16)}[connection.read(4)[3]]
    address = socket.inet_ntop(family, connection.read(size + 2)[:size])
    connection.send(b"\5\0\0\1" + bytes(6))
    return address


def has_ipv6_loopback():
    with contextlib.suppress(OSError), socket.create_server(("::1", 0), family=socket.AF_INET6):
        return True
    return False


def test_a_proxy_is_given_an_address_without_its_zone(new_session, scripted):
    def socks(connection):
        asked = accept_socks(connection)
        speak_http(lambda reply: reply.whole(200, asked.encode()))(connection)

    proxy = scripted(socks)
    assert read(through(new_session, proxy, "socks5"), get(f"http://[::1%25lo]:{proxy.port}/")) == b"::1"


@pytest.mark.skipif(not has_ipv6_loopback(), reason="loopback has no IPv6 address")
def test_a_direct_connection_keeps_its_zone(new_session):
    session, zones = new_session(proxy_resolver=Gio.SimpleProxyResolver()), []

    def note(_message, event, connection):
        if event == Gio.SocketClientEvent.CONNECTING:
            zones.append(connection.get_remote_address().get_scope_id())

    with socket.create_server(("::1", 0), family=socket.AF_INET6) as listener:
        message = get(f"http://[::1%251]:{listener.getsockname()[1]}/")
        message.connect("network-event", note)
        assert session.preconnect_finish(wait_for_result(session.preconnect_async, message, 0, None))
    assert zones == [1]


def test_a_host_without_an_ascii_form_does_not_reach_the_proxy(new_session, scripted):
    proxy = scripted(lambda connection: accept_socks(connection) and speak_http(ok)(connection))
    message = get(proxy.url)
    with expect_log("host"):
        message.set_uri(GLib.Uri.build(GLib.UriFlags.NONE, "http", None, "\ufffd", -1, "/", None, None))
        assert read(through(new_session, proxy, "socks5"), message) == b"ok"


def test_a_very_long_timeout_does_not_wrap_around(new_session, scripted):
    def socks(connection):
        accept_socks(connection)
        speak_http(ok)(connection)

    proxy = scripted(socks)
    session = through(new_session, proxy, "socks5")
    session.set_timeout(1 << 26)  # In microseconds, a multiple of 2 ** 32.
    assert read(session, get(proxy.url)) == b"ok"


def tell_of_certificate(reply):
    reply.whole(200, b"shown" if reply.connection.socket.getpeercert() else b"none")


@pytest.fixture(params=["h2", "http/1.1"])
def asks_for_certificate(request, scripted, certificates):
    """The URL of a server that tells whether it was shown one."""
    server = scripted(speak_http(tell_of_certificate), [request.param])
    server.tls.verify_mode, server.tls.num_tickets = ssl.CERT_OPTIONAL, 0
    server.tls.load_verify_locations(certificates.ca)
    return server.url


@pytest.mark.parametrize(
    ("call", "when"), [(read, "before"), (read, "now"), (read, "later"), (read_blocking, "now"), (read, "never")]
)
def test_a_client_certificate_is_asked_for_on_the_messages_thread(
    session, certificates, asks_for_certificate, call, when
):
    message, threads = get(asks_for_certificate), []

    def give():
        message.set_tls_client_certificate(certificates.load("client"))

    def asked(*_):
        threads.append(threading.current_thread())
        {"now": give, "later": lambda: GLib.idle_add(give), "never": lambda: None}[when]()
        return when != "never"

    if when == "before":
        give()
    message.connect("request-certificate", asked)
    assert call(session, message) == (b"none" if when == "never" else b"shown")
    assert threads == ([] if when == "before" else [threading.current_thread()])


@pytest.mark.parametrize(("host", "seen"), [("127.0.0.1", b"shown"), ("localhost", b"none")])
def test_a_redirect_to_another_host_drops_the_certificate(
    session, certificates, scripted, asks_for_certificate, host, seen
):
    target = asks_for_certificate.replace("127.0.0.1", host)
    message = get(scripted(speak_http(lambda reply: reply.whole(302, fields=[("location", target)]))).url)
    message.set_tls_client_certificate(certificates.load("client"))
    assert read(session, message) == seen


def test_a_message_that_waits_for_a_certificate_can_be_cancelled(session, asks_for_certificate):
    message, cancellable = get(asks_for_certificate), Gio.Cancellable()
    message.connect("request-certificate", lambda *_: bool(GLib.idle_add(cancellable.cancel)))
    with fails_with(Gio.IOErrorEnum.CANCELLED):
        read(session, message, cancellable)


def test_a_preconnect_does_not_answer_for_the_message_with_the_certificate(session, certificates, asks_for_certificate):
    session.preconnect_finish(wait_for_result(session.preconnect_async, get(asks_for_certificate), 0, None))
    message = get(asks_for_certificate)
    message.set_tls_client_certificate(certificates.load("client"))
    assert read(session, message) == b"shown"


def test_the_sessions_interaction_is_asked_in_place_of_the_message(new_session, certificates, asks_for_certificate):
    class Interaction(Gio.TlsInteraction):
        def do_request_certificate(self, connection, _flags, _cancellable):
            connection.set_certificate(certificates.load("client"))
            return Gio.TlsInteractionResult.HANDLED

    assert read(new_session(tls_interaction=Interaction()), get(asks_for_certificate)) == b"shown"


@pytest.mark.parametrize("protocol", ["h2", "http/1.1"])
def test_another_session_does_not_resume_with_the_certificate_that_one_was_asked_for(
    new_session, scripted, certificates, protocol
):
    server = scripted(speak_http(tell_of_certificate), [protocol])
    server.tls.verify_mode = ssl.CERT_OPTIONAL
    server.tls.load_verify_locations(certificates.ca)

    def give(message, _connection):
        message.set_tls_client_certificate(certificates.load("client"))
        return True

    for _ in range(2):
        message = get(server.url)
        message.connect("request-certificate", give)
        assert read(new_session(), message) == b"shown"
        assert read(new_session(), get(server.url)) == b"none"
