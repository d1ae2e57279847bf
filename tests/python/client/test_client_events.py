"""`EventReader`. The unit tests of its decoder cover the format."""

import threading

import pytest
from client_peers import fails_with, get, record
from harness import TIMEOUT, Gio, GLib, Soup, run_until, wait_for_result

EVENT_STREAM = [("content-type", "Text/Event-Stream; charset=utf-8")]


def next_blocking(reader, cancellable=None):
    return reader.next_event(cancellable)


def next_async(reader, cancellable=None):
    return reader.next_event_finish(wait_for_result(reader.next_event_async, 0, cancellable))


each_call = pytest.mark.parametrize("call", [next_blocking, next_async])


def open_reader(session, message):
    return Soup.EventReader.new(message, session.send(message, None))


def fields(event):
    return event.get_event_type(), event.get_data(), event.get_id()


@each_call
def test_events_are_read_to_the_end(session, origin, call):
    body = "data: é\ndata: b\n\n: hi\nretry: 1500\nevent: add\nid: 8\ndata: c\n\nid: 9\ndata: cut".encode()
    message = get(origin(lambda reply: reply.whole(200, body, EVENT_STREAM)).url)
    message.get_request_headers().append("Last-Event-ID", "7")
    heard, reader = record(message, "finished"), open_reader(session, message)
    assert (reader.dup_last_event_id(), reader.get_reconnection_time()) == ("7", -1)
    events = [fields(event) for event in iter(lambda: call(reader), None)]
    assert events == [("message", "é\nb", "7"), ("add", "c", "8")]
    assert (reader.dup_last_event_id(), reader.get_reconnection_time(), call(reader)) == ("8", 1.5, None)
    assert run_until(lambda: heard) == ["finished"]


@each_call
def test_a_cancelled_call_loses_nothing(session, origin, call):
    go_on = threading.Event()

    def answer(reply):
        reply.head(200, EVENT_STREAM)
        reply.data(b"data: first")
        assert go_on.wait(TIMEOUT)
        reply.data(b" half\r\r")

    message, cancellable = get(origin(answer).url), Gio.Cancellable()
    message.connect("got-chunk", lambda *_: cancellable.cancel())
    reader = open_reader(session, message)
    with fails_with(Gio.IOErrorEnum.CANCELLED):
        call(reader, cancellable)
    go_on.set()
    assert call(reader).get_data() == "first half"


def test_one_call_waits_at_a_time_and_an_abort_ends_it(session, origin):
    message, results = get(origin(lambda reply: reply.head(200, EVENT_STREAM)).url), []
    reader = open_reader(session, message)
    reader.next_event_async(0, None, lambda _, result: results.append(result))
    with fails_with(Gio.IOErrorEnum.PENDING):
        next_async(reader)
    session.abort()
    with fails_with(Gio.IOErrorEnum.CANCELLED):
        reader.next_event_finish(run_until(lambda: results)[0])


@each_call
def test_an_event_past_the_limit_fails_the_stream(session, origin, call):
    body = b"data: small\n\n" + b"data: 0123456789\n" * 10 + b"\ndata: later\n\n"
    reader = open_reader(session, get(origin(lambda reply: reply.whole(200, body, EVENT_STREAM)).url))
    assert reader.props.max_event_size == 16 << 20
    reader.set_max_event_size(100)
    assert call(reader).get_data() == "small"
    for _ in range(2):
        with fails_with(Gio.IOErrorEnum.MESSAGE_TOO_LARGE):
            call(reader)


def test_a_flood_of_comments_does_not_hold_up_the_main_loop(session, origin):
    def flood(reply):
        reply.head(200, EVENT_STREAM)
        while True:
            reply.pour(b":\n" * 8192)

    reader, cancellable = open_reader(session, get(origin(flood).url)), Gio.Cancellable()
    GLib.timeout_add(20, cancellable.cancel)
    with fails_with(Gio.IOErrorEnum.CANCELLED):
        next_async(reader, cancellable)


@pytest.mark.parametrize(
    ("status", "headers", "fault"),
    [
        (404, EVENT_STREAM, "status is 404"),
        (200, [("content-type", "text/html")], "text/html"),
        (200, [], "no Content"),
    ],
)
def test_another_response_is_an_error(session, origin, status, headers, fault):
    reader = open_reader(session, get(origin(lambda reply: reply.whole(status, b"data: a\n\n", headers)).url))
    with fails_with(Gio.IOErrorEnum.INVALID_DATA) as caught:
        reader.next_event(None)
    assert fault in caught.value.message
