"""The GIR, the headers and the exports agree with each other, with earlier releases and with libsoup."""

import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import pytest
from harness import LIBRARY, PREFIX, libsoup_environment, run
from listing import listing, recorded

GIR = PREFIX / "share/bisque/gir-1.0/Soup-3.0.gir"
INCLUDE_ALL = "#include <libsoup/soup.h>\n"


def exports(library):
    return {line.split()[-1] for line in run("nm", "--dynamic", "--defined-only", library).stdout.splitlines()}


def compiler(*command, source, env=None):
    flags = shlex.split(run("pkg-config", "--cflags", "libsoup-3.0", env=env).stdout)
    return run(*command, *flags, "-", input=source).stdout


def declared(env=None):
    code = compiler("cc", "-E", "-P", "-xc", source=INCLUDE_ALL, env=env)
    return set(re.findall(r"\bextern\b[^;{}]*?\b(soup_\w+|_SOUP_\w+)\s*[(;]", code))


def test_no_line_leaves_the_recorded_api():
    assert recorded()
    assert sorted(recorded() - listing(GIR)) == []


def test_every_addition_to_the_api_is_recorded():
    assert sorted(listing(GIR) - recorded()) == [], f"record them: tests/api/listing.py {GIR}"


def test_the_listing_notices_a_changed_annotation(tmp_path):
    changed = tmp_path / "changed.gir"
    changed.write_text(GIR.read_text().replace('transfer-ownership="full"', 'transfer-ownership="none"', 1))
    assert len(listing(GIR) - listing(changed)) == 1


def test_the_headers_declare_exactly_what_the_library_exports():
    assert declared() == exports(LIBRARY)


def test_every_public_export_of_the_systems_libsoup_is_there():
    libdir = run("pkg-config", "--variable=libdir", "libsoup-3.0", env=libsoup_environment()).stdout.strip()
    theirs = Path(libdir, LIBRARY.name)
    assert not theirs.samefile(LIBRARY)
    # It also exports functions for its own tests, which no header declares.
    public = exports(theirs) & declared(env=libsoup_environment())
    assert len(public) > 400
    assert sorted(public - exports(LIBRARY)) == []


def test_the_library_does_not_load_libsoup():
    assert "libsoup" not in run("ldd", LIBRARY).stdout


@pytest.mark.parametrize("language", [("cc", "-xc", "-std=c11"), ("c++", "-xc++", "-std=c++17")], ids=["C", "C++"])
def test_the_headers_compile_without_warnings(language):
    source = (
        INCLUDE_ALL
        + "#if !SOUP_IS_BISQUE || !SOUP_CHECK_VERSION(3, 6, 9) || SOUP_CHECK_VERSION(4, 0, 0)\n#error\n#endif\n"
    )
    compiler(*language, "-Wall", "-Wextra", "-Werror", "-fsyntax-only", source=source)


def test_every_type_function_property_and_signal_is_documented():
    kinds = {"class", "interface", "enumeration", "bitfield", "callback", "constant"}
    kinds |= {"function", "method", "constructor", "property", "signal"}
    namespace = ElementTree.parse(GIR).find("{*}namespace")
    undocumented = [
        f"{parent.get('name')}.{node.get('name')}"
        for parent in [namespace, *namespace]
        for node in parent
        if node.tag.rpartition("}")[2] in kinds and node.find("{*}doc") is None
    ]
    assert undocumented == []
