"""Borrowed pointers last as long as libsoup's. The same programs run on both, under memcheck."""

import os
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest
from harness import LIBRARY, PREFIX, libsoup_environment, run

HERE = Path(__file__).parent
CORE, C = "{http://www.gtk.org/introspection/core/1.0}", "{http://www.gtk.org/introspection/c/1.0}"
MEMCHECK = ["valgrind", "--quiet", "--error-exitcode=93", "--undef-value-errors=no", "--fair-sched=yes"]


@pytest.mark.parametrize("library", ["bisque", "libsoup"])
@pytest.mark.parametrize("source", sorted(HERE.glob("*.c")), ids=lambda path: path.stem)
def test_loans_last(source, library, certificates, tmp_path):
    environment = dict(os.environ) if library == "bisque" else libsoup_environment()

    def pkg_config(*arguments):
        return shlex.split(run("pkg-config", *arguments, "libsoup-3.0", env=environment).stdout)

    expected = LIBRARY if library == "bisque" else Path(*pkg_config("--variable=libdir"), LIBRARY.name)
    program = tmp_path / source.stem
    run("cc", "-g", "-Wall", "-Werror", "-o", program, source, *pkg_config("--cflags", "--libs"))
    environment |= {"EXPECTED_LIBRARY": str(expected), "G_SLICE": "always-malloc"}
    output = run(*MEMCHECK, program, env=environment, cwd=certificates.directory, timeout=240).stdout
    assert output.count("\nok ") == source.read_text().count("g_test_add_func")


def lends(function):
    """Whether a function of the GIR gives out a pointer that the caller does not own."""
    outputs = [it for it in function.iter(CORE + "parameter") if it.get("direction") == "out"]
    for value, stars in [(function.find(CORE + "return-value"), 1), *((it, 2) for it in outputs)]:
        is_pointer = any(it.get(C + "type", "").count("*") >= stars for it in value)
        if is_pointer and value.get("transfer-ownership") != "full":
            return True
    return False


def test_every_function_that_lends_is_tried():
    gir = ElementTree.parse(PREFIX / "share/bisque/gir-1.0/Soup-3.0.gir")
    functions = [it for it in gir.iter() if it.get(C + "identifier") and it.find(CORE + "return-value") is not None]
    lenders = {it.get(C + "identifier") for it in functions if lends(it)}
    called = {name for source in HERE.glob("*.c") for name in re.findall(r"(soup_\w+) \(", source.read_text())}
    assert len(lenders) > 60
    assert lenders - called == set()
