"""Source code that compiles against the system's libsoup compiles against Bisque."""

import re
import shlex
from functools import cache
from pathlib import Path

import pytest
from harness import PREFIX, libsoup_environment, run

THEIR_HEADERS = Path("/usr/include/libsoup-3.0/libsoup")
THEIR_VAPI = Path("/usr/share/vala/vapi/libsoup-3.0.vapi")
OUR_VAPI = PREFIX / "share/bisque/vala/vapi/libsoup-3.0.vapi"
LANGUAGES = {"C": ("cc", "-xc", "-std=c11"), "C++": ("c++", "-xc++", "-std=c++17")}
# Include guards, and the helpers of libsoup's own macros.
PRIVATE = re.compile(r"__SOUP_\w+|_SOUP_ATOMIC_INTERN_STRING|GLIB_MKENUMS_EXTERN")


@cache
def flags(ours):
    found = run("pkg-config", "--cflags", "libsoup-3.0", env=None if ours else libsoup_environment()).stdout
    assert (str(PREFIX) in found) == ours
    return shlex.split(found)


def compile_(language, source, *options, ours=True):
    return run(*LANGUAGES[language], *flags(ours), *options, "-", input=source).stdout


def preprocess(header, ours):
    """The text that comes from the library's own headers, and the other headers that they bring in."""
    code = compile_("C", f"#include <libsoup/{header}>\n", "-E", "-dD", ours=ours)
    _, *parts = re.split(r'(?m)^# \d+ "(.*)".*\n', code)
    pieces = list(zip(parts[::2], parts[1::2], strict=True))
    return "".join(text for file, text in pieces if "/libsoup/" in file), {
        file for file, _ in pieces if "/libsoup/" not in file
    }


def offered(header, ours):
    text, other_headers = preprocess(header, ours)
    macros = set(re.findall(r"(?m)^#define (\w+)", text))
    names = set(re.findall(r"\b(?:glib_\w+_Soup|_?soup_|_?Soup|_?SOUP_)\w*", re.sub(r"(?m)^#.*", "", text)))
    return {name for name in macros | names if not PRIVATE.fullmatch(name)} | other_headers


@pytest.mark.parametrize("header", sorted(path.name for path in THEIR_HEADERS.iterdir()))
def test_a_header_alone_offers_all_that_libsoups_does(header):
    assert sorted(offered(header, ours=False) - offered(header, ours=True)) == []


@pytest.mark.parametrize("language", LANGUAGES)
def test_each_header_compiles_alone(language, tmp_path):
    for header in (PREFIX / "include/bisque/libsoup-3.0/libsoup").iterdir():
        (tmp_path / header.stem).write_text(f"#include <libsoup/{header.name}>\n")
    sources = list(tmp_path.iterdir())
    assert len(sources) > 40
    run(*LANGUAGES[language], *flags(ours=True), "-Wall", "-Werror", "-fsyntax-only", *sources, timeout=240)


@pytest.mark.parametrize("language", LANGUAGES)
def test_libsoups_prototypes_agree_with_ours(language):
    """A second declaration is an error if a type differs, or in C++ if ours lacks C linkage."""
    text = re.sub(r"(?m)^#.*", "", preprocess("soup.h", ours=False)[0])
    prototypes = re.findall(r"\bextern\b[^;{}]*?\bsoup_\w+\s*\([^;{}]*;", text)
    assert len(prototypes) > 400
    source = "\n".join(["#include <libsoup/soup.h>", "G_BEGIN_DECLS", *prototypes, "G_END_DECLS"])
    compile_(language, source, "-fsyntax-only")


@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ([], "deprecated"),
        (["-DSOUP_VERSION_MIN_REQUIRED=SOUP_VERSION_3_0"], None),
        (["-DSOUP_VERSION_MIN_REQUIRED=SOUP_VERSION_3_0", "-DSOUP_VERSION_MAX_ALLOWED=SOUP_VERSION_3_0"], "before 3.2"),
        (["-DSOUP_DISABLE_DEPRECATION_WARNINGS", "-DSOUP_VERSION_MAX_ALLOWED=SOUP_VERSION_3_0"], None),
    ],
)
def test_the_version_macros_choose_the_warnings(options, warning):
    source = """#include <libsoup/soup.h>
        void old (SoupServer *server, SoupServerMessage *message) { soup_server_pause_message (server, message); }
        void new (SoupServerMessage *message) { soup_server_message_pause (message); }"""
    said = run(*LANGUAGES["C"], *flags(ours=True), *options, "-fsyntax-only", "-", input=source).stderr
    assert warning in said if warning else said == ""


def vala_api(vapi):
    """Each declaration with its scope, less what cannot stop a program from compiling."""
    scope, api = [], set()
    for line in map(str.strip, vapi.read_text().splitlines()):
        if line == "}":
            scope.pop()
        elif line and line[0] not in "[/":
            line = re.sub(r"\[(CCode|Version)[^]]*\] |sealed |(?<=[( ])owned (?!get)|\?|[;,]$", "", line)
            # A constant of any numeric type converts to a double.
            line = re.sub(r"const (int|double) ", "const number ", line)
            declaration, _, bases = line.removesuffix(" {").partition(" : ")
            api |= {f"{'.'.join(scope)}: {declaration} {base}".strip() for base in bases.split(", ")}
            if line.endswith("{"):
                scope.append(declaration.split()[-1])
    return api


def test_the_vapi_has_all_that_libsoups_has():
    theirs = vala_api(THEIR_VAPI)
    assert len(theirs) > 600
    assert sorted(theirs - vala_api(OUR_VAPI)) == []
