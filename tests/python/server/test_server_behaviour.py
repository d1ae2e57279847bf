"""What a Python server does for curl, the same over HTTP/1.1 and HTTP/2, with and without TLS."""

import gc
import hashlib
import socket
import threading

import pytest
from harness import Gio, GLib, Soup, curl, listen, run_until

MESSAGE_SIGNALS = [
    *("got-headers", "wrote-informational", "got-chunk", "got-body"),
    *("wrote-headers", "wrote-body-data", "wrote-chunk", "wrote-body", "finished"),
]


def reply(message, body):
    message.set_status(200)
    message.set_response("text/plain", Soup.MemoryUse.COPY, body)


def test_a_handler_gets_the_path_the_query_and_the_body(server, fetch):
    def echo(_server, message, path, query):
        reply(message, f"{message.get_method()} {path} {query} ".encode() + message.get_request_body().data)

    server.add_handler("/a", echo)
    assert fetch("/a/b%20c?d=%C3%A9", "--data", "body").text == "POST /a/b c {'d': 'é'} body"
    assert fetch("/b").status == 404
    assert fetch("/a", "--head").headers["content-length"] == str(len("HEAD /a None "))


def test_signals_come_in_order(server, fetch):
    heard = []

    def started(_server, message):
        for name in MESSAGE_SIGNALS:
            message.connect(name, lambda *_, name=name: heard.append(name))

    server.connect("request-started", started)
    for name in "request-read", "request-finished":
        server.connect(name, lambda *_, name=name: heard.append(name))
    server.add_early_handler(None, lambda *_: heard.append("early"))
    server.add_handler(None, lambda _server, message, *_: (heard.append("handler"), reply(message, b"x")))
    assert fetch("/", "--data", "y", "--header", "Expect: 100-continue").text == "x"
    run_until(lambda: "request-finished" in heard)
    assert heard == ["early", *MESSAGE_SIGNALS[:3], "request-read", "handler", *MESSAGE_SIGNALS[3:], "request-finished"]


def test_a_large_body_streams_both_ways(server, fetch):
    block, count = bytes(range(256)) * 1024, 32
    digest = hashlib.sha256()

    def receive(_server, message, *_):
        message.get_request_body().set_accumulate(False)
        message.connect("got-chunk", lambda _message, chunk: digest.update(chunk.get_data()))

    def send(_server, message, *_):
        blocks = iter([block] * count)
        body = message.get_response_body()
        body.set_accumulate(False)
        message.set_status(200)
        message.get_response_headers().set_encoding(Soup.Encoding.CHUNKED)
        for signal in "wrote-headers", "wrote-chunk":
            message.connect(signal, lambda _: body.append(data) if (data := next(blocks, None)) else body.complete())

    server.props.max_request_body_size = 1
    server.add_early_handler(None, receive)
    server.add_handler(None, send)
    assert fetch("/", "--upload-file", "-", stdin=block * count).body == block * count
    assert digest.digest() == hashlib.sha256(block * count).digest()


def test_a_worker_thread_can_answer(server, fetch):
    def work(message):
        reply(message, b"later")
        message.unpause()

    def handle(_server, message, *_):
        message.pause()
        threading.Thread(target=work, args=[message]).start()

    server.add_handler(None, handle)
    assert fetch("/").text == "later"


def test_a_paused_message_finishes_when_its_client_gives_up(server, fetch):
    finished = []

    def handle(_server, message, *_):
        message.pause()
        message.connect("finished", finished.append)

    server.add_handler(None, handle)
    assert fetch("/", "--max-time", "1", check=False).exit_code == 28
    run_until(lambda: finished)


def test_a_handler_can_spin_a_nested_loop(server, fetch):
    server.add_handler("/inner", lambda _server, message, *_: reply(message, b"inner"))
    server.add_handler("/outer", lambda _server, message, *_: reply(message, fetch("/inner").body + b" outer"))
    assert fetch("/outer").text == "inner outer"


def test_a_handler_can_disconnect_the_server(server, fetch):
    aborted = []
    server.connect("request-aborted", lambda _server, message: aborted.append(message.get_uri().get_path()))
    server.add_handler(None, lambda server, *_: (server.disconnect(), gc.collect()))
    assert fetch("/stop", check=False).exit_code != 0
    assert (aborted, server.get_uris()) == (["/stop"], [])


def test_a_response_survives_a_disconnect_when_it_has_finished(server, fetch):
    def handle(server, message, *_):
        reply(message, b"bye")
        message.connect("finished", lambda _: server.disconnect())

    server.add_handler(None, handle)
    assert fetch("/").text == "bye"


def test_a_domain_guards_its_paths_and_names_the_user(server, fetch):
    domain = Soup.AuthDomainBasic(realm="test")
    domain.add_path("/private")
    domain.set_auth_callback(lambda _domain, _message, _user, password: password == "secret")
    server.add_auth_domain(domain)
    server.add_handler(None, lambda _server, message, *_: reply(message, str(message.get_auth_user()).encode()))
    for path in "/private", "/%70rivate", "/a/../private", "/.%2fprivate":
        assert fetch(path, "--path-as-is").status == 401
    assert fetch("/private", "--user", "ann:secret").text == "ann"
    assert fetch("/public").text == "None"


@pytest.mark.parametrize("from_stream", [False, True])
def test_ranges_are_served(server, fetch, tmp_path, from_stream):
    file = tmp_path / "digits"
    file.write_text("0123456789")

    def handle(_server, message, *_):
        if from_stream:
            message.set_status(200)
            message.set_response_stream("text/plain", Gio.File.new_for_path(str(file)).read(None), -1)
        else:
            reply(message, file.read_bytes())

    server.add_handler(None, handle)
    part = fetch("/", "--range", "2-4")
    assert (part.status, part.headers["content-range"], part.text) == (206, "bytes 2-4/10", "234")
    assert fetch("/").text == "0123456789"


def test_a_trailer_follows_the_body(server, fetch):
    def handle(_server, message, *_):
        reply(message, b"body")
        message.get_response_trailers().append("Checksum", "42")

    server.add_handler(None, handle)
    response = fetch("/")
    assert (response.text, response.headers["checksum"]) == ("body", "42")


def test_conditional_handlers_run_only_when_they_apply(server, fetch):
    heard = []

    def started(_server, message):
        message.add_header_handler("got-headers", "X-Flag", lambda _: heard.append("header"))
        message.add_status_code_handler("wrote-headers", 404, lambda _: heard.append("status"))

    server.connect("request-started", started)
    server.add_handler("/found", lambda _server, message, *_: reply(message, b""))
    fetch("/found")
    fetch("/found", "--header", "X-Flag: 1")
    fetch("/missing")
    assert heard == ["header", "status"]


def test_a_subclass_hears_before_the_handlers():
    heard = []

    class Logging(Soup.Server):
        def do_request_read(self, message):
            heard.append(f"class {message.get_method()}")

    server = Logging()
    server.connect("request-read", lambda *_: heard.append("handler"))
    curl(listen(server))
    server.disconnect()
    assert heard == ["class GET", "handler"]


def test_a_subclass_hears_of_the_end_only_when_the_response_has_left():
    arrived = []

    class Exiting(Soup.Server):
        def do_request_finished(self, _message):
            arrived.append(client.recv(4096)[:12])

    server = Exiting()
    listen(server)
    with socket.create_connection(("127.0.0.1", server.get_uris()[0].get_port()), 5) as client:
        client.sendall(b"GET / HTTP/1.1\r\nHost: test\r\n\r\n" * 2)
        run_until(lambda: len(arrived) == 2)
    server.disconnect()
    assert arrived == [b"HTTP/1.1 404"] * 2


def test_a_server_made_here_can_listen_on_another_thread():
    server, context, threads, urls = Soup.Server(), GLib.MainContext(), [], []
    loop = GLib.MainLoop.new(context, False)

    def serve():
        context.push_thread_default()
        urls.append(listen(server))
        GLib.idle_add(lambda: None)
        loop.run()

    thread = threading.Thread(target=serve)
    thread.start()
    run_until(lambda: urls)
    server.add_handler(
        None, lambda _server, message, *_: (threads.append(threading.current_thread()), reply(message, b""))
    )
    assert curl(server.get_uris()[0].to_string()).status == 200
    server.disconnect()
    loop.quit()
    thread.join()
    assert threads == [thread]
