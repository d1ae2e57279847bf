"""From every signal of a session and a message, everything that a handler might do."""

import gc
import ssl
import threading

import pytest
from client_peers import get, read, read_blocking, read_stream_async, record, speak_http
from harness import TIMEOUT, Gio, GLib, Soup, run_until
from http3_peers import move_to_http3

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

    def __init__(self, url, signal, action, version=None):
        self.url, self.action, self.acted, self.others, self.resent = url, action, False, [], []
        self.session, self.cancellable = Soup.Session(tls_database=None, proxy_resolver=None), Gio.Cancellable()
        if version == Soup.HTTPVersion.HTTP_3_0:
            move_to_http3(self.session, url)
        self.session.add_feature_by_type(Soup.ContentSniffer)
        self.message = get(url)
        self.message.set_request_body_from_bytes("text/plain", GLib.Bytes(b"data"))
        self.emitter = self.session if signal.endswith("queued") else self.message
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


def check(scene, call, signal):
    action = scene.action
    try:
        outcome = call(scene.session, scene.message, scene.cancellable)
    except GLib.Error as error:
        outcome = error.code
    run_until(lambda: scene.acted and scene.finished and (action != "send again" or scene.resent), 5)

    is_stopped = action in ["cancel", "abort", "dispose"]
    is_too_late = signal in ["got-chunk", "finished", "request-unqueued"]
    expected = [b"ok"] * (is_too_late or not is_stopped) + [Gio.IOErrorEnum.CANCELLED] * is_stopped
    assert outcome in expected, signal
    assert len(scene.finished) == 1 + ((action, signal) == ("send again", "request-unqueued")), signal
    assert scene.others == [b"other"] * ("another" in action), signal
    if scene.session:
        scene.session.abort()


every_action = pytest.mark.parametrize("action", ACTIONS)
every_call = pytest.mark.parametrize("call", [read, read_blocking, read_stream_async])


@every_action
@every_call
def test_nothing_hangs_and_the_message_finishes_once(origin, version, call, action):
    url = origin(answer, is_strict=False).url
    # Plain HTTP has no certificate, and the session has its QUIC connection before the scene begins.
    unheard = {"http-1-1": ["accept-certificate"], "http-3-0": ["accept-certificate", "network-event"]}
    for signal in SIGNALS:
        if signal not in unheard.get(version.value_nick, []):
            check(Scene(url, signal, action, version), call, signal)


@pytest.fixture(params=["h2", "http/1.1"])
def secure(request, scripted):
    server = scripted(speak_http(answer), [request.param])
    server.tls.num_tickets = 0
    return server


@every_action
@every_call
def test_from_hsts_enforced(secure, certificates, call, action):
    url = f"https://localhost:{secure.port}"
    scene, enforcer = Scene(url, "hsts-enforced", action), Soup.HSTSEnforcer()
    enforcer.set_session_policy("localhost", False)
    scene.session.add_feature(enforcer)
    scene.session.set_tls_database(certificates.database())
    scene.message.set_uri(GLib.Uri.parse(url.replace("https", "http"), GLib.UriFlags.NONE))
    check(scene, call, "hsts-enforced")


@every_action
@every_call
def test_from_request_certificate(secure, certificates, call, action):
    secure.tls.verify_mode = ssl.CERT_OPTIONAL
    secure.tls.load_verify_locations(certificates.ca)
    scene = Scene(secure.url, "request-certificate", action)
    scene.message.connect(
        "request-certificate",
        lambda message, _: message.set_tls_client_certificate(certificates.load("client")) or True,
    )
    check(scene, call, "request-certificate")


@every_action
@every_call
def test_from_request_certificate_password(secure, call, action):
    """A thread asks for the PIN as a token's driver would, while the server holds the handshake up."""
    scene, is_asked, token = Scene(secure.url, "request-certificate-password", action), threading.Event(), []

    def hold_up(end, *_):
        if end is secure.accepted[0].socket:
            is_asked.wait(TIMEOUT)

    def ask(interaction):
        interaction.invoke_ask_password(Gio.TlsPassword.new(Gio.TlsPasswordFlags.NONE, "PIN"), None)
        is_asked.set()

    def network_event(_message, event, connection):
        if event == Gio.SocketClientEvent.TLS_HANDSHAKING and not token:
            token.append(threading.Thread(target=ask, args=(connection.get_interaction(),), daemon=True))
            token[0].start()

    secure.tls.sni_callback = hold_up
    scene.message.connect("network-event", network_event)
    scene.message.connect(
        "request-certificate-password",
        lambda message, _: message.tls_client_certificate_password_request_complete() or True,
    )
    check(scene, call, "request-certificate-password")
    assert is_asked.wait(TIMEOUT)
