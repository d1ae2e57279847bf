"""The tutorial's programs, put together as a reader would, after each step and in each language."""

import re
import socket
import sys

import pytest
from harness import LIBRARY, ROOT, compile_c, compile_rust, curl, loaded_libraries, run, started

PAGE = (ROOT / "docs/tutorial.md").read_text()
# What the page says that the client prints, after each step that changes it.
OUTPUTS = re.findall(r"```text\n(.*?)```", PAGE, re.DOTALL)
SUFFIXES = {"python": "py", "js": "js", "rust": "rs", "c": "c"}


def pieces(language, name):
    """The samples of one program: the first is whole, and the others are added to it."""
    return re.findall(rf"```{language}\n(?:#|//) {name}\.{SUFFIXES[language]}\n(.*?)```", PAGE, re.DOTALL)


def insert(program, marker, code):
    [line] = re.findall(rf"^.* Later {marker} go here\.$", program, re.MULTILINE)
    return program.replace(line, code + line)


def build(language, name, additions, port, directory):
    """Returns the command that runs a program with its first few additions."""
    program, *later = pieces(language, name)
    for piece in later[:additions]:
        if language == "c":
            functions, piece = piece.split("// In main:\n")
            program = insert(program, "functions", functions)
        program = insert(program, "steps", piece)
    source = directory / f"{name}.{SUFFIXES[language]}"
    source.write_text(program.replace("8080", str(port)))
    match language:
        case "python":
            return [sys.executable, source]
        case "js":
            return ["gjs", "-m", source]
        case "rust":
            return [compile_rust(source, directory)]
    return [compile_c(source, directory)]


def test_every_sample_belongs_to_a_step_of_a_program():
    counts = [len(pieces(language, name)) for language in SUFFIXES for name in ("server", "client")]
    assert set(counts) == {len(OUTPUTS)}
    assert sum(counts) == len(re.findall(rf"```(?:{'|'.join(SUFFIXES)})\n", PAGE))


@pytest.mark.parametrize("additions", range(len(OUTPUTS)))
@pytest.mark.parametrize("language", SUFFIXES)
def test_the_client_prints_what_the_tutorial_says(language, additions, tmp_path, capfd):
    with socket.create_server(("127.0.0.1", 0)) as reserved:
        port = reserved.getsockname()[1]
        server, client = (build(language, name, additions, port, tmp_path) for name in ("server", "client"))
    url = f"http://127.0.0.1:{port}/"
    with started(*server) as process:
        assert process.read_line() == f"Listening on {url}"
        assert loaded_libraries(process.pid) == (set() if language == "rust" else {LIBRARY})
        done = run(*client)
        assert (done.stdout, done.stderr) == (OUTPUTS[additions], "")
        assert curl(url + "hello").text == "Hello, world!\n"
        assert curl(url + "notes").status == (405 if additions else 404)
        # The server has let go of the first client's WebSocket, and serves the next.
        assert run(*client).stdout == OUTPUTS[additions].replace("Note 1", "Note 2")
    assert capfd.readouterr().err == ""
    assert run(*client, check=False).returncode == 1
