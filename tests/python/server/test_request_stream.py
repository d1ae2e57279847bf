"""Request bodies and forms that a handler reads as streams."""

import asyncio
import hashlib
import random
import socket

import pytest
from harness import Gio, GLib, Soup, in_thread, listen, run_until, wait_for_result

DATA = random.Random(1).randbytes(1_500_000)
CHUNKED = ("--header", "Transfer-Encoding: chunked")
POST = b"POST / HTTP/1.1\r\nHost: test\r\n"


@pytest.fixture
def large_file(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(1 << 30)
    return file.name


def reply(message, body):
    message.set_response("text/plain", Soup.MemoryUse.COPY, body)
    message.set_status(200)


async def read_all(stream):
    pieces = []
    while piece := (await Soup.call_async(stream.read_bytes_async, 100_000, 0)).get_data():
        pieces.append(piece)
    return b"".join(pieces)


async def echo(_server, message, *_):
    await asyncio.sleep(0)
    reply(message, await read_all(message.get_request_stream()))


def code_of(error):
    return Gio.IOErrorEnum(error.code)


def connect(server):
    listen(server)
    return socket.create_connection(("127.0.0.1", server.get_uris()[0].get_port()))


def hold(server, client, request):
    """Sends `request`, and returns its message, which an early handler has paused."""
    held = []
    server.add_early_handler(None, lambda _server, message, *_: (message.pause(), held.append(message)))
    client.sendall(request)
    return run_until(lambda: held)[0]


def read(stream, cancellable=None):
    return stream.read_bytes_finish(wait_for_result(stream.read_bytes_async, 1 << 20, 0, cancellable)).get_data()


@pytest.mark.parametrize("options", [(), CHUNKED], ids=["sized", "chunked"])
def test_a_body_beyond_the_size_limit_streams(server, fetch, options):
    server.props.max_request_body_size = 10
    server.add_early_handler(None, echo)
    for body in (DATA, b"short", b""):
        assert fetch("/", "--data-binary", "@-", *options, stdin=body).body == body


def test_a_normal_handler_reads_the_accumulated_body(server, fetch):
    server.add_handler(
        None, lambda _, message, *__: reply(message, message.get_request_stream().read_bytes(9).get_data())
    )
    assert fetch("/", "--data", "abc").body == b"abc"
    assert fetch("/").body == b""


def test_a_worker_thread_reads_with_blocking_calls(server, fetch):
    def digest(stream):
        pieces = iter(lambda: stream.read_bytes(65536).get_data(), b"")
        return hashlib.sha256(b"".join(pieces)).digest()

    async def handle(_server, message, *_):
        reply(message, await asyncio.to_thread(digest, message.get_request_stream()))

    server.add_early_handler(None, handle)
    assert fetch("/", "--data-binary", "@-", stdin=DATA).body == hashlib.sha256(DATA).digest()


def test_a_handler_that_never_pauses_is_followed_by_the_normal_one(server, fetch):
    sink = Gio.MemoryOutputStream.new_resizable()
    server.add_early_handler(None, lambda _, message, *__: sink.splice_async(message.get_request_stream(), 0, 0))
    server.add_handler(None, lambda _, message, *__: reply(message, b"%d" % sink.get_data_size()))
    assert fetch("/", "--data-binary", "@-", stdin=DATA).text == str(len(DATA))


def test_unpausing_answers_without_the_rest_of_the_body(server, fetch, large_file):
    streams = []

    async def refuse(_server, message, *_):
        streams.append(message.get_request_stream())
        await Soup.call_async(streams[0].read_bytes_async, 1, 0)
        message.set_status(413)

    server.add_early_handler(None, refuse)
    assert fetch("/", "--upload-file", large_file, check=False).status == 413
    with pytest.raises(GLib.Error, match="response began"):
        for _ in range(10):
            read(streams[0])


def test_the_client_is_held_up_while_nobody_reads(server, fetch, large_file):
    sizes = []

    async def dawdle(_server, message, *_):
        stream = message.get_request_stream()
        await Soup.call_async(stream.read_bytes_async, 1, 0)
        await asyncio.sleep(0.3)
        sizes.append(stream.read_bytes(1 << 26).get_size())
        message.set_status(413)

    server.add_early_handler(None, dawdle)
    fetch("/", "--upload-file", large_file, check=False)
    assert 0 < sizes[0] <= (256 + 64) * 1024


def test_continue_waits_for_the_first_read_and_the_connection_is_kept(server):
    with connect(server) as client:
        message = hold(server, client, POST + b"Expect: 100-continue\r\nTransfer-Encoding: chunked\r\n\r\n")
        stream = message.get_request_stream()
        assert stream is message.get_request_stream() and stream.can_poll()
        while GLib.MainContext.default().iteration(False):
            pass
        with pytest.raises(BlockingIOError):
            client.recv(100, socket.MSG_DONTWAIT)
        assert not stream.is_readable()
        assert in_thread(client.recv, 100) == b"HTTP/1.1 100 Continue\r\n\r\n"

        client.sendall(b"3\r\nabc\r\n0\r\nSum: 6\r\n\r\n")
        assert (read(stream), read(stream)) == (b"abc", b"")
        assert message.get_request_trailers()["Sum"] == "6"
        message.set_status(204)
        message.unpause()
        assert in_thread(client.recv, 1000).startswith(b"HTTP/1.1 204")
        assert hold(server, client, POST + b"\r\n") is not message


@pytest.mark.parametrize(
    ("mishap", "code"),
    [
        (lambda client: client.close(), Gio.IOErrorEnum.PARTIAL_INPUT),
        (lambda client: client.sendall(b"nonsense\r\n"), Gio.IOErrorEnum.INVALID_DATA),
        (lambda client: None, Gio.IOErrorEnum.TIMED_OUT),
    ],
    ids=["cut", "malformed", "silent"],
)
def test_a_body_that_breaks_off_is_an_error(server, mishap, code):
    server.props.idle_timeout = 1 if code == Gio.IOErrorEnum.TIMED_OUT else 0
    with connect(server) as client:
        message = hold(server, client, POST + b"Transfer-Encoding: chunked\r\n\r\n3\r\nabc\r\n")
        assert read(message.get_request_stream()) == b"abc"
        mishap(client)
        with pytest.raises(GLib.Error) as caught:
            read(message.get_request_stream())
        assert code_of(caught.value) == code
        message.set_status(200)
        message.unpause()
        if code == Gio.IOErrorEnum.INVALID_DATA:
            assert in_thread(client.recv, 1000).startswith(b"HTTP/1.1 400")


def test_a_client_that_gives_up_fails_the_read(server, fetch):
    outcomes = []

    def start(_server, message, *_):
        message.pause()
        sink = Gio.MemoryOutputStream.new_resizable()
        sink.splice_async(message.get_request_stream(), 0, 0, None, lambda *call: outcomes.append(call))

    server.add_early_handler(None, start)
    fetch("/", "--upload-file", "/dev/zero", "--limit-rate", "100k", "--max-time", "1.5", check=False)
    sink, result = run_until(lambda: outcomes)[0]
    with pytest.raises(GLib.Error) as caught:
        sink.splice_finish(result)
    assert code_of(caught.value) == Gio.IOErrorEnum.PARTIAL_INPUT


def test_a_cancelled_or_blocking_read_fails_and_loses_nothing(server):
    with connect(server) as client:
        message = hold(server, client, POST + b"Content-Type: multipart/x; boundary=b\r\nContent-Length: 3\r\n\r\n")
        stream, cancellable = message.get_request_stream(), Gio.Cancellable()
        form = Soup.MultipartInputStream.new_for_form(message.get_request_headers(), stream)
        GLib.idle_add(cancellable.cancel)
        for attempt, code in [
            (lambda: read(stream, cancellable), Gio.IOErrorEnum.CANCELLED),
            (lambda: stream.read_bytes(3), Gio.IOErrorEnum.WOULD_BLOCK),
            (lambda: form.next_part(None), Gio.IOErrorEnum.WOULD_BLOCK),
        ]:
            with pytest.raises(GLib.Error) as caught:
                attempt()
            assert code_of(caught.value) == code
        client.sendall(b"abc")
        assert read(stream) == b"abc"


def test_a_form_arrives_part_by_part(server, fetch):
    parts = []

    async def handle(_server, message, *_):
        form = Soup.MultipartInputStream.new_for_form(message.get_request_headers(), message.get_request_stream())
        while part := await Soup.call_async(form.next_part_async, 0):
            params = form.get_headers().get_content_disposition()[2]
            parts.append((params, None if params["name"] == "skipped" else await read_all(part)))
        message.set_status(204)

    server.add_early_handler(None, handle)
    fields = ["a=1", "skipped=2", "file=@-;filename=../../x.bin", "empty="]
    assert fetch("/", *(f"-F{field}" for field in fields), stdin=DATA).status == 204
    assert parts == [
        ({"name": "a"}, b"1"),
        ({"name": "skipped"}, None),
        ({"name": "file", "filename": "x.bin"}, DATA),
        ({"name": "empty"}, b""),
    ]


def split(body, content_type="multipart/form-data; boundary=b"):
    headers = Soup.MessageHeaders.new(Soup.MessageHeadersType.REQUEST)
    headers["Content-Type"] = content_type
    form = Soup.MultipartInputStream.new_for_form(headers, Gio.MemoryInputStream.new_from_bytes(GLib.Bytes(body)))
    parts = iter(lambda: form.next_part(None), None)
    return [b"".join(iter(lambda part=part: part.read_bytes(999).get_data(), b"")) for part in parts]


FORM = b"--b\r\nContent-Length: 1\r\n\r\nx--b\r\ny--b--\r\n--bc\r\n--b \r\nA: b\r\n\r\nz\r\n--b--"


def test_only_a_boundary_on_a_line_of_its_own_ends_a_part():
    assert split(FORM) == split(b"preamble\r\n" + FORM + b"\r\nepilogue") == [b"x--b\r\ny--b--\r\n--bc", b"z"]


def test_a_form_that_is_cut_anywhere_is_an_error():
    for length in range(len(FORM)):
        with pytest.raises(GLib.Error) as caught:
            split(FORM[:length])
        assert code_of(caught.value) == Gio.IOErrorEnum.PARTIAL_INPUT


@pytest.mark.parametrize(
    "arguments",
    [(FORM, "text/plain"), (b"--b\r\nA: " + b"a" * 110_000,), (b"--b\r\nA: b\r\n\r\n\r\n" * 10_001 + b"--b--",)],
    ids=["type", "head", "parts"],
)
def test_a_form_past_the_limits_is_an_error(arguments):
    with pytest.raises(GLib.Error) as caught:
        split(*arguments)
    assert code_of(caught.value) == Gio.IOErrorEnum.INVALID_DATA
