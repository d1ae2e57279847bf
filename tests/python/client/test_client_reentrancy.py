"""From every signal of a session and a message, everything that a handler might do."""

import gc

import pytest
from client_peers import get, read, read_blocking, read_stream_async, record
from harness import Gio, GLib, Soup, run_until

SIGNALS = [
    *("request-queued", "network-event", "accept-certificate", "starting", "wrote-headers", "wrote-body-data"),
    *("wrote-body", "got-informational", "notify::status-code", "got-headers", "authenticate", "got-body-data"),
    *("got-body", "restarted", "content-sniffed", "got-chunk", "finished", "request-unqueued"),
]


def answer(reply):
    if not hasattr(reply, "h2"):
        reply.connection.read(int(reply.headers.get("content-length", 0)))
    if reply.path == "/other":
        return reply.whole(200, b"other")
    reply.head(103)
    reply.whole(200 if "authorization" in reply.headers else 401, b"ok", [("www-authenticate", 'Basic realm="r"')])


def spin():
    turns = []
    GLib.idle_add(turns.append, True)
    run_until(lambda: turns, timeout=5)


def send_again(scene):
    """It is refused until the message has left the queue."""
    scene.session.send_and_read_async(scene.message, 0, None, lambda *_: scene.resent.append(True))


def strip_session(scene):
    scene.session.remove_feature_by_type(Soup.SessionFeature)
    scene.session.set_proxy_resolver(Gio.SimpleProxyResolver.new(None, None))


def forget(scene):
    scene.session = scene.message = None
    gc.collect()


ACTIONS = {
    "cancel": lambda scene: scene.cancellable.cancel(),
    "abort": lambda scene: scene.session.abort(),
    "dispose": lambda scene: scene.session.run_dispose(),
    "spin a loop": lambda scene: spin(),
    "send another": lambda scene: scene.others.append(read(scene.session, scene.new_message("/other"))),
    "block on another": lambda scene: scene.others.append(read_blocking(scene.session, scene.new_message("/other"))),
    "send again": send_again,
    "strip the session": strip_session,
    "disconnect": lambda scene: scene.emitter.disconnect(scene.handler),
    "forget": forget,
}


class Scene:
    """A message that emits every signal, with a handler that acts at the first emission of one."""

    def __init__(self, url, signal, action):
        self.url, self.action, self.acted, self.others, self.resent = url, action, False, [], []
        self.session, self.cancellable = Soup.Session(tls_database=None, proxy_resolver=None), Gio.Cancellable()
        self.session.add_feature_by_type(Soup.ContentSniffer)
        self.message = get(url)
        self.message.set_request_body_from_bytes("text/plain", GLib.Bytes(b"data"))
        self.emitter = self.session if signal.startswith("request-") else self.message
        self.handler = self.emitter.connect(signal, self.act)
        self.message.connect("accept-certificate", lambda *_: True)
        self.message.connect("authenticate", lambda _message, auth, _retrying: auth.authenticate("user", "password"))
        self.finished = record(self.message, "finished")

    def new_message(self, path):
        message = get(self.url + path)
        message.connect("accept-certificate", lambda *_: True)
        return message

    def act(self, *_):
        if not self.acted:
            self.acted = True
            ACTIONS[self.action](self)
            self.emitter = None


@pytest.mark.parametrize("action", ACTIONS)
@pytest.mark.parametrize("call", [read, read_blocking, read_stream_async])
def test_nothing_hangs_and_the_message_finishes_once(origin, version, call, action):
    url = origin(answer).url
    for signal in SIGNALS:
        if signal == "accept-certificate" and version != Soup.HTTPVersion.HTTP_2_0:
            continue
        scene = Scene(url, signal, action)
        try:
            outcome = call(scene.session, scene.message, scene.cancellable)
        except GLib.Error as error:
            outcome = error.code
        run_until(lambda scene=scene: scene.acted and scene.finished and (action != "send again" or scene.resent), 5)

        is_stopped = action in ["cancel", "abort", "dispose"]
        is_too_late = signal in ["got-chunk", "finished", "request-unqueued"]
        expected = [b"ok"] * (is_too_late or not is_stopped) + [Gio.IOErrorEnum.CANCELLED] * is_stopped
        assert outcome in expected, signal
        assert len(scene.finished) == 1 + ((action, signal) == ("send again", "request-unqueued")), signal
        assert scene.others == [b"other"] * ("another" in action), signal
        if scene.session:
            scene.session.abort()
