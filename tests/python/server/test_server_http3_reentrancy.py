"""Every drastic call, from every signal and callback, over HTTP/3. tests/rust has the same for the other versions."""

import gc

import pytest
from harness import Gio, GLib, Soup, http3, listen, run_until

SERVER_SIGNALS = ["request-started", "request-read", "request-finished"]
MESSAGE_SIGNALS = [
    *("accept-certificate", "connected", "got-headers", "wrote-informational", "got-chunk", "got-body"),
    *("wrote-headers", "wrote-body-data", "wrote-chunk", "wrote-body", "finished", "disconnected"),
]
REQUEST = http3.request_head("/", "POST", [("expect", "100-continue")]) + http3.frame(http3.DATA, b"ab")


def spin(*_):
    turns = []
    GLib.timeout_add(2, turns.append, True)
    run_until(lambda: turns)


def drop_server(trial, _message):
    trial.server = None
    gc.collect()


# Each with whether the request is still answered.
ACTIONS = {
    "pause": (lambda _, message: (message.pause(), GLib.idle_add(message.unpause)), True),
    "pause for ever": (lambda _, message: message.pause(), False),
    "disconnect": (lambda trial, _: trial.server.disconnect(), False),
    "shut down": (lambda trial, _: trial.server.shutdown_async(None, None), False),
    "steal": (lambda _, message: message.steal_connection(), True),
    "remove the handler": (lambda trial, _: trial.server.remove_handler("/"), True),
    "drop the server": (drop_server, False),
    "spin a loop": (spin, True),
    "disconnect and spin": (lambda trial, _: (trial.server.disconnect(), spin()), False),
}


class Trial:
    def __init__(self, certificates, point, act):
        self.point, self.act, self.log = point, act, []
        self.server = Soup.Server(http3_enabled=True, tls_certificate=certificates.load("server"))
        self.server.set_tls_auth_mode(Gio.TlsAuthenticationMode.REQUIRED)
        self.server.connect("request-started", self.watch)
        for name in SERVER_SIGNALS:
            self.server.connect(name, lambda _server, message, name=name: self.reached(name, message))
        self.server.add_early_handler("/", lambda _server, message, *_: self.reached("early handler", message))
        self.server.add_handler("/", self.handle)
        self.port = int(listen(self.server).rpartition(":")[2])

    def watch(self, _server, message):
        for name in MESSAGE_SIGNALS:
            message.connect(name, lambda message, *_, name=name: self.reached(name, message) or name.startswith("acc"))
        self.message = message

    def handle(self, _server, message, *_):
        message.set_response("text/plain", Soup.MemoryUse.COPY, b"body")
        message.set_status(200)
        self.reached("handler", message)

    def reached(self, point, message):
        self.log.append(point)
        if point == self.point and self.log.count(point) == 1:
            self.act(self, message)


@pytest.mark.parametrize("action", ACTIONS)
def test_each_message_finishes_once(certificates, action):
    act, is_answered = ACTIONS[action]
    for point in [*SERVER_SIGNALS, "early handler", "handler", *MESSAGE_SIGNALS]:
        trial = Trial(certificates, point, act)
        with http3.Client(trial.port, certificates, "client") as client:
            stream = client.open(REQUEST)
            run_until(lambda trial=trial: {trial.point, "finished"} & {*trial.log})
            if is_answered:
                run_until(lambda stream=stream: stream.ended)
        run_until(lambda trial=trial: "disconnected" in trial.log)
        assert (trial.log.count("finished"), point in trial.log) == (1, True), (point, trial.log)
        if trial.server:
            trial.server.disconnect()
