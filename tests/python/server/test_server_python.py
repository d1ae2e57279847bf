"""What the PyGObject override gives a server: coroutines as handlers, and exceptions that fail safely."""

import asyncio
import gc
import socket
import time

import pytest
from harness import Gio, GLib, Soup, curl, expect_log, listen, run_until, wait_for_result, wait_for_signal

ADD = pytest.mark.parametrize("add", ["add_handler", "add_early_handler"])


def answer(message, text):
    message.set_response("text/plain", Soup.MemoryUse.COPY, text.encode())
    message.set_status(Soup.Status.OK, None)


@ADD
def test_a_coroutine_answers_when_it_returns(server, fetch, add):
    async def handler(_server, message, path, _query, data):
        await asyncio.sleep(0.01)
        answer(message, await asyncio.to_thread(lambda: path + data))

    getattr(server, add)("/", handler, "!")
    assert fetch("/x").body == b"/x!"


def test_arguments_can_be_given_by_keyword(server, fetch):
    async def handler(_server, message, _path, _query, data):
        message.set_response(content_type="text/plain", resp_use=Soup.MemoryUse.TAKE, resp_body=data)
        message.set_status(Soup.Status.OK, None)

    server.add_handler(path="/", callback=handler, user_data=b"data")
    assert fetch("/").body == b"data"


def test_a_handler_that_is_not_callable_is_refused(server):
    with pytest.raises(TypeError):
        server.add_handler("/", "handler")


def test_a_coroutine_uses_sockets_and_time_outs(server, fetch):
    async def handler(_server, message, *_):
        ours, theirs = socket.socketpair()
        with theirs:
            reader, writer = await asyncio.open_connection(sock=ours)
            with pytest.raises(TimeoutError):
                await asyncio.wait_for(reader.readline(), 0.01)
            GLib.idle_add(lambda: theirs.sendall(b"line\n"))
            answer(message, (await reader.readline()).decode())
            writer.close()

    server.add_handler("/", handler)
    assert fetch("/").body == b"line\n"


def test_a_coroutine_awaits_gio_calls_and_their_errors(server, fetch, tmp_path):
    async def handler(_server, message, *_):
        stream = Gio.MemoryInputStream.new_from_bytes(GLib.Bytes(b"read"))
        chunk = await Soup.call_async(stream.read_bytes_async, 100, GLib.PRIORITY_DEFAULT)
        with pytest.raises(GLib.Error, match="No such file"):
            await Soup.call_async(Gio.File.new_for_path(str(tmp_path / "none")).read_async, GLib.PRIORITY_DEFAULT)
        answer(message, chunk.get_data().decode())

    server.add_handler("/", handler)
    assert fetch("/").body == b"read"


def test_a_coroutine_and_its_call_are_cancelled_when_the_client_leaves(server):
    events = []

    async def handler(_server, message, path, _query):
        events.append(f"start {path}")
        try:
            if path == "/outer":
                await Soup.call_async(Soup.Session().send_async, Soup.Message.new("GET", url + "/inner"), 0)
            await asyncio.Event().wait()
        except asyncio.CancelledError:
            events.append(f"cancel {path}")
            raise

    server.add_handler("/", handler)
    url = listen(server)
    with socket.create_connection(("127.0.0.1", server.get_uris()[0].get_port())) as client:
        client.sendall(b"GET /outer HTTP/1.1\r\nHost: x\r\n\r\n")
        run_until(lambda: len(events) == 2)
        gc.collect()
    run_until(lambda: len(events) == 4)
    assert events == ["start /outer", "start /inner", "cancel /outer", "cancel /inner"]


def test_an_idle_event_loop_leaves_the_main_context_asleep(server):
    async def handler(_server, message, *_):
        await asyncio.wait_for(asyncio.sleep(0.001), 1000)
        answer(message, "")

    server.add_handler("/", handler)
    assert curl(listen(server)).status == 200
    context, deadline = GLib.MainContext.default(), time.monotonic() + 30
    while context.iteration(False):
        assert time.monotonic() < deadline


def test_each_server_thread_has_its_own_event_loop(serve):
    loops = []

    async def handler(_server, message, *_):
        loops.append(asyncio.get_running_loop())
        answer(message, "")

    first, second = (serve(lambda server: server.add_handler("/", handler)) for _ in range(2))
    assert [curl(running.url()).status for running in (first, second, first)] == [200] * 3
    assert loops[0] is loops[2] is not loops[1]


@ADD
@pytest.mark.parametrize("kind", ["plain", "paused", "coroutine"])
def test_a_handler_that_raises_gives_a_bare_500(server, fetch, add, kind):
    def plain(_server, message, *_):
        message.get_response_headers()["X-Secret"] = "half done"
        answer(message, "half done")
        if kind == "paused":
            message.pause()
        raise RuntimeError("on purpose")

    async def coroutine(*arguments):
        await asyncio.sleep(0)
        plain(*arguments)

    getattr(server, add)("/", coroutine if kind == "coroutine" else plain)
    with expect_log("on purpose"):
        reply = fetch("/")
    assert (reply.status, reply.body, reply.headers.get("x-secret")) == (500, b"", None)


def test_a_coroutine_that_raises_breaks_off_a_response_that_has_begun(server, fetch):
    async def handler(_server, message, *_):
        written = asyncio.Event()
        message.connect("wrote-chunk", lambda _: written.set())
        message.get_response_headers().set_encoding(Soup.Encoding.CHUNKED)
        message.get_response_body().append_bytes(GLib.Bytes(b"first"))
        message.set_status(Soup.Status.OK, None)
        message.unpause()
        await written.wait()
        raise RuntimeError("on purpose")

    server.add_handler("/", handler)
    with expect_log("on purpose"):
        assert fetch("/", check=False).exit_code in (18, 56, 92)


def test_a_websocket_coroutine_that_raises_closes_with_1011(server):
    async def handler(_server, _message, _path, connection):
        await asyncio.sleep(0)
        raise RuntimeError("on purpose")

    server.add_websocket_handler("/", None, None, handler)
    session, message = Soup.Session(), Soup.Message.new("GET", listen(server))
    with expect_log("on purpose"):
        result = wait_for_result(session.websocket_connect_async, message, None, None, 0, None)
        connection = session.websocket_connect_finish(result)
        wait_for_signal(connection, "closed")
    assert connection.get_close_code() == 1011


def protect(server):
    domain = Soup.AuthDomainBasic(realm="realm")
    domain.add_path("/")
    server.add_auth_domain(domain)
    server.add_handler("/", lambda _server, message, *_: answer(message, "secret"))
    return domain


def test_a_filter_that_raises_protects(server, fetch):
    domain = protect(server)
    domain.set_auth_callback(lambda _domain, _message, user, password: (user, password) == ("ada", "right"))
    domain.set_filter(lambda *_: 1 / 0)
    with expect_log("ZeroDivisionError"):
        assert [fetch("/", *options).status for options in ([], ["--user", "ada:right"])] == [401, 200]


@pytest.mark.parametrize("setter", ["set_auth_callback", "set_generic_auth_callback"])
def test_a_coroutine_is_not_taken_for_a_right_password(server, setter):
    async def check(*_):
        return False

    getattr(protect(server), setter)(check)
    with expect_log("cannot be a coroutine"):
        assert curl(listen(server), "--user", "ada:wrong").status == 401


@pytest.mark.parametrize("use", [Soup.MemoryUse.STATIC, Soup.MemoryUse.TAKE])
def test_every_memory_use_copies(server, fetch, use):
    def handler(_server, message, *_):
        message.set_response("text/plain", use, bytearray(b"a" * 1000))
        message.get_response_body().append(bytearray(b"b" * 1000))
        GLib.Bytes(bytearray(b"c" * 1000))
        message.set_status(Soup.Status.OK, None)

    server.add_handler("/", handler)
    assert fetch("/").body == b"a" * 1000 + b"b" * 1000
