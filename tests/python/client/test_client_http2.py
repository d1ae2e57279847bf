"""What only HTTP/2 does: sharing, flow control and retries. Against scripted peers, nginx and nghttpd."""

import contextlib
import hashlib
import os
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor

import h2.events
import pytest
from client_peers import drain, fails_with, get, read, read_blocking, record, speak_http, start_all
from h2.errors import ErrorCodes
from h2.settings import SettingCodes
from harness import TIMEOUT, Gio, GLib, Soup, in_thread, run_until, wait_for_result
from harness.wire import http2_frame

LARGE = os.urandom(1 << 20) * 12


def ok(reply):
    reply.whole(200, b"ok")


@pytest.fixture
def peer(scripted):
    return lambda *handlers: scripted(speak_http(*handlers), ["h2", "http/1.1"])


def test_messages_that_start_together_share_one_connection(session, peer):
    server = peer(ok)
    outcomes = start_all(session, [Soup.Message.new(method, server.url) for method in ["GET", "POST"] * 150])
    run_until(lambda: len(outcomes) == 300)
    assert (outcomes, len(server.accepted)) == ([b"ok"] * 300, 1)


def test_force_http1_keeps_a_message_off_the_shared_connection(session, peer):
    url, versions = peer(ok).url, []
    for forced in [False, True, False]:
        message = get(url)
        message.set_force_http1(forced)
        read(session, message)
        versions.append((message.get_http_version() == Soup.HTTPVersion.HTTP_2_0, message.get_connection_id()))
    assert versions == [(True, 1), (False, 2), (True, 1)]


@pytest.mark.parametrize("padding", [0, 40_000])
def test_a_target_goes_out_as_it_does_over_http1(session, peer, padding):
    def answer(reply):
        reply.whole(200, hashlib.md5(reply.path.encode()).digest() + reply.headers["x"].encode())

    url, targets = peer(answer).url, ["/", '/a"<b>`?q="<c>`%3C' + "d" * padding, "/plain", "/?`"]
    read(session, message_with_field(url, "first"))
    messages = [message_with_field(url + target, "same") for target in targets]
    outcomes = start_all(session, messages)
    run_until(lambda: len(outcomes) == 4)
    assert set(outcomes) == {hashlib.md5(target.encode()).digest() + b"same" for target in targets}
    assert {message.get_connection_id() for message in messages} == {1}


def message_with_field(url, value):
    message = get(url)
    message.get_request_headers().append("X", value)
    return message


def test_the_priority_is_sent_and_the_host_becomes_the_authority(session, peer):
    message = get(peer(lambda reply: reply.whole(200, repr(sorted(reply.headers.items())).encode())).url)
    message.set_priority(Soup.MessagePriority.VERY_HIGH)
    message.get_request_headers().append("Host", "other")
    fields = read(session, message).decode()
    assert "('priority', 'u=1')" in fields and "(':authority', 'other')" in fields and "'host'" not in fields


def refuse(code):
    def refusal(reply):
        reply.h2.reset_stream(reply.stream, code)

    return refusal


@pytest.mark.parametrize(
    ("refusal", "connection", "is_http2"),
    [
        (refuse(ErrorCodes.REFUSED_STREAM), 1, True),
        (refuse(ErrorCodes.HTTP_1_1_REQUIRED), 2, False),
        (lambda reply: reply.h2.close_connection(last_stream_id=0), 2, True),
        (lambda reply: reply.whole(421), 2, True),
    ],
    ids=["refused", "http/1.1 required", "goaway", "misdirected"],
)
def test_even_a_post_is_repeated_when_the_server_did_nothing_with_it(session, peer, refusal, connection, is_http2):
    answers = [ok, refusal]
    message = Soup.Message.new("POST", peer(lambda reply: answers.pop()(reply)).url)
    heard = record(message, "restarted")
    assert (read(session, message), heard, message.get_connection_id()) == (b"ok", ["restarted"], connection)
    assert (message.get_http_version() == Soup.HTTPVersion.HTTP_2_0) == is_http2


@pytest.mark.parametrize(
    "refusal", [refuse(ErrorCodes.REFUSED_STREAM), lambda reply: reply.h2.close_connection(last_stream_id=0)]
)
def test_a_server_that_refuses_everything_is_given_up_on(session, peer, refusal):
    message = get(peer(refusal).url)
    heard = record(message, "restarted")
    with fails_with(Gio.IOErrorEnum.FAILED):
        read(session, message)
    assert len(heard) == 20


def allow_streams(reply, count):
    reply.h2.update_settings({SettingCodes.MAX_CONCURRENT_STREAMS: count})


def go_away_after(reply):
    """h2's own call would end the connection."""
    reply.connection.send(b"\0\0\x08\x07\0\0\0\0\0" + reply.stream.to_bytes(4, "big") + bytes(4))


@pytest.mark.parametrize("change", [lambda reply: allow_streams(reply, 2), go_away_after], ids=["settings", "goaway"])
def test_a_message_that_waits_for_a_stream_hears_of_a_change(session, peer, change):
    is_waiting = threading.Event()

    def answer(reply):
        if reply.path != "/endless":
            return ok(reply)
        allow_streams(reply, 1)
        reply.head(200)
        is_waiting.wait(TIMEOUT)
        return change(reply)

    url = peer(answer).url
    endless = session.send_finish(wait_for_result(session.send_async, get(url + "/endless"), 0, None))
    GLib.idle_add(is_waiting.set)
    # Other calls look again by themselves, once, after some seconds.
    assert session.preconnect_finish(wait_for_result(session.preconnect_async, get(url), 0, None))
    endless.close()


def test_a_connection_whose_body_timed_out_is_not_used_again(new_session, peer):
    session, url = new_session(timeout=1), peer(lambda reply: ok(reply) if reply.path == "/" else reply.head(200)).url
    with fails_with(Gio.IOErrorEnum.TIMED_OUT):
        read(session, get(url + "/silent"))
    message = get(url)
    assert (read(session, message), message.get_connection_id()) == (b"ok", 2)


def test_a_body_is_rewound_only_after_the_read_that_a_challenge_interrupted(session, peer, tmp_path):
    replies, challenge = [], [("www-authenticate", 'Basic realm="r"')]
    url = peer(
        replies.append,
        lambda event: isinstance(event, h2.events.StreamEnded) and replies.pop().whole(401, b"", challenge),
    ).url
    (tmp_path / "body").write_bytes(b"data")
    stream, message = Gio.File.new_for_path(str(tmp_path / "body")).read(), Soup.Message.new("PUT", url)

    def authenticate(_message, auth, retrying):
        if not retrying:
            # What a slow disk leaves behind.
            stream.set_pending()
            GLib.idle_add(stream.clear_pending)
            auth.authenticate("user", "password")

    message.set_request_body(None, stream, 4)
    message.connect("authenticate", authenticate)
    heard = record(message, "starting")
    assert (read(session, message), message.get_status(), len(heard)) == (b"", 401, 2)


def test_a_bad_stream_fails_alone(session, peer):
    def answer(reply):
        if reply.path == "/reset":
            reply.h2.reset_stream(reply.stream, ErrorCodes.INTERNAL_ERROR)
        else:
            reply.head(200, [("content-length", "1" if reply.path == "/long" else "2")])
            reply.data(b"ok", end=True)

    server = peer(answer)
    outcomes = start_all(session, [get(server.url + path) for path in ["/", "/reset", "/", "/long", "/"]])
    run_until(lambda: len(outcomes) == 5)
    reset, long = sorted(outcome.message for outcome in outcomes if outcome != b"ok")
    assert "INTERNAL_ERROR: the server reset the stream" in reset and "longer than its Content-Length" in long
    assert f"127.0.0.1:{server.port}" in reset and len(server.accepted) == 1


def send_fields(reply, fields):
    """Ends the stream, in frames of 16 KiB, as nghttp2 and Go do whatever the client allows."""
    reply.h2.streams[reply.stream].max_outbound_frame_size = 16384
    reply.h2.send_headers(reply.stream, fields, end_stream=True)


def filling(kib):
    return [(f"x-{number}", "a" * 1024) for number in range(kib)]


def test_a_large_head_may_come_in_small_frames(session, peer):
    message = get(peer(lambda reply: send_fields(reply, [(":status", "200"), *filling(240)])).url)
    read(session, message)
    assert message.get_response_headers().get_one("x-239") == "a" * 1024


@pytest.mark.parametrize(
    "excess",
    [filling(260), [("x", "a" * (300 << 10))], [("x", "a" * 4000)] * 300],
    ids=["many", "large", "repeated"],
)
def test_trailers_arrive_whole_or_fail_the_body(session, peer, excess):
    def answer(reply):
        reply.head(200)
        fields = excess if reply.path == "/excess" else filling(240)
        send_fields(reply, [*fields, ("x-last", "1")])

    message = get(url := peer(answer).url)
    read(session, message)
    assert message.get_response_trailers().get_one("x-last") == "1"
    with fails_with(Gio.IOErrorEnum.FAILED):
        read(session, get(url + "/excess"))


def test_a_trailer_far_past_the_limit_ends_the_connection(session, peer):
    def answer(reply):
        reply.head(200)
        # The name, and a length of a mebibyte and 127 bytes.
        block = b"\0\1x\x7f\x80\x80\x40" + b"a" * ((1 << 20) + 127)
        pieces = [block[start : start + 65536] for start in range(0, len(block), 65536)]
        kinds = [(1, 1), *[(9, 0)] * (len(pieces) - 2), (9, 4)]
        reply.connection.send(
            b"".join(http2_frame(*kind, reply.stream, it) for kind, it in zip(kinds, pieces, strict=True))
        )

    with pytest.raises(GLib.Error, match="too large"):
        read(session, get(peer(answer).url))


def test_informational_responses_that_nobody_reads_do_not_pile_up(session, peer):
    held = []

    def answer(reply):
        if reply.path == "/held":
            held.append(reply)
            return
        reply.connection.send(http2_frame(1, 4, held[0].stream, b"\x08\x03103") * 3000)
        held[0].whole(200, b"held")
        reply.whole(200, b"ok")

    message = get((url := peer(answer).url) + "/held")
    heard, outcomes = record(message, "got-informational"), start_all(session, [message])
    run_until(lambda: held)
    assert read_blocking(session, get(url)) == b"ok"
    assert (run_until(lambda: outcomes), len(heard)) == ([b"held"], 2000)


@pytest.mark.parametrize("status", [204, 304])
def test_a_status_without_a_body_may_state_a_length_and_end_in_a_later_frame(session, peer, status):
    def answer(reply):
        reply.head(status, [("content-length", str(1 << 40))])
        reply.data(b"", end=True)

    message = get(peer(answer).url)
    assert (read(session, message), message.get_status()) == (b"", status)


def test_an_error_of_tls_is_reported_as_it_is(session, scripted):
    def corrupt(reply):
        socket.socket.send(reply.connection.socket, b"\x17\3\3\0\x20" + bytes(32))

    with fails_with(Gio.TlsError.MISC):
        read(session, get(scripted(speak_http(corrupt), ["h2"]).url))


def test_closing_a_stream_resets_it_at_once(session, peer):
    reset = threading.Event()
    server = peer(lambda reply: reply.head(200), lambda event: isinstance(event, h2.events.StreamReset) and reset.set())
    session.send(get(server.url)).close()
    assert reset.wait(TIMEOUT)


def test_a_blocking_call_in_a_handshakes_handler_does_not_wait_for_that_handshake(session, peer):
    url, nested = peer(ok).url, []
    message = get(url)
    message.connect("network-event", lambda *_: nested or nested.append(read_blocking(session, get(url))))
    assert (read(session, message), nested) == (b"ok", [b"ok"])


@contextlib.contextmanager
def running(command, port):
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        try:
            while process.poll() is None:
                with contextlib.suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
                    break
                threading.Event().wait(0.01)
            assert process.poll() is None
            yield f"https://127.0.0.1:{port}"
        finally:
            process.terminate()


@pytest.fixture
def site(tmp_path):
    """A directory to serve, and a free port."""
    (tmp_path / "small").write_bytes(b"ok")
    (tmp_path / "large").write_bytes(LARGE)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return tmp_path, probe.getsockname()[1]


def nginx(site, certificates, settings=""):
    root, port = site
    paths = "".join(f"{kind}_temp_path {root};" for kind in ["client_body", "proxy", "fastcgi", "uwsgi", "scgi"])
    (root / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid {root}/pid; events {{}}
        http {{ access_log {root}/log; {paths} {settings} server {{
            listen 127.0.0.1:{port} ssl http2; root {root};
            ssl_certificate {certificates.pem("server")}; ssl_certificate_key {certificates.key("server")};
            location /post {{ return 200 ok; }}
        }} }}""")
    return running(["/usr/sbin/nginx", "-e", "stderr", "-c", root / "nginx.conf"], port)


@pytest.fixture(params=["nginx", "nghttpd"])
def url(request, site, certificates):
    root, port = site
    keys = [certificates.key("server"), certificates.pem("server")]
    nghttpd = ["/usr/sbin/nghttpd", "--address=127.0.0.1", f"--htdocs={root}", str(port), *keys]
    with nginx(site, certificates) if request.param == "nginx" else running(nghttpd, port) as url:
        yield url


def test_streams_that_nobody_reads_stall_no_other(session, url):
    unread = [session.send(get(url + "/large")) for _ in range(4)]
    message = get(url + "/large")
    assert read(session, message) == LARGE
    assert (message.get_http_version(), message.get_connection_id()) == (Soup.HTTPVersion.HTTP_2_0, 1)
    assert drain(unread[0]) == LARGE


def test_threads_and_both_kinds_of_call_mix_on_one_connection(session, url):
    def work(number):
        context = GLib.MainContext()
        context.push_thread_default()
        try:
            # These stand still, on a context that is not running, during each blocking call.
            outcomes = start_all(session, [get(url + "/small") for _ in range(10)])
            messages = [get(url + "/small") for _ in range(20)]
            bodies = [[read, read_blocking][(number + turn) % 2](session, it) for turn, it in enumerate(messages)]
            run_until(lambda: len(outcomes) == 10)
            return set(bodies + outcomes), {message.get_connection_id() for message in messages}
        finally:
            context.pop_thread_default()

    read(session, get(url + "/small"))
    with ThreadPoolExecutor(6) as threads:
        assert list(threads.map(work, range(6), timeout=TIMEOUT)) == [({b"ok"}, {1})] * 6
    assert in_thread(read_blocking, session, get(url + "/large")) == LARGE


def test_none_of_1000_is_lost_or_doubled_when_nginx_goes_away_every_10(session, site, certificates):
    with nginx(site, certificates, "keepalive_requests 10;") as url:
        messages = [Soup.Message.new(["GET", "POST"][n % 2], f"{url}/post?{n}") for n in range(1000)]
        outcomes = start_all(session, messages)
        run_until(lambda: len(outcomes) == 1000, timeout=4 * TIMEOUT)
    assert outcomes == [b"ok"] * 1000
    assert len({message.get_connection_id() for message in messages}) >= 100
    served = [line.split()[6] for line in (site[0] / "log").read_text().splitlines() if "/post" in line]
    assert sorted(served) == sorted(f"/post?{n}" for n in range(1000))
