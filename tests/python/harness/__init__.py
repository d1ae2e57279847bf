"""What the tests import. Importing it proves that the process runs on Bisque."""

from .certificates import Certificates
from .library import (
    LIBRARY,
    PREFIX,
    ROOT,
    Gio,
    GLib,
    GObject,
    Soup,
    libraries_in,
    libsoup_environment,
    loaded_libraries,
)
from .logs import expect_log
from .loop import TIMEOUT, in_thread, run_until, wait_for_result, wait_for_signal
from .programs import Reply, cargo_program, compile_c, compile_rust, curl, on_bisque, on_libsoup, run, started
from .servers import RunningServer, listen

__all__ = [
    "LIBRARY",
    "PREFIX",
    "ROOT",
    "TIMEOUT",
    "Certificates",
    "GLib",
    "GObject",
    "Gio",
    "Reply",
    "RunningServer",
    "Soup",
    "cargo_program",
    "compile_c",
    "compile_rust",
    "curl",
    "expect_log",
    "in_thread",
    "libraries_in",
    "libsoup_environment",
    "listen",
    "loaded_libraries",
    "on_bisque",
    "on_libsoup",
    "run",
    "run_until",
    "started",
    "wait_for_result",
    "wait_for_signal",
]
