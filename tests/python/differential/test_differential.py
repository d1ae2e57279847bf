"""Bisque and the system's libsoup go through the same generated scenarios, and differ only as differences.toml says."""

import json
import os
import re
import sys
import tomllib
from functools import cache
from pathlib import Path

import pytest
from harness import LIBRARY, libsoup_environment, on_libsoup, run

HERE = Path(__file__).parent
LISTED = tomllib.loads((HERE / "differences.toml").read_text())
REFERENCE = (3, 8)
SCALE = int(os.environ.get("BISQUE_DIFFERENTIAL_SCALE", "1"))
SCENARIOS = {"responses": 800, "http2_responses": 200, "served_requests": 800, "frames": 300, "calls": 600}
# In these, each step builds on the last, so only the first difference says anything.
SEQUENCES = {"frames", "calls"}


@cache
def their_version():
    return tuple(map(int, on_libsoup("print(Soup.get_major_version(), Soup.get_minor_version())").split()))


def listed(family):
    """The entries that apply to the system's libsoup."""
    older = LISTED["older"].get(family, []) if their_version() < REFERENCE else []
    return LISTED["bisque"].get(family, []) + older


def observe(family, certificates, ours):
    """The description and the observations of each scenario."""
    count = SCENARIOS[family] * SCALE
    skip = "" if ours else "|".join(entry["when"] for entry in listed(family) if "aspects" not in entry)
    command = [sys.executable, HERE / "subject.py", family, "0", str(count), skip]
    identity = {"CERTIFICATE": str(certificates.pem("server")), "KEY": str(certificates.key("server"))}
    done = run(*command, env=(os.environ if ours else libsoup_environment()) | identity, timeout=280, check=False)
    library, *scenarios = map(json.loads, done.stdout.splitlines())
    assert (Path(library) == LIBRARY) == ours
    assert len(scenarios) == count and "Traceback" not in done.stderr, f"{library}:\n{done.stderr[-3000:]}"
    return scenarios


def differences(family, ours, theirs):
    """Yields the scenario, the aspect and the two values of each."""
    for (description, our_view), (same, their_view) in zip(ours, theirs, strict=True):
        assert description == same
        for (aspect, our_value), (_, their_value) in zip(our_view, their_view, strict=False):
            if our_value != their_value:
                yield description, aspect, our_value, their_value
                if family in SEQUENCES:
                    break


def explains(entry, description, aspect):
    return re.search(entry["when"], description) and re.fullmatch(entry.get("aspects", ""), aspect)


@pytest.mark.parametrize("family", SCENARIOS)
def test_only_listed_differences_show(family, certificates):
    found = list(differences(family, *(observe(family, certificates, ours) for ours in (True, False))))
    unlisted = [
        f"{description}\n  {aspect}\n    Bisque:  {our_value}\n    libsoup: {their_value}"
        for description, aspect, our_value, their_value in found
        if not any(explains(entry, description, aspect) for entry in listed(family))
    ]
    if unlisted:
        pytest.fail(f"{len(unlisted)} differences:\n" + "\n".join(unlisted), pytrace=False)

    # The lists are made for 3.8 and 3.2. A release between them has only some of each.
    part = {REFERENCE: "bisque", (3, 2): "older"}.get(their_version())
    expected = [entry for entry in LISTED.get(part, {}).get(family, []) if "aspects" in entry]
    unused = [entry for entry in expected if not any(explains(entry, *difference[:2]) for difference in found)]
    assert unused == [], "these are listed, but do not show"
