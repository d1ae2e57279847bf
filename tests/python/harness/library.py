"""Loads the library, and proves that it is ours: the system's has the same file name."""

import os
import re
from pathlib import Path

import gi

if "BISQUE_PREFIX" not in os.environ:
    raise RuntimeError("run these tests with `scripts/test python`")

gi.require_version("Soup", "3.0")
from gi.repository import Gio, GLib, GObject, Soup

__all__ = ["GLib", "GObject", "Gio", "Soup"]

ROOT = Path(__file__).resolve().parents[3]
PREFIX = Path(os.environ["BISQUE_PREFIX"]).resolve()
LIBRARY = PREFIX / "lib/bisque/libsoup-3.0.so.0"


def loaded_libraries(pid="self"):
    """The paths of the files named like libsoup 3 that a process has mapped."""
    return libraries_in(Path(f"/proc/{pid}/maps").read_text())


def libraries_in(maps):
    return {Path(path) for path in re.findall(r"/.*/libsoup-3\.0\.so[.0-9]*", maps)}


def libsoup_environment():
    """This process's environment without what bisque-run added."""
    environment = dict(os.environ)
    for name in ("LD_LIBRARY_PATH", "GI_TYPELIB_PATH", "PKG_CONFIG_PATH", "XDG_DATA_DIRS"):
        kept = [entry for entry in environment.pop(name, "").split(":") if entry and not _is_ours(entry)]
        if kept:
            environment[name] = ":".join(kept)
    return environment


def _is_ours(directory):
    return Path(directory).resolve().is_relative_to(PREFIX)


Soup.get_major_version()  # A typelib opens its library at the first call.
if loaded_libraries() != {LIBRARY}:
    raise RuntimeError(f"expected {LIBRARY}, but loaded {loaded_libraries()}")
