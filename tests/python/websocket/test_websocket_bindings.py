"""WebSockets as Python and C see them: subclasses, garbage collection and wrong calls."""

import gc
from pathlib import Path

import pytest
from harness import Gio, GLib, GObject, Soup, compile_c, expect_log, listen, run, run_until, wait_for_signal
from websocket_echo import add_echo, compressing_session, connect

RSV3 = 0x10


class Swap(Soup.WebsocketExtension):
    """Swaps the case of text."""

    def do_get_request_params(self):
        return "; style=loud"

    def do_get_response_params(self):
        return f"; heard={self.get_params()['style']}"

    def do_process_outgoing_message(self, header, payload):
        if header != 0x81:
            return payload, header
        return GLib.Bytes(payload.get_data().swapcase()), header | RSV3

    def do_process_incoming_message(self, header, payload):
        if not header & RSV3:
            return payload, header
        return GLib.Bytes(b"<" + payload.get_data() + b">"), header & ~RSV3


Swap.set_name("x-swap")


def test_an_extension_can_be_written_in_python(server):
    add_echo(server)
    server.add_websocket_extension(Swap)
    session = compressing_session()
    session.add_feature_by_type(Swap)
    message = Soup.Message.new("GET", listen(server))
    message.disable_feature(Soup.WebsocketExtensionDeflate)
    socket = connect(session, message)
    assert [extension.get_params() for extension in socket.get_extensions()] == [{"heard": "loud"}]
    socket.send_text("Hello")
    assert wait_for_signal(socket, "message")[1].get_data() == b"<<Hello>>"


def test_an_extension_and_a_handshake_can_be_written_in_c(tmp_path):
    program = compile_c(Path(__file__).with_name("websocket_extension.c"), tmp_path)
    assert run(program).stdout == "x-add; step=1\nIBM\n"


def test_a_session_offers_nothing_until_it_has_a_manager(server):
    add_echo(server)
    url = listen(server)
    assert connect(Soup.Session(), url).get_extensions() == []
    assert len(connect(compressing_session(), url).get_extensions()) == 1
    server.remove_websocket_extension(Soup.WebsocketExtensionDeflate)
    assert connect(compressing_session(), url).get_extensions() == []


def spin():
    while GLib.MainContext.default().iteration(False):
        pass


@pytest.mark.parametrize("action", ["close", "pause", "drop", "spin"])
@pytest.mark.parametrize("signal", ["message", "drained", "closing", "error", "closed"])
def test_a_handler_may_do_anything_while_garbage_is_collected(server, signal, action):
    held, acted, closed, finalized = [], [], [], []
    actions = {
        "close": lambda socket: socket.close(1000, None),
        "pause": lambda socket: socket.pause_reading(),
        "drop": lambda _: held.clear(),
        "spin": lambda _: spin(),
    }

    def act(socket, *_):
        acted.append(actions[action](socket))
        gc.collect(0)

    def accept(_server, _message, _path, socket):
        held.append(socket)
        socket.weak_ref(lambda: finalized.append(True))
        socket.props.max_total_message_size = 10
        socket.connect("message", lambda socket, *_: socket.send_text("seen"))
        socket.connect(signal, act)

    server.add_websocket_handler("/", None, None, accept)
    client = connect(Soup.Session(), listen(server))
    client.connect("closed", closed.append)
    client.send_text("x" * (11 if signal == "error" else 1))
    if signal in ("closing", "closed"):
        client.close(1000, None)
    run_until(lambda: acted)
    for socket in held:
        socket.resume_reading()
    socket = None
    client.close(1000, None)
    run_until(lambda: closed)
    held.clear()
    gc.collect()
    spin()
    assert (len(closed), finalized) == (1, [True])


def test_wrong_calls_log_and_change_nothing(server):
    add_echo(server)
    socket = connect(Soup.Session(), listen(server))
    with expect_log("must be UTF-8"):
        socket.send_message(Soup.WebsocketDataType.TEXT, GLib.Bytes(b"\xff"))
    for wrong in (GObject.Object, Soup.WebsocketExtension):
        with expect_log("not a WebSocket extension"):
            server.add_websocket_extension(wrong)
    socket.close(1000, None)
    with expect_log("not open"):
        socket.send_text("late")
    wait_for_signal(socket, "closed")
    assert socket.get_close_code() == 1000


def test_an_extension_that_needs_initialising_is_refused(server):
    class Fallible(Soup.WebsocketExtension, Gio.Initable):
        pass

    with expect_log("can have instances"):
        server.add_websocket_extension(Fallible)


def test_a_ping_comes_back_as_a_pong(server):
    add_echo(server)
    connection = connect(Soup.Session(), listen(server))
    for payload in (None, b"a\0b"):
        assert connection.ping(payload and GLib.Bytes(payload))
        assert wait_for_signal(connection, "pong")[0].get_data() == (payload or b"")
    with pytest.raises(GLib.Error, match="at most 125 bytes"):
        connection.ping(GLib.Bytes(bytes(126)))
