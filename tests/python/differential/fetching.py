"""The client's side of the families in which a session gets a response: the calls, and what is observed."""

import contextlib
import itertools
import socket
import threading

from gi.repository import Gio, GLib, Soup
from observing import Failure, Timeline, complained, fields, outcome, run_until, settle

SIGNALS = "starting wrote-headers wrote-body-data wrote-body got-informational got-headers got-body restarted finished"
# After `send`: a number reads so many bytes.
STREAM_CALLS = {
    "end": [1000, 1000],
    "end-close": [1000, "close"],
    "pieces": [1, 2, 1000, "close", "close"],
    "part-close": [2, "close", 1],
    "close": ["close"],
    "skip": ["skip", 1000, "close"],
}


class Peer:
    """A server with a thread for each connection. A subclass notes each request with its connection's number."""

    scheme = "http"

    def __init__(self):
        self.requests = []
        self.listener = socket.create_server(("127.0.0.1", 0))
        self.authority = f"127.0.0.1:{self.listener.getsockname()[1]}"
        self.url = f"{self.scheme}://{self.authority}"
        threading.Thread(target=self.accept, daemon=True).start()

    def accept(self):
        with contextlib.suppress(OSError), self.listener:
            for number in itertools.count(1):
                threading.Thread(target=self.run, args=(self.listener.accept()[0], number), daemon=True).start()

    def run(self, end, number):
        with contextlib.suppress(OSError), end:
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.serve(end, number)

    def stop(self):
        self.listener.shutdown(socket.SHUT_RDWR)


class Caller:
    """Calls a method, or its asynchronous form, and notes when its result comes."""

    def __init__(self, timeline, is_async):
        self.timeline, self.is_async, self.is_reading = timeline, is_async, False

    def __call__(self, target, name, *arguments, cancellable=None):
        results, self.is_reading = [], name != "close"

        def complete(function, *arguments):
            results.append(outcome(function, *arguments))
            if self.timeline[-1:] != [f"{name}()"]:
                self.timeline.add(f"{name}()")

        if not self.is_async:
            complete(getattr(target, name), *arguments, cancellable)
        else:
            finish = getattr(target, f"{name}_finish")
            getattr(target, f"{name}_async")(*arguments, 0, cancellable, lambda _, result: complete(finish, result))
            run_until(lambda: results)
            settle()
        return results[0]

    def read(self, stream, count):
        """So many bytes, or all up to the end or an error."""
        data = b""
        while len(data) < count:
            piece = self(stream, "read_bytes", count - len(data))
            if isinstance(piece, Failure):
                return [data, piece]
            if not piece.get_size():
                break
            data += piece.get_data()
        return [data]


def use_stream(call, stream, calls):
    for step in calls:
        if step == "close":
            result = call(stream, "close")
        else:
            result = call(stream, "skip", 1) if step == "skip" else call.read(stream, step)
        yield [step, result, stream.is_closed(), stream.has_pending()]


def new_message(method, url):
    message = Soup.Message.new(method, url)
    message.connect("accept-certificate", lambda *_: True)
    return message


def fetch(traits, start_peer, may_cancel=True):
    """The rest of a scenario, once its response is chosen."""
    timeline, random, is_odd = Timeline(), traits.random, "odd" in traits
    call = Caller(timeline, traits.pick("mode", ["sync", "async"]) == "async")
    calls = traits.pick(
        "calls", {"whole": None, "end-close": STREAM_CALLS["end-close"], **({} if is_odd else STREAM_CALLS)}
    )
    cancel_at = (
        may_cancel and not is_odd and random.random() < 0.1 and traits.pick("cancel", ["starting", "got-headers"])
    )
    logs_in = traits.get("status") == "401" and traits.pick("login", {"yes": True, "no": False})
    yield str(traits)

    cancellable, peer, session = Gio.Cancellable(), start_peer(), Soup.Session(proxy_resolver=None)
    method = traits.get("method", "GET")
    message = new_message(method, f"{peer.url}/first")
    if method in ("POST", "PUT"):
        message.set_request_body_from_bytes("text/plain", GLib.Bytes(b"data"))
    if cancel_at:
        message.connect(cancel_at, lambda _: cancellable.cancel())
    if logs_in:
        message.connect("authenticate", lambda _message, auth, _retrying: auth.authenticate("user", "secret"))
    timeline.watch(message, SIGNALS)
    timeline.watch(session, "request-queued request-unqueued")
    result = call(session, "send" if calls else "send_and_read", message, cancellable=cancellable)
    at_result, while_pending = timeline[: timeline.index("send()" if calls else "send_and_read()")], []
    if isinstance(result, Gio.InputStream):
        message.connect("finished", lambda _: while_pending.append(result.has_pending() and call.is_reading))
    if isinstance(result, Failure):
        yield "result", result
    else:
        yield "result", list(use_stream(call, result, calls)) if calls else result.get_data()
    settle()
    yield "signals", [event for event in timeline if not event.endswith("()")]
    yield "signals-before-result", at_result
    yield "finished-while-pending", any(while_pending)
    yield "timeline", list(timeline)
    yield "status", [message.props.status_code, outcome(message.get_reason_phrase), int(message.get_http_version())]
    yield "fields", fields(message.get_response_headers())
    yield "request", [message.get_method(), message.get_uri().get_path()]
    if not cancel_at:  # or the server may be behind
        yield "sent", [request for _, request in peer.requests]
        following = outcome(session.send_and_read, new_message("GET", peer.url), None)
        yield "next", following if isinstance(following, Failure) else following.get_data()
        yield "connections", [number for number, _ in peer.requests]
    yield "complained", complained()
    session.abort()
    peer.stop()
