"""Wrong use of the C API logs a critical, and returns."""

import sys
from pathlib import Path

from harness import LIBRARY, PREFIX, run

# NULL is taken as "none" or "empty" here, as libsoup takes it, although the annotation does not say so.
TOLERANT_OF_NULL = set()


def test_no_wrong_argument_crashes_or_goes_unreported(tmp_path):
    gir = PREFIX / "share/bisque/gir-1.0/Soup-3.0.gir"
    done = run(sys.executable, Path(__file__).with_name("misuse.py"), LIBRARY, gir, cwd=tmp_path, check=False)
    assert done.returncode == 0, f"died in {done.stdout.splitlines()[-1:]}:\n{done.stderr}"

    calls = [line.split() for line in done.stdout.splitlines()]
    assert len({name for name, *_ in calls}) > 350
    silent = {(name, parameter, fault) for name, parameter, fault, outcome in calls if outcome == "silent"}
    # Header values and the like are bytes, and flags ignore the bits that they do not know.
    silent = {f"{name} {parameter}" for name, parameter, fault in silent if fault in ("null", "wrong-type")}
    assert silent == TOLERANT_OF_NULL
