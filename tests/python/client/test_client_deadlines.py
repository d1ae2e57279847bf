"""`total-timeout`, and the size limit of one message."""

import contextlib
import gzip
import math
import socket
import time

import pytest
from client_peers import CALLS, drain, fails_with, get, read, read_blocking, record, start_all
from harness import TIMEOUT, Gio, GLib, expect_log, run_until

TIMED_OUT, TOO_LARGE = Gio.IOErrorEnum.TIMED_OUT, Gio.IOErrorEnum.MESSAGE_TOO_LARGE


def limited(url, seconds=0.2):
    message = get(url)
    message.set_total_timeout(seconds)
    return message


def ignore(_reply):
    pass


def stall_in_the_body(reply):
    reply.head(200, [("content-length", "10")])
    reply.data(b"half")


@pytest.mark.parametrize("call", CALLS)
@pytest.mark.parametrize("answer", [ignore, stall_in_the_body])
def test_the_deadline_ends_a_wait_for_the_head_or_the_body(session, origin, call, answer):
    message, began = limited(origin(answer).url), time.monotonic()
    heard = record(message, "finished")
    with fails_with(TIMED_OUT) as caught:
        call(session, message)
    assert time.monotonic() - began >= 0.2
    assert "total-timeout of 200ms" in caught.value.message
    assert run_until(lambda: heard) == ["finished"]


def test_a_body_that_keeps_coming_does_not_put_the_deadline_off(session, origin):
    def endless(reply):
        reply.head(200)
        while True:
            reply.pour(b"x" * 1024)

    with fails_with(TIMED_OUT):
        read_blocking(session, limited(origin(endless).url))


def test_redirects_share_one_deadline(session, origin):
    def slow_redirect(reply):
        time.sleep(0.05)
        reply.whole(302, fields=[("location", "/again")])

    with fails_with(TIMED_OUT):
        read(session, limited(origin(slow_redirect).url))


def test_the_wait_for_a_connection_counts(new_session, serve):
    server = serve(lambda server: server.add_handler(None, lambda _, message, *__: message.pause()))
    second = limited(server.url())
    heard = record(second, "starting")
    outcomes = start_all(new_session(max_conns_per_host=1), [get(server.url()), second])
    assert (run_until(lambda: outcomes)[0].code, heard) == (TIMED_OUT, [])


def test_the_deadline_ends_a_blocking_write_to_the_programs_stream(session, origin):
    ours, unread = socket.socketpair()
    ours.setblocking(False)
    with contextlib.suppress(BlockingIOError):
        while True:
            ours.send(bytes(4096))
    full = Gio.Socket.new_from_fd(ours.detach()).connection_factory_create_connection()
    message = limited(origin(lambda reply: reply.whole(200, b"ok")).url, 0.5)
    with unread, fails_with(TIMED_OUT):
        session.send_and_splice(message, full.get_output_stream(), 0, None)


def test_a_message_overrides_the_session_and_each_sending_starts_anew(new_session, origin):
    session, message = new_session(total_timeout=1e-12), get(origin(lambda reply: reply.whole(200, b"ok")).url)
    assert message.props.total_timeout == -1
    with fails_with(TIMED_OUT):
        read(session, message)
    for seconds in (0, TIMEOUT, math.inf):
        message.props.total_timeout = seconds
        assert read(session, message) == b"ok"
    message.set_total_timeout(-1)
    with fails_with(TIMED_OUT):
        read(session, message)


def test_a_cancelled_message_with_a_deadline_says_cancelled(session, origin):
    message, cancellable = limited(origin(ignore).url, TIMEOUT), Gio.Cancellable()
    message.connect("wrote-body", lambda _: GLib.idle_add(cancellable.cancel))
    with fails_with(Gio.IOErrorEnum.CANCELLED):
        read(session, message, cancellable)


@pytest.mark.parametrize("seconds", [-2, math.nan])
def test_a_wrong_duration_changes_nothing(new_session, seconds):
    session = new_session(total_timeout=1.5)
    with expect_log("is negative or not a number"):
        session.set_total_timeout(seconds)
    assert session.get_total_timeout() == 1.5


def at_most(url, size):
    message = get(url)
    message.set_max_response_body_size(size)
    return message


@pytest.fixture
def thousand(origin):
    """Serves 1,000 bytes, which at /gzip are fewer on the wire."""

    def answer(reply):
        if reply.path == "/gzip":
            reply.whole(200, gzip.compress(bytes(1000)), [("content-encoding", "gzip")])
        else:
            reply.whole(200, bytes(1000))

    return origin(answer).url


@pytest.mark.parametrize("call", CALLS)
def test_a_messages_limit_holds_however_the_body_is_read(session, thousand, call):
    for path in ("/", "/gzip"):
        assert call(session, at_most(thousand + path, 1000)) == bytes(1000)
        with fails_with(TOO_LARGE):
            call(session, at_most(thousand + path, 999))


def test_a_declared_length_fails_at_once_and_another_at_the_limit(session, thousand):
    with fails_with(TOO_LARGE):
        session.send(at_most(thousand, 10), None)
    stream = session.send(at_most(thousand + "/gzip", 10), None)
    assert stream.read_bytes(1000, None).get_size() == 10
    with fails_with(TOO_LARGE):
        drain(stream)


@pytest.mark.parametrize("size", [0, 1000])
def test_a_messages_limit_replaces_the_sessions(new_session, thousand, size):
    session = new_session(max_response_body_size=10)
    assert read(session, at_most(thousand, size)) == bytes(1000)
    with fails_with(TOO_LARGE):
        read(session, at_most(thousand, -1))
