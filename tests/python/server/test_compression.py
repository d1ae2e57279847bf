"""Responses that the server compresses."""

import os

import pytest
from harness import Gio, GLib, Soup, curl, listen, started

TEXT = b"".join(b"line %d\n" % number for number in range(20_000))
CODINGS = ["gzip", "br", "zstd"]


def accepting(codings):
    return "--compressed", "--header", f"Accept-Encoding: {codings}"


@pytest.fixture(autouse=True)
def _handlers(server, tmp_path):
    def respond(_server, message, path, query):
        message.set_status(200)
        if path == "/stream":
            message.set_response_stream("text/plain", Gio.MemoryInputStream.new_from_bytes(GLib.Bytes(TEXT)), len(TEXT))
        elif path == "/chunks":
            message.get_response_headers().set_encoding(Soup.Encoding.CHUNKED)
            for start in range(0, len(TEXT), 5000):
                message.set_response("text/plain", Soup.MemoryUse.COPY, TEXT[start : start + 5000])
            message.get_response_body().complete()
        else:
            message.set_response("text/plain", Soup.MemoryUse.COPY, b"tiny" if path == "/tiny" else TEXT)
        message.get_response_headers().update(query or {})

    (tmp_path / "lines.txt").write_bytes(TEXT)
    server.props.compression_enabled = True
    server.add_handler(None, respond)
    server.add_folder_handler("/files", Gio.File.new_for_path(str(tmp_path)))


@pytest.mark.parametrize("coding", CODINGS)
def test_every_kind_of_body_is_compressed(fetch, coding):
    for path in ("/whole", "/chunks", "/stream", "/files/lines.txt"):
        reply = fetch(path, *accepting(coding), "--write-out", "|%{size_download}")
        body, _, size = reply.body.rpartition(b"|")
        assert (body, reply.headers["content-encoding"], reply.headers["vary"]) == (TEXT, coding, "Accept-Encoding")
        assert int(size) < len(TEXT) / 3


def test_the_clients_weights_choose_the_coding(server):
    url = listen(server)
    for accepted, coding in {
        "gzip, deflate, br, zstd": "zstd",
        "GZIP, br": "br",
        "br;q=0.5, gzip": "gzip",
        "*": "gzip",
        "*, gzip;q=0": None,
        "gzip;q=0.5, identity": None,
        "deflate": None,
        "": None,
    }.items():
        reply = curl(url, *accepting(accepted))
        assert (reply.headers.get("content-encoding"), reply.headers["vary"]) == (coding, "Accept-Encoding"), accepted
        assert reply.body == TEXT


def test_what_is_not_worth_it_or_must_not_change_is_left_alone(server):
    url = listen(server)
    for path, coding, vary in [
        ("/?Content-Type=image/svg%2Bxml&Vary=Cookie", "gzip", "Cookie, Accept-Encoding"),
        ("/?Content-Type=image/png", None, None),
        ("/?Content-Type=text/event-stream", None, None),
        ("/?Cache-Control=no-transform", None, None),
        ("/?Content-Encoding=identity", "identity", None),
        ("/?Content-Digest=x", None, "Accept-Encoding"),
        ("/tiny", None, "Accept-Encoding"),
    ]:
        headers = curl(url + path, *accepting("gzip")).headers
        assert (headers.get("content-encoding"), headers.get("vary")) == (coding, vary), path
    assert curl(url, "--http1.0", *accepting("gzip")).body == TEXT
    server.props.compression_enabled = False
    assert not {"content-encoding", "vary"} & set(curl(url, *accepting("gzip")).headers)


def test_validators_and_ranges_keep_the_two_forms_apart(fetch):
    path, gzip = "/files/lines.txt", accepting("gzip")
    strong, weak = fetch(path).headers["etag"], fetch(path, *gzip).headers["etag"]
    assert weak == f"W/{strong}"
    head = fetch(path, "--head", *gzip).headers
    assert (head["etag"], head["content-encoding"]) == (weak, "gzip")
    assert not {"content-length", "accept-ranges"} & set(head)
    for tag in (strong, weak):
        reply = fetch(path, *gzip, "--header", f"If-None-Match: {tag}")
        assert (reply.status, reply.headers["etag"], reply.headers["vary"]) == (304, tag, "Accept-Encoding")
    part = fetch(path, *gzip, "--range", "5-")
    assert (part.status, part.body, part.headers.get("content-encoding")) == (206, TEXT[5:], None)
    assert fetch(path, *gzip, "--range", "5-", "--header", f"If-Range: {weak}").body == TEXT


@pytest.mark.parametrize("protocol", ["--http1.1", "--http2-prior-knowledge"])
@pytest.mark.parametrize("coding", CODINGS)
def test_each_piece_of_a_slow_body_can_be_decoded_at_once(server, coding, protocol):
    def respond(_server, message, *_):
        message.set_response_stream("text/plain", Gio.UnixInputStream.new(reading, True), -1)
        message.set_status(200)

    reading, writing = os.pipe()
    server.props.http2_enabled = True
    server.add_handler(None, respond)
    with started(
        "curl", "--disable", "--silent", "--no-buffer", protocol, *accepting(coding), listen(server)
    ) as client:
        for line in ("first", "second"):
            os.write(writing, f"{line}\n".encode())
            assert client.read_line() == line
    os.close(writing)


def test_a_body_that_falls_short_is_broken_off(fetch):
    assert fetch("/chunks", *accepting("gzip")).exit_code == 0
    assert fetch("/chunks?Transfer-Encoding=identity&Content-Length=999999", *accepting("gzip"), check=False).exit_code
