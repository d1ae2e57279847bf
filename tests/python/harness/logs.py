"""Collects what would otherwise only be printed: criticals, warnings and exceptions in callbacks."""

import re
import sys
import traceback
from contextlib import contextmanager

from .library import GLib

DOMAINS = ("libsoup", "GLib", "GLib-GObject", "GLib-GIO", "GLib-Net")

complaints = []


def collect():
    """From now on, adds every complaint in this process to `complaints`."""
    levels = GLib.LogLevelFlags.LEVEL_CRITICAL | GLib.LogLevelFlags.LEVEL_WARNING
    for domain in DOMAINS:
        GLib.log_set_handler(domain, levels, lambda domain, _level, text: complaints.append(f"{domain}: {text}"))
    sys.excepthook = lambda _type, error, _trace: complaints.append("".join(traceback.format_exception(error)))


@contextmanager
def expect_log(pattern):
    """The block must log a critical or a warning that matches; those that do are forgiven."""
    start = len(complaints)
    yield
    logged = complaints[start:]
    others = [text for text in logged if not re.search(pattern, text)]
    assert len(others) < len(logged), f"nothing logged matches {pattern!r}: {logged}"
    complaints[start : start + len(logged)] = others
