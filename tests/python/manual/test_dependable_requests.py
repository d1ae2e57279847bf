"""The samples of docs/dependable-requests.md, and the examples that it names."""

import json
import re
import shutil

import pytest
from harness import ROOT, Gio, Soup, run

EXAMPLES = ROOT / "examples/gjs"


@pytest.fixture
def site(serve):
    """Refuses the first GET of each path with 503. It keeps the requests that it served."""
    refused = set()

    def handle(_server, message, path, _query):
        if message.get_method() == "GET" and path not in refused:
            refused.add(path)
            return message.set_status(503)
        body, last_id = (
            message.get_request_body().flatten().get_data(),
            message.get_request_headers().get_one("Last-Event-ID"),
        )
        server.requests.append((message.get_method(), path, body))
        if path == "/events":
            reply = {None: b"retry: 1\nid: 1\ndata: one\n\n", "1": b"event: add\nid: 2\ndata: two\n\n"}.get(last_id)
        else:
            reply = body or b"report"
        if reply:
            message.set_response("text/event-stream", Soup.MemoryUse.COPY, reply)
        return message.set_status(404 if path == "/missing" else 200 if reply else 204)

    server = serve(lambda server: server.add_handler(None, handle))
    server.requests = []
    return server


def test_the_samples(site, certificates, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    shutil.copy(certificates.pem("stranger"), "nas.pem")
    (tmp_path / "holiday.webm").write_bytes(b"a film")
    samples = re.findall(r"```python\n(.*?)```", (ROOT / "docs/dependable-requests.md").read_text(), re.DOTALL)
    names = {"Soup": Soup, "Gio": Gio}
    exec("".join(samples).replace("https://example.org/", site.url()).replace("(2.5)", "(30)"), names)
    assert names["body"].get_data() == b"report"
    assert b'filename="holiday.webm"\r\nContent-Type: video/webm\r\n\r\na film\r\n' in site.requests[1][2]
    assert capsys.readouterr().out == "message one\n"


def test_fetch(site, tmp_path):
    (tmp_path / "main.js").write_text(f"""
        import {{fetch}} from '{(EXAMPLES / "fetch.js").as_uri()}';
        const page = await fetch('{site.url()}');
        const echo = await fetch('{site.url()}', {{method: 'POST', body: '{{"é": 1}}'}});
        print(JSON.stringify([page.ok, page.text(), echo.status, echo.json()]));
    """)
    assert json.loads(run("gjs", "-m", tmp_path / "main.js").stdout) == [True, "report", 200, {"é": 1}]


def transfer(*arguments, check=True):
    return run("gjs", "-m", EXAMPLES / "transfer.js", *arguments, check=check)


def test_transfer_downloads_and_uploads(site, tmp_path):
    transfer("download", site.url(), tmp_path / "file")
    failed = transfer("download", site.url("/missing"), tmp_path / "file", check=False)
    assert (failed.returncode, failed.stderr) == (1, "404 Not Found\n")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["report"]
    transfer("upload", site.url(), tmp_path / "file")
    assert b"\r\n\r\nreport\r\n--" in site.requests[-1][2]


def test_transfer_follows_events_across_connections(site):
    assert transfer("events", site.url("/events")).stdout == "message: one\nadd: two\n"
