"""Other programs. The test's main context runs while they do, so its servers answer them."""

import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import textwrap
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from .library import LIBRARY, ROOT, libsoup_environment
from .loop import TIMEOUT, in_thread

BUILD_TIMEOUT = 280
PRELUDE = """
import sys, gi
gi.require_version("Soup", "3.0")
from gi.repository import Gio, GLib, GObject, Soup
Soup.get_major_version()
with open("/proc/self/maps") as _maps:
    assert ({library!r} in _maps.read()) == {ours}, "the wrong library is loaded"
"""


def run(*command, check=True, timeout=TIMEOUT, text=True, **options):
    """Runs a command to its end, on Bisque unless `env` says otherwise. Returns the CompletedProcess."""
    done = in_thread(
        lambda: subprocess.run(command, capture_output=True, timeout=timeout, text=text, check=False, **options),
        timeout=timeout + TIMEOUT,
    )
    assert not check or done.returncode == 0, f"{command[0]} exited with {done.returncode}:\n{done.stderr}"
    return done


@contextmanager
def started(*command, **options):
    """Runs a command for the length of the block. `process.read_line()` waits for a line of its output."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, start_new_session=True, **options) as process:
        process.read_line = lambda: in_thread(process.stdout.readline).rstrip("\n")
        try:
            yield process
        finally:
            with suppress(ProcessLookupError, subprocess.TimeoutExpired):
                process.terminate()  # first, so that it can remove its files
                process.wait(2)
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def compile_c(source, directory, *packages):
    """Compiles a file, or source text, against Bisque's headers. Returns the program's path."""
    if isinstance(source, str):
        text, source = source, directory / "program.c"
        source.write_text(text)
    program = directory / source.stem
    flags = shlex.split(run("pkg-config", "--cflags", "--libs", "libsoup-3.0", *packages).stdout)
    run("cc", "-Wall", "-Werror", "-o", program, source, *flags)
    return program


def compile_rust(source, directory):
    """Compiles a file against the crate. Returns the program's path."""
    [crate] = [Path(name) for name in _cargo_artifacts()["bisque"]["filenames"] if name.endswith(".rlib")]
    dependencies = crate.parent if crate.parent.name == "deps" else crate.parent / "deps"
    program = directory / source.stem
    options = ["--edition=2024", "-Dwarnings", "-Cstrip=debuginfo", f"--extern=bisque={crate}", "-L", dependencies]
    run("rustc", *options, "-o", program, source, cwd=ROOT, timeout=BUILD_TIMEOUT)
    return program


def cargo_program(name):
    """The path of a Rust example or binary of the workspace."""
    return _cargo_artifacts()[name]["executable"]


@cache
def _cargo_artifacts():
    # With the features of `scripts/test rust`, so that its build is reused.
    command = ["cargo", "build", "--locked", "--workspace", "--bins", "--examples", "--features=gssapi,http"]
    lines = run(*command, "--message-format=json", cwd=ROOT, env=libsoup_environment(), timeout=BUILD_TIMEOUT).stdout
    artifacts = map(json.loads, lines.splitlines())
    ours = (it for it in artifacts if it["reason"] == "compiler-artifact" and it["package_id"].startswith("path+"))
    return {artifact["target"]["name"]: artifact for artifact in ours}


def on_bisque(code, *arguments):
    """Runs Python code in a process of its own, with sys, Soup, Gio, GLib and GObject imported. Returns its output."""
    return _run_snippet(code, arguments, ours=True, environment={**os.environ, "G_DEBUG": "fatal-criticals"})


def on_libsoup(code, *arguments):
    """As `on_bisque`, on the system's libsoup."""
    return _run_snippet(code, arguments, ours=False, environment=libsoup_environment())


def _run_snippet(code, arguments, ours, environment):
    program = PRELUDE.format(library=str(LIBRARY), ours=ours) + textwrap.dedent(code)
    return run(sys.executable, "-c", program, *map(str, arguments), env=environment).stdout


@dataclass
class Reply:
    """The last response that curl got. Header names are in lower case, and repeated fields are joined."""

    exit_code: int
    status: int
    version: str
    headers: dict
    body: bytes

    @property
    def text(self):
        return self.body.decode()


def curl(*arguments, stdin=None, check=True):
    """Runs curl. With `check`, it must exit with 0, which it does for any HTTP status."""
    with tempfile.TemporaryDirectory() as directory:
        heads = Path(directory, "heads")
        heads.touch()
        command = ["curl", "--disable", "--silent", "--show-error", "--dump-header", heads]
        done = run(*command, *map(str, arguments), input=stdin, text=False, check=check)
        last_head = ("\n" + heads.read_text("latin-1")).rpartition("\nHTTP/")[2]
    status_line, *fields = last_head.strip().split("\n")
    version, status, *_ = status_line.split() or ("", 0)
    headers = {}
    for name, _, value in (field.partition(":") for field in fields if field):
        name = name.lower()
        headers[name] = f"{headers[name]}, {value.strip()}" if name in headers else value.strip()
    return Reply(done.returncode, int(status), version, headers, done.stdout)
