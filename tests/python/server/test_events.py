"""Server-sent events."""

import pytest
from harness import Soup, curl, in_thread, listen, run_until, started
from harness.chromium import chromium

AWKWARD = [(None, "", None), ("a\nid: 9", " one\r\ntwo\rthree\n\nevent: x", "1\r\n2"), (None, "é", "")]


def test_events_are_framed_and_text_stays_text(server, fetch):
    def handle(_server, message, *_):
        sent.extend(message.send_event(*event) for event in AWKWARD)
        message.end_event_stream()
        sent.append(message.send_event(None, "late", None))

    sent = []
    server.add_handler(None, handle)
    reply = fetch("/")
    assert sent == [True, True, True, False]
    assert (reply.headers["content-type"], reply.headers["cache-control"]) == ("text/event-stream", "no-cache")
    assert reply.text == (
        "data: \n\n"
        "event: a id: 9\nid: 1  2\ndata:  one\ndata: two\ndata: three\ndata: \ndata: event: x\n\n"
        "id: \ndata: é\n\n"
    )


@pytest.mark.parametrize("protocol", ["--http1.1", "--http2-prior-knowledge"])
def test_events_flow_from_any_thread_until_the_client_leaves(server, protocol):
    held, finished = [], []
    server.props.http2_enabled = True
    server.add_handler(None, lambda _server, message, *_: (message.start_event_stream(), held.append(message)))
    with started("curl", "--disable", "--silent", "--no-buffer", protocol, listen(server)) as client:
        [message] = run_until(lambda: held)
        message.connect("finished", finished.append)
        for text in ("one", "two"):
            assert in_thread(message.send_event, None, text, None)
            assert (client.read_line(), client.read_line()) == (f"data: {text}", "")
    run_until(lambda: finished)
    assert not message.send_event(None, "three", None)


def test_a_client_that_falls_behind_gets_whole_events_and_then_the_end(server, fetch):
    def flood(_server, message, *_):
        sent.append(sum(message.send_event(None, "x" * (1 << 20), None) for _ in range(6)))

    sent = []
    server.add_handler(None, flood)
    assert fetch("/").text == f"data: {'x' * (1 << 20)}\n\n" * 4
    assert sent == [4]


def test_an_event_cannot_enter_another_response(server):
    def handle(_server, message, *_):
        message.connect("wrote-headers", lambda _: sent.append(message.send_event(None, "x", None)))
        message.set_status(404)

    sent = []
    server.add_handler(None, handle)
    assert (curl(listen(server)).body, sent) == (b"", [False])


def test_a_browser_gets_the_text_that_was_sent(serve, tmp_path):
    def handle(_server, message, path, _query):
        if path != "/events":
            message.set_response("text/html", Soup.MemoryUse.COPY, b"<!doctype html>")
            return message.set_status(200)
        message.send_event("note", " one\r\n\nid: 7", "5")

    server = serve(lambda server: server.add_handler(None, handle))
    with chromium(tmp_path) as browser:
        assert browser.open(server.url()).evaluate("""new Promise(resolve => new EventSource('/events')
            .addEventListener('note', event => resolve([event.data, event.lastEventId])))""") == [" one\n\nid: 7", "5"]
