"""Sending messages, on each protocol version."""

import hashlib
import os

import pytest
from client_peers import CALLS, drain, fails_with, get, read, read_blocking, record, start_all
from harness import Gio, GLib, Soup, expect_log, run_until, wait_for_result

LARGE = os.urandom(300_000) * 20
EXCHANGE = ["starting", "wrote-headers", "wrote-body", "got-headers", "got-body"]


def answer(_server, message, path, query):
    body = message.get_request_body().flatten().get_data()
    message.set_status(int((query or {}).get("status", 200)), None)
    if path == "/redirect":
        message.set_redirect(int(query["status"]), query["to"])
    elif path == "/trailers":
        message.get_response_headers().set_encoding(Soup.Encoding.CHUNKED)
        message.get_response_trailers().append("Echo", message.get_request_trailers().get_one("Sum"))
        message.get_response_body().append(body)
        message.get_response_body().complete()
    else:
        text = f"{message.get_method()} {hashlib.md5(body).hexdigest() if body else 'nothing'}".encode()
        message.set_response("text/plain", Soup.MemoryUse.COPY, LARGE if path == "/large" else text)


def sent(method, body):
    return f"{method} {hashlib.md5(body).hexdigest()}".encode()


@pytest.fixture
def url(served):
    return served(lambda server: server.add_handler(None, answer)).url("")


def pipe_of(data):
    """A stream that cannot seek."""
    reading, writing = os.pipe()
    os.write(writing, data)
    os.close(writing)
    return Gio.UnixInputStream.new(reading, True)


@pytest.mark.parametrize("call", CALLS)
def test_every_call_gives_the_body_and_the_same_signals(session, url, version, call):
    message = get(url + "/large")
    heard = record(message, *EXCHANGE, "restarted", "finished")
    session.connect("request-queued", lambda *_: heard.append("queued"))
    session.connect("request-unqueued", lambda *_: heard.append("unqueued"))
    assert call(session, message) == LARGE
    assert heard == ["queued", *EXCHANGE, "finished", "unqueued"]
    assert (message.get_status(), message.get_reason_phrase(), message.get_http_version()) == (200, "OK", version)


@pytest.mark.parametrize("status", [299, 429, 999])
def test_any_status_is_a_number(session, url, status):
    message = get(f"{url}/?status={status}")
    read(session, message)
    assert message.get_status() == status
    assert (message.get_status() == Soup.Status.TOO_MANY_REQUESTS) == (status == 429)


@pytest.mark.parametrize("call", [read, read_blocking])
@pytest.mark.parametrize("kind", ["bytes", "sized file", "unsized file", "expectant bytes"])
def test_a_large_body_is_uploaded_with_progress(session, url, tmp_path, call, kind):
    message, progress = Soup.Message.new("PUT", url), []
    (tmp_path / "body").write_bytes(LARGE)
    if "file" in kind:
        stream = Gio.File.new_for_path(str(tmp_path / "body")).read()
        message.set_request_body(None, stream, len(LARGE) if kind == "sized file" else -1)
    else:
        message.set_request_body_from_bytes(None, GLib.Bytes(LARGE))
    if "expectant" in kind:
        message.get_request_headers().set_expectations(Soup.Expectation.CONTINUE)
    heard = record(message, "got-informational")
    message.connect("wrote-body-data", lambda _message, size: progress.append(size))
    assert call(session, message) == sent("PUT", LARGE)
    assert sum(progress) == len(LARGE) and len(progress) > 10
    assert len(heard) == ("expectant" in kind)


def test_a_body_shorter_than_promised_is_an_error(session, url):
    message = Soup.Message.new("PUT", url)
    message.set_request_body(None, pipe_of(b"four"), 5)
    with fails_with(Gio.IOErrorEnum.PARTIAL_INPUT):
        read(session, message)


def test_trailers_go_both_ways(session, url):
    message = Soup.Message.new("POST", url + "/trailers")
    message.set_request_body(None, pipe_of(b"data"), -1)
    message.connect("wrote-body-data", lambda *_: message.get_request_trailers().replace("Sum", "42"))
    assert read(session, message) == b"data"
    assert message.get_response_trailers().get_one("Echo") == "42"


def test_chunks_and_metrics_add_up_to_the_body(session, url):
    message, chunks, sizes = get(url + "/redirect?status=302&to=/large"), [], []
    message.add_flags(Soup.MessageFlags.COLLECT_METRICS)
    message.connect("got-chunk", lambda _message, chunk: chunks.append(chunk.get_data()))
    message.connect("got-body-data", lambda _message, size: sizes.append(size))
    read(session, message)
    metrics = message.get_metrics()
    assert b"".join(chunks) == LARGE
    assert metrics.get_response_body_size() == len(LARGE) <= metrics.get_response_body_bytes_received()
    assert sum(sizes) >= metrics.get_response_body_bytes_received()
    times = [metrics.get_fetch_start(), metrics.get_request_start(), metrics.get_response_start()]
    assert 0 < times[0] <= times[1] <= times[2] <= metrics.get_response_end()


@pytest.mark.parametrize(
    ("method", "status", "expected"),
    [
        ("POST", 301, b"GET nothing"),
        ("PUT", 302, b"GET nothing"),
        ("PUT", 303, b"GET nothing"),
        ("PROPFIND", 307, sent("PROPFIND", b"data")),
        ("GET", 308, sent("GET", b"data")),
        ("PUT", 301, b""),
        ("POST", 307, b""),
    ],
)
def test_redirects_keep_libsoups_method_rules(session, url, method, status, expected):
    message = Soup.Message.new(method, f"{url}/redirect?status={status}&to=/")
    stream = Gio.MemoryInputStream.new_from_bytes(GLib.Bytes(b"--data"))
    stream.skip(2)
    message.set_request_body("text/plain", stream, 4)
    assert read(session, message) == expected
    assert message.get_status() == (200 if expected else status)


def test_a_body_that_cannot_be_sent_again_is_not_sent_empty(session, url):
    message = Soup.Message.new("PROPFIND", url + "/redirect?status=307&to=/")
    message.set_request_body(None, pipe_of(b"data"), -1)
    with fails_with(Gio.IOErrorEnum.NOT_SUPPORTED):
        read(session, message)


def test_a_stream_read_to_its_length_and_closed_keeps_its_connection(session, url):
    first, second = get(url), get(url)
    heard = record(first, "got-body", "finished")
    stream = session.send(first)
    assert stream.read_bytes(len(b"GET nothing")).get_data() == b"GET nothing"
    assert stream.close_finish(wait_for_result(stream.close_async, 0, None))
    read(session, second)
    assert heard[-1:] == ["finished"] and first.get_connection_id() == second.get_connection_id()


def test_a_stream_can_be_polled_without_a_main_loop(session, url):
    stream, size = session.send(get(url + "/large")), 0
    assert stream.can_poll()
    while size < len(LARGE):
        if stream.is_readable():
            size += stream.skip(1 << 20)
    assert (size, drain(stream)) == (len(LARGE), b"")


def test_after_the_headers_only_the_reads_cancellable_and_abort_count(session, url):
    cancellable = Gio.Cancellable()
    stream = session.send(get(url + "/large"), cancellable)
    cancellable.cancel()
    with fails_with(Gio.IOErrorEnum.CANCELLED):
        stream.read_bytes(10, cancellable)
    assert stream.read_bytes(10).get_data() == LARGE[:10]
    session.abort()
    with fails_with(Gio.IOErrorEnum.CANCELLED):
        drain(stream)
    assert read(session, get(url)) == b"GET nothing"


def test_a_failed_splice_leaves_a_replaced_file_as_it_was(session, url, tmp_path):
    (tmp_path / "file").write_text("old")
    output = Gio.File.new_for_path(str(tmp_path / "file")).replace(None, False, 0)
    message, cancellable = get(url + "/large"), Gio.Cancellable()
    message.connect("got-chunk", lambda *_: cancellable.cancel())
    with fails_with(Gio.IOErrorEnum.CANCELLED):
        session.send_and_splice(message, output, Gio.OutputStreamSpliceFlags.CLOSE_TARGET, cancellable)
    assert output.is_closed() and (tmp_path / "file").read_text() == "old"


def test_waiting_messages_go_by_priority(new_session, url):
    session, started = new_session(max_conns=1), []
    messages = [get(url) for _ in range(4)]
    for number, (message, priority) in enumerate(zip(messages, [1, 3, 2, 2], strict=True)):
        message.set_force_http1(True)
        message.set_priority(Soup.MessagePriority(priority))
        message.connect("starting", lambda _message, number=number: started.append(number))
    messages[1].connect("starting", lambda _message: messages[0].set_priority(Soup.MessagePriority.VERY_HIGH))
    outcomes = start_all(session, messages)
    run_until(lambda: len(outcomes) == 4)
    assert started == [1, 0, 2, 3]


def test_a_subclass_hears_of_each_message(certificates, url):
    heard = []

    class Subclass(Soup.Session):
        def do_request_queued(self, message):
            heard.append(message.get_status())

        def do_request_unqueued(self, message):
            heard.append(message.get_status())

    read(Subclass(tls_database=certificates.database(), proxy_resolver=None), get(url))
    assert heard == [0, 200]


def test_text_cannot_break_out_of_the_request_line():
    message = get("http://example.org/a b\r\nX: y")
    assert message.get_uri().get_path() == "/a%20b%0D%0AX:%20y"
    with expect_log("not a token"):
        message.set_method("GET / HTTP/1.1\r\nX:")
    assert message.get_method() == "GET"


def test_a_closed_request_body_is_not_read(session, origin):
    message = Soup.Message.new("PUT", origin(lambda reply: reply.whole(200)).url)
    stream = Gio.MemoryInputStream.new_from_bytes(GLib.Bytes(b"data"))
    message.set_request_body(None, stream, 4)
    stream.close()
    with fails_with(Gio.IOErrorEnum.CLOSED):
        read(session, message)


def test_a_closed_target_is_not_written(session, origin):
    message, target = get(origin(lambda reply: reply.whole(200, b"ok")).url), Gio.MemoryOutputStream.new_resizable()
    target.close()
    with fails_with(Gio.IOErrorEnum.CLOSED):
        session.send_and_splice(message, target, Gio.OutputStreamSpliceFlags.NONE)
    assert target.get_data_size() == 0
