"""Caps on the memory and the processor time of another process."""

import re
import resource
from contextlib import contextmanager
from pathlib import Path

from .library import LIBRARY, loaded_libraries

MIB = 1 << 20
CPU_SECONDS = 20


def memory_of(pid, field):
    """A size from the process's status, such as "VmRSS", in bytes."""
    return int(re.search(rf"{field}:\s*(\d+) kB", Path(f"/proc/{pid}/status").read_text())[1]) << 10


@contextmanager
def capped(process, mebibytes):
    """The process, which runs on Bisque, may grow by so much during the block. The caps stay on after it."""
    assert loaded_libraries(process.pid) == {LIBRARY}
    # A buffer that doubles reserves up to twice what it touches.
    cap = memory_of(process.pid, "VmData") + 2 * mebibytes * MIB
    resource.prlimit(process.pid, resource.RLIMIT_DATA, (cap, cap))
    resource.prlimit(process.pid, resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    before = memory_of(process.pid, "VmRSS")
    yield
    assert memory_of(process.pid, "VmHWM") - before < mebibytes * MIB
