"""The programs in examples/ do what they say."""

import random
import socket
import sys

import pytest
from harness import LIBRARY, ROOT, Soup, cargo_program, compile_c, curl, listen, loaded_libraries, run, started

EXAMPLES = ROOT / "examples"
DATA = random.Random(0).randbytes(1_000_000)


def example(language, name, directory=None):
    match language:
        case "python":
            return [sys.executable, EXAMPLES / f"python/{name}.py"]
        case "gjs":
            return ["gjs", "-m", EXAMPLES / f"gjs/{name}.js"]
        case "c":
            return [compile_c(EXAMPLES / f"c/{name}.c", directory)]
    return [cargo_program(name)]


@pytest.fixture
def url(server):
    def respond(_server, message, path, _query):
        body = {"/text": "Grüße\n".encode(), "/data": DATA, "/unsized": DATA}.get(path)
        message.set_status(Soup.Status.OK if body else 429, None if body else "Slow Down")
        if path == "/unsized":
            message.get_response_headers().set_encoding(Soup.Encoding.CHUNKED)
        message.set_response("text/plain", Soup.MemoryUse.COPY, body or b"no")
        message.get_response_body().complete()

    def break_off(_server, message, _path, _query):
        stream = message.steal_connection()
        stream.get_output_stream().write_all(b"HTTP/1.1 200 OK\r\nContent-Length: 100\r\n\r\nonly this")
        stream.close()

    server.add_handler("/", respond)
    server.add_handler("/truncated", break_off)
    return listen(server)


@pytest.mark.parametrize("language", ["python", "gjs", "c", "rust"])
def test_the_server_greets_and_echoes(language, tmp_path):
    with started(*example(language, "server", tmp_path)) as process:
        url = process.read_line().removeprefix("Listening on ")
        assert loaded_libraries(process.pid) == (set() if language == "rust" else {LIBRARY})
        assert curl(url).text == "Hello, world!\n"
        greeting = curl(url + "?name=%3CZo%C3%AB%3E")
        assert (greeting.text, greeting.headers["content-type"]) == ("Hello, <Zoë>!\n", "text/plain; charset=utf-8")
        for body in (DATA, b""):
            assert curl(url + "echo", "--data-binary", "@-", stdin=body).body == body
        refusal = curl(url + "echo")
        assert (refusal.status, refusal.headers["allow"]) == (405, "POST")


@pytest.mark.parametrize("language", ["python", "gjs", "c", "rust"])
def test_the_server_reports_a_port_in_use(language, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        done = run(*example(language, "server", tmp_path), str(taken.getsockname()[1]), check=False)
    assert done.returncode == 1
    assert "in use" in done.stderr


@pytest.mark.parametrize("language", ["python", "gjs", "rust"])
def test_the_client_prints_the_body_or_the_failure(language, url):
    client = example(language, "client")
    assert run(*client, url + "/text").stdout == "Grüße\n"
    refused = run(*client, url + "/other", check=False)
    assert (refused.returncode, refused.stdout, refused.stderr) == (1, "", "429 Slow Down\n")
    assert run(*client, "not a URL", check=False).returncode == 1


@pytest.mark.parametrize(("path", "has_bar"), [("/data", True), ("/unsized", False)])
def test_the_download_shows_its_progress(url, tmp_path, path, has_bar):
    progress = run(*example("python", "download"), url + path, tmp_path / "file").stderr.strip().splitlines()
    assert (tmp_path / "file").read_bytes() == DATA
    assert len(progress) > 1
    assert progress[-1].startswith(f"[{'#' * 40}] 100% 1.0" if has_bar else "1.0")


def test_a_truncated_download_leaves_the_file_as_it_was(url, tmp_path):
    (tmp_path / "file").write_text("earlier")
    assert run(*example("python", "download"), url + "/truncated", tmp_path / "file", check=False).returncode == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]
