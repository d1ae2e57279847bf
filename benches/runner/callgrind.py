"""Counts the instructions that one request takes in user mode."""

import re
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from .lab import BenchmarkError, Command, Lab

FEW, MANY = 512, 3072
PARTS = {
    "GLib": r"lib(glib|gobject|gio|gmodule)-2|libffi",
    "libc": r"libc\.so|ld-linux",
    "TLS in C": r"gnutls|nettle|hogweed|libgmp|libtasn1|libssl|libcrypto",
}
OWN = "Own code"

Run = Callable[[Command, int], int]
"""Runs a subject under a wrapper for about so many requests, and returns how many it made."""


def count(lab: Lab, name: str, run: Run) -> dict[str, int]:
    """The difference between a long run and a short one leaves out starting and connecting."""
    runs = []
    for requests, suffix in (FEW, "short.callgrind"), (MANY, "callgrind"):
        profile = lab.directory / f"{name}.{suffix}"
        profile.unlink(missing_ok=True)
        wrapper = ["valgrind", "--quiet", "--tool=callgrind", "--vgdb=no", f"--callgrind-out-file={profile}"]
        runs.append((run(wrapper, requests), _by_part(profile)))
    (few, short), (many, long) = runs
    return {part: max(0, round((long[part] - short[part]) / (many - few))) for part in [OWN, *PARTS]}


def _by_part(profile: Path) -> Counter[str]:
    """Adds up the self costs in a file of callgrind's format."""
    totals: Counter[str] = Counter()
    parts: dict[str, str] = {}
    part, is_call = OWN, False
    for line in profile.read_text().splitlines():
        if line.startswith(("ob=", "cob=")):
            number, _, path = line.partition("=")[2].partition(" ")
            if path:
                parts[number] = next((name for name, pattern in PARTS.items() if re.search(pattern, path)), OWN)
            if line.startswith("ob="):
                part = parts[number]
        elif line.startswith("calls="):
            is_call = True
        elif line and line[0] in "0123456789+-*":
            # The line after a call holds the callee's cost.
            totals[part] += 0 if is_call else sum(map(int, line.split()[1:2]))
            is_call = False
    if not totals:
        raise BenchmarkError("callgrind counted nothing")
    return totals
