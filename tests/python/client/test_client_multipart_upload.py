"""`MultipartUpload`. Python's own MIME parser reads what arrives."""

import email.parser
import email.policy
import os
import random
import socket

import pytest
from client_peers import fails_with, read, read_blocking
from harness import Gio, GLib, Soup

DATA = random.Random(0).randbytes(300_000)


@pytest.fixture
def receiver(handled):
    """Keeps the last request's `length` and `parts`. /moved redirects with 307."""

    def handle(message, path):
        headers = message.get_request_headers()
        head = f"Content-Type: {headers.get_one('Content-Type')}\r\n\r\n".encode()
        server.body, server.length = message.get_request_body().flatten().get_data(), headers.get_one("Content-Length")
        parsed = email.parser.BytesParser(policy=email.policy.HTTP).parsebytes(head + server.body)
        server.parts = [
            (
                it["Content-Disposition"].params["name"],
                it.get_filename(),
                it["Content-Type"],
                it.get_payload(decode=True),
            )
            for it in parsed.iter_parts()
        ]
        if path == "/moved":
            message.set_redirect(307, "/")
        else:
            message.set_status(204)

    server = handled(handle)
    return server


@pytest.fixture
def upload():
    return Soup.MultipartUpload.new(Soup.FORM_MIME_TYPE_MULTIPART)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "data.png").write_bytes(DATA)
    return Gio.File.new_for_path(str(tmp_path / "data.png"))


def memory(data):
    return Gio.MemoryInputStream.new_from_bytes(GLib.Bytes(data))


def post(url, upload):
    message = Soup.Message.new("POST", url)
    message.add_flags(Soup.MessageFlags.REDIRECT_WITH_BODY)
    message.set_request_body_from_upload(upload)
    return message


@pytest.mark.parametrize("call", [read, read_blocking])
@pytest.mark.parametrize("path", ["/", "/moved"])
def test_every_kind_of_part_arrives_with_a_known_length(session, receiver, upload, file, call, path):
    rest, headers = file.read(None), Soup.MessageHeaders.new(Soup.MessageHeadersType.MULTIPART)
    rest.skip(10, None)
    headers.append("Content-Disposition", "form-data; name=raw")
    upload.append_form_string("title", "Grüße")
    upload.append_form_string("empty", "")
    upload.append_form_file("file", None, None, file)
    upload.append_form_stream("slice", "a.bin", "text/x-a", rest, 5)
    upload.append_part(headers, memory(b"raw"), 3)
    message = post(receiver.url(path), upload)
    call(session, message)
    assert receiver.parts == [
        ("title", None, None, "Grüße".encode()),
        ("empty", None, None, b""),
        ("file", "data.png", "image/png", DATA),
        ("slice", "a.bin", "text/x-a", DATA[10:15]),
        ("raw", None, None, b"raw"),
    ]
    assert (message.get_status(), receiver.length, rest.is_closed()) == (204, str(len(receiver.body)), False)


def test_a_part_of_unknown_length_leaves_out_the_content_length(session, receiver, upload):
    upload.append_form_stream("a", None, None, memory(DATA), -1)
    read(session, post(receiver.url(), upload))
    assert (receiver.parts, receiver.length) == ([("a", None, None, DATA)], None)


def test_names_stay_text(session, receiver, upload):
    upload.append_form_stream('a"\r\nX: y', "résumé\\", None, memory(b""), 0)
    read(session, post(receiver.url(), upload))
    assert receiver.parts == [("a%22%0D%0AX: y", "résumé\\", None, b"")]


@pytest.mark.parametrize("size", [len(DATA) - 1, len(DATA) + 1])
def test_a_file_whose_size_has_changed_fails_the_message(session, receiver, upload, file, size):
    upload.append_form_file("file", None, None, file)
    os.truncate(file.get_path(), size)
    with fails_with(Gio.IOErrorEnum.PARTIAL_INPUT) as caught:
        read(session, post(receiver.url(), upload))
    assert "data.png” has changed" in caught.value.message
    assert not hasattr(receiver, "parts")


def test_a_short_stream_fails_the_message(session, receiver, upload):
    upload.append_form_stream("a", None, None, memory(b"ab"), 3)
    with fails_with(Gio.IOErrorEnum.PARTIAL_INPUT):
        read(session, post(receiver.url(), upload))


def test_what_is_not_a_regular_file_is_refused(upload, file):
    with fails_with(Gio.IOErrorEnum.NOT_REGULAR_FILE):
        upload.append_form_file("a", None, None, file.get_parent())
    with fails_with(Gio.IOErrorEnum.NOT_FOUND):
        upload.append_form_file("a", None, None, file.get_parent().get_child("missing"))


@pytest.fixture
def pipe():
    """A stream that cannot seek, and the socket that feeds it."""
    ours, theirs = socket.socketpair()
    connection = Gio.Socket.new_from_fd(ours.detach()).connection_factory_create_connection()
    with theirs:
        yield connection.get_input_stream(), theirs


def test_a_stream_that_cannot_seek_is_sent_once(session, receiver, upload, pipe):
    pipe[1].send(b"once")
    upload.append_form_stream("a", None, None, pipe[0], 4)
    with fails_with(Gio.IOErrorEnum.NOT_SUPPORTED):
        read(session, post(receiver.url("/moved"), upload))
    assert receiver.parts == [("a", None, None, b"once")]


def test_an_upload_that_waits_for_its_stream_can_be_cancelled(session, receiver, upload, pipe):
    upload.append_form_stream("a", None, None, pipe[0], 4)
    message, cancellable = post(receiver.url(), upload), Gio.Cancellable()
    message.connect("wrote-body-data", lambda *_: GLib.idle_add(cancellable.cancel))
    with fails_with(Gio.IOErrorEnum.CANCELLED):
        read(session, message, cancellable)
