"""HTTP/1 responses that bend the rules, and what the library's own parsers make of odd bytes."""

import ctypes
import gzip

import pytest
from client_peers import OK, fails_with, get, read, record, speak_http
from harness import Gio, Soup

HEAD = b"HTTP/1.1 200 OK\r\n"


@pytest.fixture
def canned(scripted):
    """`canned(data)` starts a server that answers with these bytes, and closes."""
    return lambda data, alpn=None: scripted(lambda it: it.read_head() and it.send(data), alpn)


@pytest.mark.parametrize("end", [b"\r\n", b"\r\n\r", b""])
def test_the_close_may_end_a_head(session, canned, end):
    redirect = b"HTTP/1.1 301 Moved\r\nLocation: " + canned(OK).url.encode() + end
    assert read(session, get(canned(redirect).url)) == b"ok"


@pytest.mark.parametrize(
    ("head", "alpn"),
    [
        (b"HTTP/1.1 200", None),
        (b"HTTP/1.1 100 Continue\r\n", None),
        (HEAD + b"Content-Len", None),
        (HEAD + b"Content-Length: 5\r\n", None),
        (HEAD + b"Set-Cookie: a=b", ["http/1.1"]),
    ],
)
def test_a_head_that_is_evidently_cut_is_an_error(session, canned, head, alpn):
    with fails_with(Gio.IOErrorEnum.PARTIAL_INPUT):
        read(session, get(canned(head, alpn).url))


def test_a_length_that_cannot_be_true_is_read_to_the_close(session, canned):
    message = get(canned(HEAD + b"Content-Length: -1\r\n\r\nall of it").url)
    assert (read(session, message), message.get_response_headers().get_encoding()) == (b"all of it", Soup.Encoding.EOF)


def test_no_request_follows_an_empty_length(session, scripted):
    server = scripted(speak_http(lambda reply: reply.head(200, [("content-length", "")])))
    assert ([read(session, get(server.url)) for _ in range(2)], len(server.accepted)) == ([b"", b""], 2)


def test_a_compressing_transfer_coding_is_undone(session, canned):
    body = gzip.compress(b"ok")
    response = HEAD + b"Transfer-Encoding: gzip, chunked\r\n\r\n%x\r\n%s\r\n0\r\n\r\n" % (len(body), body)
    assert read(session, get(canned(response).url)) == b"ok"


def test_the_chunks_before_a_bad_one_are_read(session, canned):
    stream = session.send(get(canned(HEAD + b"Transfer-Encoding: chunked\r\n\r\n2\r\nok\r\n?\r\n").url))
    assert stream.read_bytes(9).get_data() == b"ok"
    with fails_with(Soup.SessionError.PARSING):
        stream.read_bytes(9)


@pytest.mark.parametrize(("rest", "status"), [(OK, 200), (b"", 101), (b"other protocol", 101)])
def test_a_101_that_was_not_asked_for_is_final_unless_a_response_follows(session, canned, rest, status):
    message = get(canned(b"HTTP/1.1 101 Switching\r\n\r\n" + rest).url)
    heard = record(message, "got-informational")
    read(session, message)
    assert (message.get_status(), len(heard)) == (status, 1)


def test_the_sizes_of_got_body_data_include_the_framing(session, canned):
    chunks, sizes = b"2\r\nok\r\n0\r\nA: b\r\n\r\n", []
    message = get(canned(HEAD + b"Transfer-Encoding: chunked\r\n\r\n" + chunks).url)
    message.add_flags(Soup.MessageFlags.COLLECT_METRICS)
    message.connect("got-body-data", lambda _message, size: sizes.append(size))
    read(session, message)
    assert sum(sizes) == message.get_metrics().get_response_body_bytes_received() == len(chunks)


def test_a_reason_phrase_is_text_whatever_its_bytes(session, canned):
    message = get(canned(b"HTTP/1.1 200 Tr\xe8s bien\r\n\r\n").url)
    read(session, message)
    assert message.get_reason_phrase() == "Très bien"


def test_the_parsers_return_utf8_whatever_they_are_given():
    # A binding cannot pass such bytes.
    library, text = ctypes.CDLL("libsoup-3.0.so.0"), ctypes.c_char_p()
    library.soup_message_headers_new.restype = ctypes.c_void_p
    headers, out = ctypes.c_void_p(library.soup_message_headers_new(0)), ctypes.byref(text)
    line, request = b"HTTP/1.1 200 \xe9\r\n", b"GET /\xc3\xa9\xe9 HTTP/1.1\r\n"
    assert library.soup_headers_parse_status_line(line, None, None, out) and text.value.decode() == "é"
    assert library.soup_headers_parse_response(line, len(line), headers, None, None, out) and text.value.decode() == "é"
    assert library.soup_headers_parse_request(request, len(request), headers, None, out, None) == 200
    assert text.value.decode() == "/é%E9"
    library.soup_message_headers_unref(headers)
