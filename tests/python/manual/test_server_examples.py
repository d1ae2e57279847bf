"""The file-sharing server, the proxy and the async GJS server do what they say."""

import hashlib
import random
import socket
import sys
from contextlib import contextmanager

import pytest
from harness import LIBRARY, ROOT, Soup, curl, in_thread, listen, loaded_libraries, run_until, started

DATA = random.Random(2).randbytes(1_000_000)
either_protocol = pytest.mark.parametrize("protocol", ["--http1.1", "--http2-prior-knowledge"])


@contextmanager
def example(name, *arguments):
    interpreter = ("gjs", "-m") if name.endswith(".js") else (sys.executable,)
    with started(*interpreter, ROOT / "examples" / name, *arguments) as process:
        url = process.read_line().removeprefix("Listening on ")
        assert loaded_libraries(process.pid) == {LIBRARY}
        yield url


@either_protocol
def test_the_file_server_lists_serves_and_stores(tmp_path, protocol):
    with example("python/share.py", tmp_path) as url:

        def upload(name, *options):
            return curl(protocol, url + "upload", "--form", f"file=@-;filename={name}", *options, stdin=DATA).status

        assert [upload("../a & b.html"), upload("a & b.html")] == [303, 409]
        assert upload("forged", "--header", "Origin: http://example.org") == 403
        cut = b'--b\r\nContent-Disposition: form-data; name=file; filename="cut"\r\n\r\nhalf'
        kind = "Content-Type: multipart/form-data; boundary=b"
        assert curl(protocol, url + "upload", "--header", kind, "--data-binary", "@-", stdin=cut).status == 400
        assert [file.name for file in tmp_path.iterdir()] == ["a & b.html"]

        assert '<a href="/files/a%20%26%20b.html">a &amp; b.html</a>' in curl(protocol, url).text
        download = curl(protocol, url + "files/a%20%26%20b.html")
        assert (download.body, download.headers["content-security-policy"]) == (DATA, "sandbox")


@either_protocol
def test_the_proxy_forwards_messages_without_their_connection_headers(server, protocol):
    def echo(_server, message, path, _query):
        seen.append((message.get_method(), path, message.get_uri().get_query(), dict(message.get_request_headers())))
        headers = [
            ("Set-Cookie", "a=1"),
            ("Set-Cookie", "b=2"),
            ("Location", "/elsewhere"),
            ("Keep-Alive", "timeout=1"),
        ]
        message.get_response_headers().update(headers)
        message.set_response("text/plain", Soup.MemoryUse.COPY, message.get_request_body().flatten().get_data())
        message.set_status(302)

    seen = []
    server.add_handler(None, echo)
    with example("python/proxy.py", listen(server)) as url:
        for options in [("--data-binary", "@-"), ("--upload-file", "-")]:
            reply = curl(protocol, url + "a%3Fb?q=%26", "-HX-Own: 1", "-HTE: trailers", *options, stdin=DATA)
            assert (reply.status, reply.body, reply.headers["set-cookie"]) == (302, DATA, "a=1, b=2")
            assert "keep-alive" not in reply.headers
        assert curl(protocol, url).status == 302
        assert [it[:3] for it in seen] == [("POST", "/a?b", "q=%26"), ("PUT", "/a?b", "q=%26"), ("GET", "/", None)]
        assert {"x-own", "te"} & {name.lower() for name in seen[0][3]} == {"x-own"}
        server.disconnect()
        assert curl(protocol, url).status == 502


def test_the_proxy_streams_both_ways_and_passes_a_departure_on(server):
    def hold(_server, message, *_):
        message.connect("got-chunk", lambda _, chunk: heard.append(chunk.get_data()))
        message.connect("got-body", lambda _: message.send_event(None, "first", None))
        message.connect("finished", lambda _: heard.append("finished"))
        message.set_status(200)

    heard = []
    server.add_early_handler(None, hold)
    with example("python/proxy.py", listen(server)) as url:
        with socket.create_connection(("127.0.0.1", int(url.rpartition(":")[2].rstrip("/")))) as client:
            client.sendall(b"POST / HTTP/1.1\r\nHost: test\r\nContent-Length: 2\r\n\r\na")
            run_until(lambda: heard == [b"a"])
            client.sendall(b"b")
            with client.makefile("rb") as lines:
                assert in_thread(lambda: b"data: first\n" in lines)
        run_until(lambda: "finished" in heard)


@either_protocol
def test_the_gjs_handlers_wait_and_fail(protocol):
    with example("gjs/async-server.js") as url:
        assert curl(protocol, url + "digest", "-T-", stdin=DATA).text == hashlib.sha256(DATA).hexdigest()
        assert curl(protocol, url + "countdown?from=2").text == "event: tick\ndata: 2\n\nevent: tick\ndata: 1\n\n"
        assert curl(protocol, url + "countdown?from=two").status == 500
