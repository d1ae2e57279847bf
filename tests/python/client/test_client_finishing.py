"""When a message whose body is a stream finishes, and at which priority its work runs."""

from pathlib import Path

import pytest
from client_peers import drain, get, read_blocking, record, speak_http, start_all
from harness import Gio, GLib, Soup, compile_c, in_thread, run, run_until, wait_for_result


def ok(reply):
    reply.whole(200, b"ok")


def send_async(session, message):
    return session.send_finish(wait_for_result(session.send_async, message, 0, None))


def drain_async(stream, priority=GLib.PRIORITY_LOW):
    def piece():
        return stream.read_bytes_finish(wait_for_result(stream.read_bytes_async, 99, priority, None)).get_data()

    return b"".join(iter(piece, b""))


def buffered(stream):
    return Gio.DataInputStream.new(stream)


def converted(stream):
    return Gio.ConverterInputStream.new(stream, Gio.CharsetConverter.new("utf-8", "latin1"))


@pytest.mark.parametrize("wrap", [lambda stream: stream, buffered, converted])
def test_a_finished_handler_may_close_a_stream_that_was_read_to_its_end(session, origin, wrap):
    message = get(origin(ok).url)
    stream = wrap(send_async(session, message))
    message.connect("finished", lambda _message: stream.close())
    heard = record(message, "got-body", "finished")
    assert drain_async(stream) == b"ok"
    run_until(stream.is_closed)
    assert heard == ["got-body", "finished"]


def test_a_blocking_read_of_the_end_needs_no_main_loop_to_finish(session, origin):
    message = get(origin(ok).url)
    stream = session.send(message)
    message.connect("finished", lambda _message: stream.close())
    assert drain(stream) == b"ok" and stream.is_closed()


def test_the_callback_of_the_last_read_comes_before_finished(session, origin):
    message = get(origin(ok).url)
    heard, stream = record(message, "finished"), send_async(session, message)
    assert stream.read_bytes(2).get_data() == b"ok"
    stream.read_bytes_async(99, GLib.PRIORITY_LOW, None, lambda *_: heard.append("read"))
    run_until(lambda: len(heard) == 2)
    assert heard == ["read", "finished"]


def test_a_loop_that_is_never_idle_still_finishes_the_message(session, origin):
    message = get(origin(ok).url)
    heard, stream = record(message, "finished"), converted(send_async(session, message))
    busy = GLib.idle_add(lambda: True)
    try:
        assert drain_async(stream, GLib.PRIORITY_DEFAULT) == b"ok"
        run_until(lambda: heard)
    finally:
        GLib.source_remove(busy)


def test_a_workers_read_leaves_the_finish_to_the_thread_that_sent(session, origin):
    message, owners = get(origin(ok).url), []
    message.connect("finished", lambda _message: owners.append(GLib.MainContext.default().is_owner()))
    stream = send_async(session, message)
    assert in_thread(drain, stream) == b"ok"
    assert run_until(lambda: owners) == [True]


def test_a_body_that_was_not_read_to_its_end_has_no_got_body(session, origin):
    message = get(origin(lambda reply: reply.whole(404)).url)
    heard = record(message, "got-body", "finished")
    session.send(message).close()
    assert heard == ["finished"]


@pytest.mark.parametrize("send", [send_async, Soup.Session.send])
@pytest.mark.parametrize(
    ("status", "size", "is_early"), [(401, 9, True), (302, 9, True), (403, 9, False), (401, 2 << 20, False)]
)
def test_a_challenge_or_redirect_that_leads_nowhere_finishes_in_send(session, scripted, send, status, size, is_early):
    message = get(scripted(speak_http(lambda reply: reply.whole(status, bytes(size)))).url)
    heard = record(message, "got-body", "finished")
    stream = send(session, message)
    assert bool(heard) == is_early
    assert (drain(stream), heard) == (bytes(size), ["got-body", "finished"])


@pytest.mark.parametrize("wrap", [lambda stream: stream, buffered])
@pytest.mark.parametrize("send", [send_async, Soup.Session.send])
def test_a_collected_stream_finishes_its_message_from_the_main_loop(session, origin, send, wrap):
    message = get(origin(ok).url)
    heard = record(message, "finished")
    session.connect("request-unqueued", lambda *_: heard.append("unqueued"))
    wrap(send(session, message))
    assert heard == []
    assert run_until(lambda: heard) == ["finished", "unqueued"]


@pytest.mark.parametrize("then", ["same message", "another message", "abort"])
def test_without_a_main_loop_the_next_call_finishes_it(session, origin, then):
    url = origin(ok).url
    message = get(url)
    heard = record(message, "finished")
    session.send(message)
    if then == "abort":
        session.abort()
    else:
        assert read_blocking(session, message if then == "same message" else get(url)) == b"ok"
    assert len(heard) == 1 + (then == "same message")


def test_unrefs_blocked_buffers_and_latin1_in_c(scripted, tmp_path):
    program = compile_c(Path(__file__).with_name("client.c"), tmp_path)
    run(program, scripted(speak_http(lambda reply: reply.method == "GET" and ok(reply))).url)


@pytest.mark.parametrize(("priority", "yields"), [(GLib.PRIORITY_LOW, True), (GLib.PRIORITY_DEFAULT, False)])
def test_io_priority_decides_whether_a_request_yields_to_drawing(session, origin, priority, yields):
    message = get(origin(ok).url)
    heard = record(message, "starting", "finished")
    drawing = GLib.idle_add(lambda: True, priority=GLib.PRIORITY_HIGH_IDLE + 20)
    session.send_and_read_async(message, priority, None, None)
    other = start_all(session, [get(origin(ok).url)])
    try:
        run_until(lambda: other and (yields or "finished" in heard))
    finally:
        GLib.source_remove(drawing)
    assert (heard == []) == yields
    run_until(lambda: "finished" in heard)


def test_settings_count_until_the_message_starts(session, origin):
    message = get(origin(lambda reply: reply.whole(200, reply.headers["user-agent"].encode())).url)
    outcomes = start_all(session, [message])
    session.set_user_agent("late")
    assert run_until(lambda: outcomes) == [b"late"]


def test_a_cookie_jar_has_its_place_among_the_handlers(session, origin):
    server = origin(lambda reply: reply.whole(200, reply.headers["cookie"].encode(), [("set-cookie", "b=2")]))
    message, jar, counts = get(server.url), Soup.CookieJar(), []
    session.add_feature(jar)

    def count(_message):
        counts.append(len(jar.all_cookies()))

    message.connect("starting", lambda _message: jar.set_cookie(message.get_uri(), "a=1"))
    message.connect("got-headers", count)
    session.connect("request-queued", lambda *_: message.connect("got-headers", count))
    assert (read_blocking(session, message), counts) == (b"a=1", [1, 2])


def test_a_resource_that_a_revalidation_fetched_looks_as_if_the_message_had(session, origin, tmp_path):
    url = origin(lambda reply: reply.whole(200, b"ok", [("etag", '"1"'), ("cache-control", "no-cache")])).url
    session.add_feature(cache := Soup.Cache.new(str(tmp_path), Soup.CacheType.SINGLE_USER))
    read_blocking(session, get(url))
    cache.flush()
    message, queued = get(url), []
    message.add_flags(Soup.MessageFlags.COLLECT_METRICS)
    heard = record(message, "got-body")
    session.connect("request-queued", lambda _session, sent: queued.append(sent))
    assert (read_blocking(session, message), len(queued), heard) == (b"ok", 2, ["got-body"])
    assert message.get_remote_address() and message.get_metrics().get_response_header_bytes_received() > 0
