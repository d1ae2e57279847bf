"""The layout of src/: imports go one way, and `unsafe` and Linux's own calls stay where they belong."""

import re
from functools import cache
from pathlib import Path

import pytest

SRC = Path(__file__).resolve().parents[2] / "src"

# A module may import only from those before it.
LAYERS = {
    "": [
        "limits",
        "gobject",
        "http",
        "codec",
        "runtime",
        "transport",
        "websocket",
        "server",
        "client",
        "auth",
        "content",
        "retry",
        "storage",
        "convert",
        "fuzzing",
        "capi",
    ],
    "client": ["error", "message", "pool", "proto", "connect", "session", "websocket"],
}

# The imports that go the other way, each because the public API names the later class in the earlier one.
EXCEPTIONS = {
    "": {
        ("server", "AuthDomain"),  # Server.add_auth_domain
        ("client", "Auth"),  # Message::authenticate
        ("client", "REQUEST_COMPRESSION_DICTIONARY"),  # a signal of Message, whose argument is the decoder's
        ("client", "AuthManager"),  # the two features that a new Session has
        ("client", "ContentDecoder"),
    },
    "client": set(),
}

# Where `unsafe` may stand. A class.rs holds the class struct and virtual functions of its GObject class.
GLUE = [
    r"(capi|gobject|runtime)/.*",
    r".*/class\.rs",
    r"auth/server/callback\.rs",  # C function pointers that are properties
    r"http/(table|params_value|status/gtype)\.rs",  # conversions to GHashTable and GValue
    r"storage/cookies/value\.rs",  # the same for a cookie
    r"transport/rustls/(connection|streams|gnutls)\.rs",  # gio's TLS classes, and the calls to GnuTLS
    r"transport/streams\.rs",  # `Send` for the wrappers of gio's streams
]

LINUX_ONLY = r"(?i)\b(epoll|eventfd|timerfd|sendfile|openat2|O_PATH|OFlags::PATH|TCP_INFO|SIOC\w+)|/proc/"


def code(file):
    """The file without its comments and its unit tests."""
    if file.name == "tests.rs" or "tests" in file.relative_to(SRC).parts:
        return ""
    text = re.split(r"^#\[cfg\(test\)\]\nmod \w+ \{", file.read_text(), flags=re.M)[0]
    return re.sub(r"(?<![:\"])//.*", "", text)


def module_of(file):
    parts = file.relative_to(SRC).with_suffix("").parts
    return list(parts[:-1] if parts[-1] in ("mod", "lib") else parts)


def flatten(tokens, prefix):
    """Takes one tree such as `a::{b, c::d}` off the tokens, and yields its paths."""
    while tokens and tokens[-1] != "{":
        prefix = [*prefix, tokens.pop()]
        if not tokens or tokens[-1] != "::":
            yield prefix
            return
        tokens.pop()
    tokens.pop()
    while tokens[-1] != "}":
        yield from flatten(tokens, prefix)
        while tokens[-1] not in ",}":  # `as Name`
            tokens.pop()
        if tokens[-1] == ",":
            tokens.pop()
    tokens.pop()


def paths_in(text, module):
    """Each path in the text that starts at `crate` or `super`, from the root of the crate."""
    for start in re.finditer(r"(?<![\w:])(?:crate|super)::", text):
        tokens = re.findall(r"::|\w+|\S", text[start.start() :].split(";")[0])[::-1]
        for path in flatten(tokens, []):
            base = module
            while path and path[0] in ("crate", "super"):
                base, path = ([] if path[0] == "crate" else base[:-1]), path[1:]
            yield base + path


@cache
def definitions():
    """The modules that define each name which other modules can see."""
    found = {}
    for file in SRC.rglob("*.rs"):
        for name in re.findall(r"^ *pub(?:\(crate\))? (?:struct|enum|trait|type|const|mod|fn) (\w+)", code(file), re.M):
            found.setdefault(name, []).append(module_of(file))
    return found


def origins(path, folder):
    """Which of the folder's modules a path leads to. A re-exported name leads to its definition."""
    depth = len(folder)
    if path[:depth] == folder and len(path) > depth and path[depth] in LAYERS["/".join(folder)]:
        return {path[depth]}
    if folder and path[0] in LAYERS[""] and path[0] != folder[0]:
        return set()
    name = path[depth] if path[:depth] == folder and len(path) > depth else path[0]
    return {module[depth] for module in definitions().get(name, []) if module[:depth] == folder and len(module) > depth}


def test_paths_are_found_in_every_form():
    text = "use crate::{a::{self, B as C}, d::*}; fn f() { super::super::e::g(crate::h::I) }"
    assert sorted(paths_in(text, ["x", "y", "z"])) == [
        ["a", "B"],
        ["a", "self"],
        ["d", "*"],
        ["h", "I"],
        ["x", "e", "g"],
    ]


@pytest.mark.parametrize("name", LAYERS)
def test_imports_go_one_way(name):
    order, folder = LAYERS[name], list(Path(name).parts)
    assert {entry.stem for entry in (SRC / name).iterdir()} - {"lib", "mod"} == set(order)

    backwards = {}
    for file in (SRC / name).rglob("*.rs"):
        module = module_of(file)
        if module == folder:
            continue
        allowed = set(order[: order.index(module[len(folder)]) + 1])
        for path in paths_in(code(file), module):
            found = origins(path, folder)
            if found and not found & allowed:
                item = next((part for part in path if part[0].isupper()), path[-1])
                backwards.setdefault((module[len(folder)], item), file)
    assert {key: file for key, file in backwards.items() if key not in EXCEPTIONS[name]} == {}
    assert EXCEPTIONS[name] <= backwards.keys()


def files_with(pattern):
    return {str(file.relative_to(SRC)) for file in SRC.rglob("*.rs") if re.search(pattern, code(file))}


def test_the_server_and_the_client_do_not_import_each_other():
    for file in (SRC / "client").rglob("*.rs"):
        assert all(origins(path, []) != {"server"} for path in paths_in(code(file), module_of(file))), file


def test_unsafe_code_is_in_the_glue():
    files = files_with(r"\bunsafe(_code)?\b")
    assert {file for file in files if not re.fullmatch("|".join(GLUE), file)} == set()
    assert all(any(re.fullmatch(pattern, file) for file in files) for pattern in GLUE)


def test_the_calls_that_only_linux_has_are_in_the_runtime():
    assert {Path(file).parts[0] for file in files_with(LINUX_ONLY)} == {"runtime"}
