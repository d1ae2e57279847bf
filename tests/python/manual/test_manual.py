"""The code samples of the README and the manual. Some pages have their own files, and the Rust port is elsewhere."""

import hashlib
import io
import re
import runpy
import socket
import sys
from pathlib import Path

import pytest
from harness import (
    LIBRARY,
    ROOT,
    Gio,
    GLib,
    Soup,
    curl,
    in_thread,
    listen,
    loaded_libraries,
    run_until,
    started,
    wait_for_result,
    wait_for_signal,
)
from harness.tls import connect_tls

TESTED = {
    "README",
    "auth",
    "client",
    "content",
    "dependable-requests",
    "http",
    "http3",
    "migrating",
    "python",
    "server",
    "serving-content",
    "storage",
    "tls",
    "tutorial",
    "websocket",
}


def samples(page, language="python"):
    path = ROOT / ("" if page == "README" else "docs") / f"{page}.md"
    return re.findall(rf"```{language}\n(.*?)```", path.read_text(), re.DOTALL)


def execute(code, **names):
    names["Soup"] = Soup
    exec(code, names)
    return names


def reply(message, content_type, body):
    message.set_status(200)
    message.set_response(content_type, Soup.MemoryUse.COPY, body)


def test_every_page_with_samples_is_tested():
    pages = {"README", *(path.stem for path in (ROOT / "docs").glob("*.md"))}
    assert {page for page in pages if samples(page, "(?:python|js|rust|c)")} == TESTED


def test_the_figures_for_libsoups_suite_are_those_of_its_lists():
    lists = runpy.run_path(ROOT / "tests/upstream/lists.py")
    cases, exceptions = (lists["read"](lists[name]) for name in ("CASES", "EXCEPTIONS"))
    page = (ROOT / "docs/compatibility.md").read_text()
    rows = re.findall(r"^\| (\d\.\d+)\.\d+ \| (\d+) \| (\d+) \|", page, re.MULTILINE)
    assert {release: (int(public), int(passed)) for release, public, passed in rows} == {
        release: (len(listed), len(listed - exceptions[release])) for release, listed in cases.items()
    }


def test_the_readme_server_greets():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    [code] = samples("README")
    code = code.replace("8080", str(port)).replace("GLib.MainLoop()", "print(flush=True)\nGLib.MainLoop()")
    with started(sys.executable, "-c", code) as process:
        process.read_line()
        assert loaded_libraries(process.pid) == {LIBRARY}
        assert curl(f"http://127.0.0.1:{port}/").text == "Hello, world!\n"


def test_the_server_page():
    server = execute("\n".join(samples("server")))["server"]
    url = server.get_uris()[0].to_string()
    assert curl(url + "hello?name=Ada").text == "Hello, Ada!"
    assert curl(url + "slow").status == 204
    assert curl(url + "download", "--range", "1-").body == Path("/etc/os-release").read_bytes()[1:]
    assert curl(url + "upload", "--data", "abc").text == hashlib.sha256(b"abc").hexdigest()
    with started("curl", "--disable", "--silent", "--no-buffer", url + "events") as events:
        assert re.fullmatch(r"data: \d+", events.read_line())
    server.disconnect()


def test_the_serving_content_page(server, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("public").mkdir()
    Path("public/index.html").write_text("text " * 100)
    Path("manual.pdf").write_text("%PDF")
    execute("\n".join(samples("serving-content")), server=server, Gio=Gio, GLib=GLib)
    url = listen(server)
    assert curl(url + "/manual").headers["content-type"] == "application/pdf"
    assert curl(url + "/static/", "--compressed").headers["content-encoding"] == "zstd"
    assert curl(url + "/count", "--data", "abc").text == "3 bytes"
    assert curl(url + "/form", "--form", "a=@manual.pdf").status == 204
    assert capsys.readouterr().out == "a manual.pdf b'%PDF'\n"
    with started("curl", "--disable", "--silent", "--no-buffer", url + "/clock") as events:
        assert events.read_line() == "event: tick"


def test_the_client_page(serve, capsys):
    server = serve(
        lambda server: server.add_handler(None, lambda _, message, *__: reply(message, "text/plain", b"four"))
    )
    [code] = samples("client")
    execute(code.replace("https://example.org/", server.url()))
    assert capsys.readouterr().out == "200 4\n"


def test_the_storage_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    [code] = samples("storage")
    assert execute(code)["session"].has_feature(Soup.CookieJar)
    assert list((tmp_path / "cache").iterdir())


def test_the_tls_page(certificates, monkeypatch):
    monkeypatch.chdir(certificates.directory)
    other = certificates.issue("other")
    server = execute("\n".join(samples("tls")), Gio=Gio)["server"]
    for name, expected in ("www.example.org", other), ("localhost", certificates.load("server")):
        with connect_tls(server, server_hostname=name) as client:
            assert client.getpeercert(binary_form=True) == bytes(expected.props.certificate)
    server.disconnect()


def test_the_http3_page(certificates, monkeypatch):
    monkeypatch.chdir(certificates.directory)
    names = execute("\n".join(samples("http3")))
    server, session = names["server"], names["session"]
    session.set_tls_database(certificates.database())

    def version():
        message = Soup.Message.new_from_uri("GET", server.get_uris()[0])
        session.send_and_read_finish(wait_for_result(session.send_and_read_async, message, 0, None))
        return message.get_http_version()

    assert version() == Soup.HTTPVersion.HTTP_2_0
    assert any(version() == Soup.HTTPVersion.HTTP_3_0 for _ in range(1000))
    server.disconnect()


def test_the_content_page(serve, capfd):
    body = b"--b\r\nContent-Type: text/plain\r\n\r\nfive!\r\n--b--\r\n"
    kind = "multipart/mixed; boundary=b"
    server = serve(lambda server: server.add_handler(None, lambda _, message, *__: reply(message, kind, body)))
    offer, sniff, log, split = samples("content")
    names = {"GLib": GLib, "hashlib": hashlib, "last_version": b"v1"}
    message = Soup.Message.new("GET", server.url())
    execute(offer + sniff + log + split, session=Soup.Session(), message=message, **names)
    assert message.get_compression_dictionary_hash().get_size() == 32
    printed = capfd.readouterr().out
    assert re.search(r"^multipart/mixed$", printed, re.MULTILINE)
    assert re.search(r"'text/plain'.* 5$", printed, re.MULTILINE)


def test_the_http_page(server):
    seen = {}

    def handle(_server, message, *_):
        seen.update(execute("\n".join(samples("http")), message=message))
        message.set_status(200)

    server.add_handler(None, handle)
    response = curl(listen(server), "--form", "upload=@-;filename=a.txt", "--form", "b=c", stdin=b"data")
    assert "r%C3%A9sum%C3%A9.pdf" in response.headers["content-disposition"]
    assert (seen["accepted"], seen["refused"]) == (["en", "da"], ["*"])
    assert (seen["fields"], seen["filename"], seen["data"].get_data()) == ({"b": "c"}, "a.txt", b"data")


@pytest.fixture
def echo_url(server):
    execute(samples("websocket")[0], server=server)
    return listen(server) + "/echo"


def test_the_websocket_page_in_python(echo_url):
    session, received = Soup.Session(), []
    message = Soup.Message.new("GET", echo_url)
    result = wait_for_result(session.websocket_connect_async, message, "https://example.org", ["echo"], 0, None)
    connection = session.websocket_connect_finish(result)
    connection.connect("message", lambda _connection, _kind, data: received.append(data.get_size()))
    execute(samples("websocket")[1], socket=connection, source=io.BytesIO(bytes(5 << 20)))
    run_until(lambda: sum(received) == 5 << 20)
    GLib.idle_add(connection.close, 1000, None)
    wait_for_signal(connection, "closed")


def test_the_websocket_page_in_javascript(server, tmp_path):
    execute(samples("websocket")[0].replace('"https://example.org"', "None"), server=server)
    [code] = samples("websocket", "js")
    imports = "".join(f"import {name} from 'gi://{name}';\n" for name in ("GLib", "Gio"))
    imports += "import Soup from 'gi://Soup?version=3.0';\nconst session = new Soup.Session();\n"
    script = tmp_path / "sample.js"
    script.write_text(imports + code.replace("wss://example.org", listen(server)) + "await new Promise(() => {});")
    with started("gjs", "-m", script) as process:
        assert in_thread(process.stdout.readline) == "Hello\n"
        assert loaded_libraries(process.pid) == {LIBRARY}


def test_the_python_page(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("note.txt").write_text("A note")
    execute("\n".join(samples("python")), server=server, Gio=Gio)
    url = listen(server)
    assert [curl(url + path).text for path in ("/slow", "/note")] == ["Worth the wait", "A note"]
