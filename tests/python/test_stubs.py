"""The installed type stubs describe what PyGObject really presents."""

import ast
import re

from harness import PREFIX, ROOT, Soup, run

STUBS = PREFIX / "share/bisque/python-stubs/gi/repository/Soup.pyi"


def test_every_function_in_the_stubs_takes_the_arguments_that_pygobject_expects():
    module = ast.parse(STUBS.read_text())
    scopes = [(Soup, module), *((getattr(Soup, c.name), c) for c in module.body if isinstance(c, ast.ClassDef))]
    stubbed, actual = {}, {}
    for owner, scope in scopes:
        for function in scope.body:
            if isinstance(function, ast.FunctionDef) and not function.name.startswith(("__", "do_", "props")):
                key = f"{owner.__name__}.{function.name}"
                stubbed[key] = [argument.arg for argument in function.args.args if argument.arg != "self"]
                # PyGObject's docstring is the signature.
                listed = getattr(owner, function.name).__doc__.partition("(")[2].partition(")")[0].split(", ")
                names = [re.match(r"\w*", argument)[0] for argument in listed]
                actual[key] = [name for name in names if name not in ("", "self")]
                stubbed[key] += actual[key][-1:] if function.args.vararg else []
    assert len(stubbed) > 300
    assert stubbed == actual


def test_mypy_accepts_right_calls_and_finds_wrong_ones(tmp_path):
    (tmp_path / "program.py").write_text(
        "from gi.repository import Soup\n"
        "def handler(_: Soup.Server, m: Soup.ServerMessage, p: str, q: dict[str, str] | None) -> None: ...\n"
        "server = Soup.Server(server_header='x', idle_timeout=Soup.IS_BISQUE)\n"
        "server.add_handler('/', handler)\n"
        "server.add_websocket_handler('/', None, None, handler)\n"
        "Soup.Message.new('GET', 'x').get_uri()\n"
        "Soup.Session(timeout='soon')\n"
    )
    report = run(ROOT / "target/tools/python/bin/mypy", "program.py", cwd=tmp_path, check=False, timeout=120).stdout
    assert re.findall(r"^(.*):(\d+): error", report, re.MULTILINE) == [("program.py", line) for line in "567"]
