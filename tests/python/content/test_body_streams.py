"""The stream classes that a program can find by their GType names."""

import pytest
from harness import Gio, GLib, GObject, Soup

Encoding = Soup.Encoding


def framed(name, base, encoding, length=0):
    Soup.Session()
    return GObject.new(name, base_stream=base, close_base_stream=False, encoding=encoding, content_length=length)


def source(data):
    return Gio.MemoryInputStream.new_from_bytes(GLib.Bytes(data))


def read_all(stream):
    return b"".join(iter(lambda: stream.read_bytes(3).get_data(), b""))


@pytest.mark.parametrize(
    ("encoding", "data", "body", "rest"),
    [
        (Encoding.CHUNKED, b"2\r\nab\r\n3;x\r\ncde\r\n0\r\nA: b\r\n\r\nnext", b"abcde", b"next"),
        (Encoding.CONTENT_LENGTH, b"abcdenext", b"abcde", b"next"),
        (Encoding.EOF, b"abcdefg", b"abcdefg", b""),
        (Encoding.NONE, b"next", b"", b"next"),
    ],
)
def test_a_body_is_read_and_nothing_past_it(encoding, data, body, rest):
    base = source(data)
    stream = framed("SoupBodyInputStream", base, encoding, 5)
    assert read_all(stream) == body
    stream.close()
    assert read_all(base) == rest


@pytest.mark.parametrize(
    ("encoding", "data", "code"),
    [
        (Encoding.CHUNKED, b"5\r\nab", Gio.IOErrorEnum.PARTIAL_INPUT),
        (Encoding.CHUNKED, b"x\r\n", Gio.IOErrorEnum.INVALID_DATA),
        (Encoding.CONTENT_LENGTH, b"ab", Gio.IOErrorEnum.PARTIAL_INPUT),
    ],
)
def test_a_bad_body_is_an_error(encoding, data, code):
    with pytest.raises(GLib.Error) as caught:
        read_all(framed("SoupBodyInputStream", source(data), encoding, 5))
    assert caught.value.matches(Gio.io_error_quark(), code)


@pytest.mark.parametrize(
    ("encoding", "data"),
    [
        (Encoding.CHUNKED, b"2\r\nab\r\n3\r\ncde\r\n0\r\n\r\n"),
        (Encoding.CONTENT_LENGTH, b"abcde"),
        (Encoding.EOF, b"abcde"),
    ],
)
def test_a_body_is_written(encoding, data):
    base = Gio.MemoryOutputStream.new_resizable()
    stream = framed("SoupBodyOutputStream", base, encoding, 5)
    stream.write_all(b"ab")
    stream.write_all(b"cde")
    stream.close()
    base.close()
    assert base.steal_as_bytes().get_data() == data


def test_a_body_must_have_its_length():
    long, short = (
        framed("SoupBodyOutputStream", Gio.MemoryOutputStream.new_resizable(), Encoding.CONTENT_LENGTH, 2)
        for _ in range(2)
    )
    with pytest.raises(GLib.Error, match="longer"):
        long.write_all(b"abc")
    short.write_all(b"a")
    with pytest.raises(GLib.Error, match="ended early"):
        short.close()


def test_a_plain_filter_passes_bytes_on_and_closes_its_base():
    Soup.Session()
    base = source(b"abcdefg")
    stream = GObject.new("SoupFilterInputStream", base_stream=base)
    assert read_all(stream) == b"abcdefg"
    stream.close()
    assert base.is_closed()
