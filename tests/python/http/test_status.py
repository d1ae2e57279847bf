"""A Status can be any code from 100 to 999, though only the registered ones have names in what people read."""

import json
import pickle
import re
import socketserver
import threading

import pytest
from harness import PREFIX, Soup, run

CODES = list(range(100, 1000))
GJS = """
imports.gi.versions.Soup = '3.0';
const {Soup} = imports.gi;
const session = new Soup.Session();
const seen = JSON.parse(ARGV[1]).map(code => {
    const [message, statuses] = [Soup.Message.new('GET', `${ARGV[0]}/${code}`), []];
    for (const signal of ['got-informational', 'got-headers'])
        message.connect(signal, () => statuses.push(message.get_status()));
    session.send_and_read(message, null);
    return statuses[0];
});
print(JSON.stringify([Soup.IS_BISQUE, seen]));
"""


class AnswerWithTheCodeInThePath(socketserver.StreamRequestHandler):
    def handle(self):
        code = int(self.rfile.readline().split()[1][1:])
        while self.rfile.readline().strip():
            pass
        head = b"HTTP/1.1 %d X\r\nContent-Length: 0\r\nConnection: close\r\n\r\n"
        self.wfile.write(head % code + (head % 200 if code < 200 and code != 101 else b""))


@pytest.fixture(scope="module")
def url():
    with socketserver.TCPServer(("127.0.0.1", 0), AnswerWithTheCodeInThePath) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_address[1]}"
        server.shutdown()


def first_status(url, code):
    message, statuses = Soup.Message.new("GET", f"{url}/{code}"), []
    for signal in ("got-informational", "got-headers"):
        message.connect(signal, lambda message: statuses.append(message.get_status()))
    Soup.Session().send_and_read(message)
    return statuses[0]


def test_python_gets_a_status_for_every_code(url):
    statuses = [first_status(url, code) for code in CODES]
    assert statuses == CODES
    assert {type(status) for status in statuses} == {Soup.Status}
    assert all(status.value_nick and status.value_name for status in statuses)


def test_gjs_gets_a_number_for_every_code(url):
    assert json.loads(run("gjs", "-c", GJS, url, json.dumps(CODES), timeout=240).stdout) == [1, CODES]


@pytest.mark.parametrize(("code", "nick"), [(200, "ok"), (302, "found"), (429, "too-many-requests"), (299, "code-299")])
def test_a_status_is_a_member_and_also_a_number(url, code, nick):
    status = first_status(url, code)
    assert status is getattr(Soup.Status, nick.upper().replace("-", "_"))
    assert status.value_nick == nick
    texts = [str(status), f"{status}", f"{status:d}", "%s" % status, json.dumps(status)]  # noqa: UP031
    assert set(texts) == {str(code)}
    assert ({code: "found"}[status], status // 100, pickle.loads(pickle.dumps(status))) == ("found", code // 100, code)


@pytest.mark.parametrize(
    "file",
    [
        "include/bisque/libsoup-3.0/libsoup/soup-status.h",
        "share/bisque/gir-1.0/Soup-3.0.gir",  # from which the reference is made
        "share/bisque/vala/vapi/libsoup-3.0.vapi",
        "share/bisque/python-stubs/gi/repository/Soup.pyi",
    ],
)
def test_only_the_typelib_has_the_fillers(file):
    text = (PREFIX / file).read_text()
    assert "TOO_MANY_REQUESTS" in text
    assert re.findall(r"(?i)code[_-]\d{3}", text) == []
