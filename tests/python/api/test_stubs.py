"""The installed type stubs describe what PyGObject really presents."""

import ast
import inspect
import re

from harness import PREFIX, ROOT, Soup, run

STUBS = PREFIX / "share/bisque/python-stubs/gi/repository/Soup.pyi"
GIVEN = {"session": "Session", "server": "Server"}
PROGRAM = """\
from gi.repository import GLib, Soup
def handler(_: Soup.Server, m: Soup.ServerMessage, p: str, q: dict[str, str] | None) -> None: ...
server = Soup.Server(server_header="x", idle_timeout=Soup.IS_BISQUE)
server.add_handler("/", handler)
server.add_handler("/", lambda server, message, path, query: message.set_status(Soup.Status.OK))
server.add_handler("/", lambda _, message, *rest: message.get_uri())
server.add_handler("/", lambda server, message, path, query: message.get_url())  # wrong
server.add_handler("/", lambda server, message, path, query, data: data.upper(), "data")
server.add_handler("/", handler, "data")  # wrong
server.add_websocket_handler("/", None, None, handler)  # wrong
Soup.Message.new("GET", "x").get_url()  # wrong
Soup.Message.new("GET", "x").get_request_headers().get_one("Host").upper()  # wrong
server.listen_local(0, 0)
server.listen_local(0, 1)  # wrong
Soup.Session(timeout="soon")  # wrong
Soup.Status.CODE_299  # wrong

class Domain(Soup.AuthDomain):
    def do_accepts(self, msg: Soup.ServerMessage, header: str) -> str | None:
        return None

async def fetch(session: Soup.Session, message: Soup.Message) -> int:
    session.send_async(message, 0, None, lambda _, result: session.send_finish(result))
    session.send_async(message, 0, None, lambda _, result, data: None, "data")
    await session.send_async(message, 0, None, lambda *_: None)  # wrong
    body: GLib.Bytes = await session.send_and_read_async(message, GLib.PRIORITY_DEFAULT)
    text: str = await session.send_and_read_async(message, GLib.PRIORITY_DEFAULT, None)  # wrong
    return message.get_status()
"""


def test_every_function_in_the_stubs_takes_the_arguments_that_pygobject_expects():
    module = ast.parse(STUBS.read_text())
    scopes = [(Soup, module), *((getattr(Soup, c.name), c) for c in module.body if isinstance(c, ast.ClassDef))]
    stubbed, actual = {}, {}
    for owner, scope in scopes:
        for function in scope.body:
            if isinstance(function, ast.FunctionDef) and not function.name.startswith(("__", "do_", "props")):
                key = f"{owner.__name__}.{function.name}"
                stubbed[key] = [argument.arg for argument in function.args.args if argument.arg != "self"]
                presented = getattr(owner, function.name)
                if inspect.isfunction(inspect.unwrap(presented)):  # The override adds it.
                    actual[key] = [name for name in inspect.getfullargspec(presented).args if name != "self"]
                    continue
                # PyGObject's docstring is the signature.
                listed = presented.__doc__.partition("(")[2].partition(")")[0].split(", ")
                names = [re.match(r"\w*", argument)[0] for argument in listed]
                actual[key] = [name for name in names if name not in ("", "self")]
                stubbed[key] += actual[key][-1:] if function.args.vararg else []
    assert len(stubbed) > 300
    assert stubbed == actual


def errors(directory, *options):
    """Runs mypy on the programs in a directory."""
    mypy = ROOT / "target/tools/python/bin/mypy"
    done = run(mypy, f"--cache-dir={directory.parent}/mypy", *options, ".", cwd=directory, check=False, timeout=240)
    assert re.search(r"\d+ source files?", done.stdout), done.stdout + done.stderr
    return re.findall(r"^(.*):(\d+): error: (.*)", done.stdout, re.MULTILINE)


def test_mypy_accepts_right_calls_and_finds_wrong_ones(tmp_path):
    (tmp_path / "program.py").write_text(PROGRAM)
    wrong = [str(number) for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")]
    found = errors(tmp_path)
    assert sorted({line for _, line, _ in found}, key=int) == wrong, found


def test_mypy_accepts_the_samples_of_the_manual(tmp_path):
    for page in [ROOT / "README.md", *ROOT.glob("docs/*.md")]:
        for number, code in enumerate(re.findall(r"```python\n(.*?)```", page.read_text(), re.DOTALL)):
            kind = "ServerMessage" if page.stem in ("server", "http") else "Message"
            given = "".join(
                f"{name}: Soup.{type_}\n"
                for name, type_ in {**GIVEN, "message": kind}.items()
                if not re.search(rf"^{name} =", code, re.MULTILINE)
            )
            (tmp_path / f"{page.stem}_{number}.py").write_text(
                f"from gi.repository import Gio, GLib, Soup\n{given}{code}"
            )
    assert len(list(tmp_path.iterdir())) > 10
    # A sample may use or reuse the names of an earlier one, and leaves out annotations and checks for None.
    lenient = [f"--disable-error-code={code}" for code in ("name-defined", "var-annotated", "assignment", "union-attr")]
    assert errors(tmp_path, "--check-untyped-defs", *lenient) == []
