"""`RetryPolicy`."""

import socket
import time

import pytest
from client_peers import CALLS, fails_with, get, over_tcp, read, record
from harness import TIMEOUT, Gio, GLib, Soup


@pytest.fixture
def policy(session):
    policy = Soup.RetryPolicy(initial_delay=0.001)
    session.add_feature(policy)
    return policy


@pytest.fixture
def flaky(origin):
    """`flaky(status, failures, fields)` fails so often, and then answers "ok". It counts in `requests`."""

    def start(status, failures=1000, fields=()):
        def answer(reply):
            server.requests += 1
            if server.requests > failures:
                reply.whole(200, b"ok")
            elif status:
                reply.whole(status, b"busy", fields)
            else:
                raise EOFError

        server = origin(answer)
        server.requests = 0
        return server

    return start


@pytest.mark.parametrize("call", CALLS)
def test_a_passing_failure_is_hidden(session, policy, flaky, call):
    server = flaky(503, 2)
    message = get(server.url)
    heard = record(message, "restarted", "finished")
    assert call(session, message) == b"ok"
    assert (heard[:2], server.requests, len(server.accepted)) == (["restarted"] * 2, 3, 1)


def test_only_some_statuses_are_retried_and_the_last_response_is_returned(session, policy, flaky):
    for status, requests in {408: 4, 429: 4, 502: 4, 503: 4, 504: 4, 404: 1, 500: 1, 501: 1}.items():
        server = flaky(status)
        message = get(server.url)
        assert (read(session, message), message.get_status(), server.requests) == (b"busy", status, requests)


def test_retries_do_not_count_as_restarts(session, policy, flaky):
    policy.set_max_retries(25)
    policy.set_max_delay(0)
    assert read(session, get(flaky(503, 25).url)) == b"ok"


@over_tcp
def test_a_connection_that_breaks_is_retried(session, policy, flaky):
    assert read(session, get(flaky(None, 3).url)) == b"ok"


def test_a_refused_connection_gives_its_error_after_the_last_retry(session, policy):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        message = get(f"http://127.0.0.1:{closed.getsockname()[1]}")
        heard = record(message, "restarted")
        with fails_with(Gio.IOErrorEnum.CONNECTION_REFUSED):
            read(session, message)
    assert len(heard) == policy.get_max_retries() == 3


def test_a_post_is_retried_only_if_it_is_marked_idempotent(session, policy, flaky):
    message = Soup.Message.new("POST", flaky(503, 2).url)
    assert read(session, message) == b"busy"
    message.add_flags(Soup.MessageFlags.IDEMPOTENT)
    assert read(session, message) == b"ok"


def test_a_message_can_opt_out(session, policy, flaky):
    message = get(flaky(503, 1).url)
    message.disable_feature(Soup.RetryPolicy)
    assert read(session, message) == b"busy"


@pytest.mark.parametrize("can_seek", [False, True])
def test_a_body_is_sent_again_only_if_it_can_be_rewound(session, policy, handled, can_seek):
    bodies = []

    def busy(message, _path):
        bodies.append(message.get_request_body().flatten().get_data())
        message.set_status(503)

    message = Soup.Message.new("PUT", handled(busy).url())
    stream = Gio.MemoryInputStream.new_from_bytes(GLib.Bytes(b"body"))
    unseekable = Gio.ConverterInputStream.new(stream, Gio.CharsetConverter.new("UTF-8", "UTF-8"))
    message.set_request_body(None, stream if can_seek else unseekable, 4)
    read(session, message)
    assert (message.get_status(), bodies) == (503, [b"body"] * (4 if can_seek else 1))


def test_a_fault_of_the_request_body_is_not_retried(session, policy, origin):
    message = Soup.Message.new("PUT", origin(lambda _: None).url)
    message.set_request_body(None, Gio.MemoryInputStream(), 4)
    heard = record(message, "restarted")
    with fails_with(Gio.IOErrorEnum.PARTIAL_INPUT):
        read(session, message)
    assert heard == []


def test_retry_after_is_waited_for(session, policy, flaky):
    began = time.monotonic()
    assert read(session, get(flaky(429, 1, [("retry-after", "1")]).url)) == b"ok"
    assert time.monotonic() - began >= 1


@pytest.mark.parametrize(("max_delay", "deadline"), [(TIMEOUT, 0), (3600, TIMEOUT)])
def test_a_wait_past_the_longest_or_the_deadline_is_not_begun(session, policy, flaky, max_delay, deadline):
    policy.props.max_delay, session.props.total_timeout = max_delay, deadline
    server = flaky(503, 1, [("retry-after", "600")])
    assert (read(session, get(server.url)), server.requests) == (b"busy", 1)


def test_a_wait_can_be_cancelled_and_holds_no_connection(new_session, flaky):
    session, cancellable, others = new_session(max_conns_per_host=1), Gio.Cancellable(), []
    session.add_feature(Soup.RetryPolicy(max_delay=3600))
    server = flaky(503, 1, [("retry-after", "600")])

    def done(_session, result):
        others.append(session.send_and_read_finish(result).get_data())
        cancellable.cancel()

    message = get(server.url)
    message.connect("got-headers", lambda _: session.send_and_read_async(get(server.url), 0, None, done))
    with fails_with(Gio.IOErrorEnum.CANCELLED):
        read(session, message, cancellable)
    assert others == [b"ok"]
