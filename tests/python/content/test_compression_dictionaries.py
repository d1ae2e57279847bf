"""Compression Dictionary Transport (RFC 9842)."""

import base64
import hashlib

import pytest
from harness import GLib, Soup, listen, wait_for_result

DICTIONARY = b"The quick brown fox jumps over the lazy dog, and then it does so again. 0123456789 zyxwvutsrq"
TEXT = b"new: " + DICTIONARY + b" end"
HASH = hashlib.sha256(DICTIONARY).digest()
# TEXT, from the reference encoders. Each refers to the dictionary for all but nine bytes.
BODIES = {
    "dcb": b"\xffDCB" + HASH + bytes.fromhex("1b6500f88dd456f9c3482acbdcee124487ac44412de27873d0"),
    "dcz": b"\x5e\x2a\x4d\x18\x20\0\0\0"
    + HASH
    + bytes.fromhex("28b52ffd2466850000486e65773a2020656e6401005a4e410b930ee46d"),
}
FIELDS = ("Accept-Encoding", "Available-Dictionary", "Dictionary-ID")
PLAIN = ["gzip, deflate, br, zstd", None, None]


class Site:
    """Serves each coding under its name, and records how it was asked."""

    def __init__(self, server, certificates, tls=True):
        self.requests = []
        self.session = Soup.Session(tls_database=certificates.database())
        if tls:
            server.set_tls_certificate(certificates.load("server"))
        server.add_handler(None, self.answer)
        self.url = listen(server)

    def answer(self, _server, message, path, _query):
        self.requests.append([message.get_request_headers().get_one(name) for name in FIELDS])
        if path == "/moved":
            return message.set_redirect(302, "/dcb")
        message.set_status(200)
        message.get_response_headers().append("Content-Encoding", path[1:])
        message.set_response("text/plain", Soup.MemoryUse.COPY, BODIES[path[1:]])

    def message(self, path, answer=lambda request: request.set_dictionary(GLib.Bytes(DICTIONARY))):
        message = Soup.Message.new("GET", f"{self.url}/{path}")
        message.set_compression_dictionary_hash(GLib.Bytes(HASH))
        if answer:
            message.connect("request-compression-dictionary", lambda _, request: answer(request) or True)
        return message

    def read(self, message):
        result = wait_for_result(self.session.send_and_read_async, message, 0, None)
        return self.session.send_and_read_finish(result).get_data()


@pytest.fixture
def site(server, certificates):
    site = Site(server, certificates)
    yield site
    site.session.abort()


@pytest.mark.parametrize("coding", BODIES)
def test_a_dictionary_is_advertised_and_used(site, coding):
    message = site.message(coding)
    message.set_compression_dictionary_id('v"1\\')
    assert site.read(message) == TEXT
    named = f":{base64.b64encode(HASH).decode()}:"
    assert site.requests == [["gzip, deflate, br, zstd, dcb, dcz", named, r'"v\"1\\"']]


def test_the_dictionary_may_come_later(site):
    notified = []

    def answer(request):
        request.connect("notify", lambda _, spec: notified.append(spec.name))
        GLib.idle_add(request.set_dictionary, GLib.Bytes(DICTIONARY))

    assert (site.read(site.message("dcz", answer)), notified) == (TEXT, ["dictionary"])


@pytest.mark.parametrize("coding", BODIES)
@pytest.mark.parametrize(
    ("answer", "complaint"),
    [
        (lambda request: request.cancel(), "gave none"),
        (lambda request: None, "gave none"),
        (lambda request: request.set_dictionary(GLib.Bytes(DICTIONARY.upper())), "another dictionary"),
    ],
    ids=["cancelled", "dropped", "wrong"],
)
def test_without_the_right_dictionary_the_message_fails(site, coding, answer, complaint):
    with pytest.raises(GLib.Error, match=complaint):
        site.read(site.message(coding, answer))


def test_without_a_handler_the_body_is_left_as_it_came(site):
    assert site.read(site.message("dcb", None)) == BODIES["dcb"]


def test_a_redirect_leaves_the_dictionary_behind(site):
    message = site.message("moved")
    message.set_compression_dictionary_id("v1")
    site.read(message)
    assert site.requests[1] == PLAIN
    assert (message.get_compression_dictionary_hash(), message.get_compression_dictionary_id()) == (None, None)


def test_a_handler_of_restarted_may_choose_another(site):
    message = site.message("moved")
    message.connect("restarted", lambda it: it.set_compression_dictionary_hash(GLib.Bytes(b"abc")))
    site.read(message)
    assert site.requests[1][1] == ":YWJj:"


def test_an_id_that_no_field_can_hold_is_left_out(site):
    message = site.message("dcb")
    message.set_compression_dictionary_id("a\r\nInjected: b")
    site.read(message)
    assert site.requests[0][2] is None


def test_plain_http_advertises_nothing(server, certificates):
    site = Site(server, certificates, tls=False)
    site.read(site.message("dcb"))
    assert site.requests == [["gzip, deflate", None, None]]
