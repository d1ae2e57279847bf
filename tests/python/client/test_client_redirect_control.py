"""`accept-redirect`, and following 307 and 308 with the body."""

import pytest
from client_peers import CALLS, fails_with, get, read
from harness import Gio, GLib, Soup, expect_log


@pytest.fixture
def chain(origin):
    """/a leads to /b, and that to /c."""
    hops = {"/a": "b", "/b": "/c"}

    def answer(reply):
        fields = [("location", hops[reply.path])] if reply.path in hops else []
        reply.whole(302 if fields else 200, reply.path.encode(), fields)

    return origin(answer).url


@pytest.mark.parametrize("call", CALLS)
def test_a_refused_redirect_is_the_response(session, chain, call):
    message, asked = get(chain + "/a"), []

    def accept(message, uri):
        asked.append((message.get_uri().get_path(), message.get_status(), uri.to_string()))
        return uri.get_path() != "/c"

    message.connect("accept-redirect", accept)
    assert (call(session, message), message.get_status()) == (b"/b", 302)
    assert asked == [("/a", 302, chain + "/b"), ("/b", 302, chain + "/c")]


@pytest.mark.parametrize(("answers", "end"), [((True, True), b"/c"), ((True, False), b"/a"), ((False, True), b"/a")])
def test_every_handler_must_accept(session, chain, answers, end):
    message = get(chain + "/a")
    for answer in answers:
        message.connect("accept-redirect", lambda *_, answer=answer: answer)
    assert read(session, message) == end


def test_a_handler_that_raises_refuses(session, chain):
    message = get(chain + "/a")
    message.connect("accept-redirect", lambda *_: 1 / 0)
    with expect_log("ZeroDivisionError"):
        assert read(session, message) == b"/a"


def test_a_handler_may_cancel(session, chain):
    message, cancellable = get(chain + "/a"), Gio.Cancellable()
    message.connect("accept-redirect", lambda *_: cancellable.cancel() or True)
    with fails_with(Gio.IOErrorEnum.CANCELLED):
        read(session, message, cancellable)


@pytest.mark.parametrize("status", [307, 308])
def test_the_flag_repeats_the_method_and_the_body_but_no_credentials(session, handled, status):
    seen = []

    def receive(message, _path):
        fields = [message.get_request_headers().get_one(name) for name in ("Content-Type", "Authorization")]
        seen.append((message.get_method(), message.get_request_body().flatten().get_data(), *fields))
        message.set_status(200)

    target = handled(receive).url()
    first = handled(lambda message, _path: message.set_redirect(status, target))
    message = Soup.Message.new("POST", first.url())
    message.get_request_headers().append("Authorization", "Bearer secret")
    message.set_request_body("text/plain", Gio.MemoryInputStream.new_from_bytes(GLib.Bytes(b"body")), -1)
    read(session, message)
    assert (message.get_status(), seen) == (status, [])
    message.add_flags(Soup.MessageFlags.REDIRECT_WITH_BODY)
    read(session, message)
    assert (message.get_status(), seen) == (200, [("POST", b"body", "text/plain", None)])
