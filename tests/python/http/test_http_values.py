"""HTTP's values and the content features, through C and the bindings."""

import os
from pathlib import Path

import pytest
from harness import LIBRARY, GLib, Soup, compile_c, libraries_in, on_bisque, on_libsoup, run

HELPERS = """
def headers(*pairs, kind=Soup.MessageHeadersType.RESPONSE):
    result = Soup.MessageHeaders.new(kind)
    for name, value in pairs:
        result.append(name, value)
    return result

def fields(headers):
    result = []
    headers.foreach(lambda name, value: result.append((name, value)))
    return result
"""

PROGRAMS = {
    "iteration": """
h = headers(("x-b", "1"), ("content-type", "a/b"), ("X-A", "2"), ("ETAG", "3"), ("X-B", "4"))
print(fields(h), h.get_list("x-b"), h.get_one("x-b"), h.get_one("absent"))
""",
    "encodings": """
for kind in range(3):
    for pairs in [[], [("Transfer-Encoding", "gzip")], [("Content-Length", "3")]]:
        for encoding in [None, 1, 2, 4]:
            h = headers(*pairs, kind=kind)
            before = int(h.get_encoding()), h.get_content_length()
            if encoding and encoding != before[0]:
                h.set_encoding(encoding)
            print(before, int(h.get_encoding()), fields(h))
""",
    "typed accessors": """
for value in ['Text/HTML ; Charset="a\\\\"b" ; x', "text", "a/b/c", "a/b c", ""]:
    kind, params = headers(("Content-Type", value)).get_content_type()
    print(kind, params and sorted(params.items()))
h = headers()
h.set_content_disposition("attachment", {"filename": "é.txt"})
h.set_content_range(1, 2, -1)
h.set_range(-5, -1)
h.set_expectations(Soup.Expectation.CONTINUE)
print(fields(h), h.get_content_disposition(), h.get_content_range(), int(h.get_expectations()))
print([(r.start, r.end) for r in h.get_ranges(10)[1]])
""",
    "bodies": """
body = Soup.MessageBody.new()
body.append(b"abc")
body.append_bytes(GLib.Bytes(b"de"))
print(body.length, body.get_chunk(1).get_data(), body.get_chunk(5), body.flatten().get_data(), bytes(body.data))
body.complete()
print(body.get_chunk(5).get_size())
""",
    "forms": """
print(sorted(Soup.form_decode("a=1&b&c=&=d&a=2+%2B&e=%zz").items()), Soup.form_encode_hash({"a b": "~*-._/é"}))
multipart = Soup.Multipart.new(Soup.FORM_MIME_TYPE_MULTIPART)
multipart.append_form_string('a"b', "text")
multipart.append_form_file("file", "é.txt", "a/b", GLib.Bytes(b"data"))
h = headers()
body = multipart.to_message(h)
print(body.get_data().replace(h.get_content_type()[1]["boundary"].encode(), b"B"))
print(Soup.Multipart.new_from_message(h, body).get_length())
""",
    "sniffing": """
samples = [b"", b"<P>", b" <?xml ", b"%PDF-1\\0", b"GIF89a", b"ID3\\0", b"<!-- a --><rss ", b"\\xff\\xfe\\0\\0", b"\\1"]
for claim in [None, "*/*", "text/plain; charset=x", "TEXT/HTML", "image/x", "audio/x", "text/xml", "a/b"]:
    for option in ["", "nosniff"]:
        message = Soup.Message.new("GET", "http://127.0.0.1/")
        message.get_response_headers().append("X-Content-Type-Options", option)
        if claim:
            message.get_response_headers().append("Content-Type", claim)
        print([tuple(Soup.ContentSniffer().sniff(message, GLib.Bytes(sample))) for sample in samples])
""",
}


@pytest.mark.parametrize("topic", PROGRAMS)
def test_a_program_prints_what_it_prints_on_libsoup(topic):
    program = HELPERS + PROGRAMS[topic]
    assert on_bisque(program).splitlines() == on_libsoup(program).splitlines()


def test_pointers_fields_macros_and_variadics_work_from_c(tmp_path):
    program = compile_c(Path(__file__).with_name("http_values.c"), tmp_path)
    # glibc then overwrites freed memory, so that a stale pointer shows.
    environment = {**os.environ, "MALLOC_PERTURB_": "85", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}
    assert libraries_in(run(program, env=environment).stdout) == {LIBRARY}


def test_a_multipart_form_gives_its_file_apart():
    multipart = Soup.Multipart.new(Soup.FORM_MIME_TYPE_MULTIPART)
    multipart.append_form_string("title", "text")
    multipart.append_form_file("file", "../é.txt", "a/b", GLib.Bytes(b"data"))
    form, name, kind, data = Soup.form_decode_multipart(multipart, "file")
    assert (form, name, kind, data.get_data()) == ({"title": "text"}, "é.txt", "a/b", b"data")
    assert multipart.get_length() == 2


def test_a_form_may_have_10_000_fields():
    fields = [f"{index}=x" for index in range(10_001)]
    assert len(Soup.form_decode("&".join(fields[:-1]))) == 10_000
    assert Soup.form_decode("&".join(fields)) == {}


def test_the_default_printer_keeps_control_characters_from_the_terminal(serve):
    def handle(_server, message, _path, _query):
        message.set_status(200, None)
        message.set_response("text/plain", Soup.MemoryUse.COPY, b"\x1b[2Jtext\r\n")

    server = serve(lambda server: server.add_handler("/", handle))
    program = """
        session = Soup.Session()
        session.add_feature(Soup.Logger.new(Soup.LoggerLogLevel.BODY))
        session.send_and_read(Soup.Message.new("GET", sys.argv[1]), None)
    """
    lines = on_bisque(program, server.url("/")).splitlines()
    assert lines[0] == "> GET / HTTP/1.1"
    assert "< \ufffd[2Jtext" in lines
