"""Runs generated scenarios on whichever library the environment gives, and prints what happens in each.

    subject.py FAMILY FIRST_SEED END_SEED [SKIP]

The first line names the library. Each later one is JSON: a scenario's description, and its observations.
A scenario whose description matches the regular expression SKIP is not run, and has none.
A family is a module with `scenario(random)`, which yields the description and then (aspect, value) pairs.
"""

import faulthandler
import importlib
import json
import random
import re
import sys
from pathlib import Path

import gi

gi.require_version("Soup", "3.0")
from gi.repository import Soup

HANG_SECONDS = 60


def main(family, first, end, skip=""):
    Soup.get_major_version()  # A typelib opens its library at the first call.
    [library] = set(re.findall(r"/.*/libsoup-3\.0\.so[.0-9]*", Path("/proc/self/maps").read_text()))
    print(json.dumps(library))
    scenario = importlib.import_module(family).scenario
    for seed in range(int(first), int(end)):
        faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
        steps = scenario(random.Random(seed))
        description = next(steps)
        print(f"{seed}: {description}", file=sys.stderr)  # in case it hangs or crashes
        observations = [] if skip and re.search(skip, description) else list(steps)
        print(json.dumps([description, observations], default=lambda data: data.decode("latin-1")), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
