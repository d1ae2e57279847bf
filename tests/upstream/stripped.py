"""Finds libsoup's functions in a test program that has no symbols.

In newer releases the programs do not export the parts of libsoup that are linked into them. They are made of the
same object files as the shared library, though, so both have the same runs of functions, with the same sizes
and the same unwinding rules. A function takes its name from the longest run that the two have in common.
"""

import re
import subprocess
from collections import defaultdict
from functools import cache
from pathlib import Path
from typing import NamedTuple

# Shorter runs, such as a lone `get_type`, also occur in the tests' own code.
SHORTEST_RUN = 3


class Function(NamedTuple):
    address: int
    shape: tuple[int, str]


def exports(binary: Path) -> dict[str, int]:
    """The address of each `soup_` function in the dynamic symbol table."""
    listing = subprocess.check_output(["nm", "-D", "--defined-only", binary], text=True)
    return {name: int(address, 16) for address, name in re.findall(r"(\w+) T (soup_\w+)", listing)}


@cache
def functions(binary: Path) -> list[Function]:
    """Every function, in the order of their addresses, from the tables for unwinding the stack."""
    frames = subprocess.check_output(["readelf", "--debug-dump=frames,no-follow-links", binary], text=True)
    return sorted(
        Function(int(start, 16), (int(end, 16) - int(start, 16), re.sub(r" to \w+|  DW_CFA_nop\n", "", rules)))
        for start, end, rules in re.findall(r" FDE .* pc=(\w+)\.\.(\w+)\n((?: .*\n)*)", frames)
    )


def locate(program: Path, library: Path) -> dict[str, int]:
    """The address in `program` of each function that `library` exports and `program` contains."""
    ours, theirs = functions(program), functions(library)
    positions = defaultdict(list)
    for position, function in enumerate(theirs):
        positions[function.shape].append(position)
    pairs = {(i, j) for i, function in enumerate(ours) for j in positions[function.shape]}

    runs = []
    for i, j in sorted(pairs):
        if (i - 1, j - 1) not in pairs:
            length = next(n for n in range(len(ours) + 1) if (i + n, j + n) not in pairs)
            runs.append([(ours[i + n].address, theirs[j + n].address) for n in range(length)])
    origins: dict[int, int] = {}
    for run in sorted(runs, key=len, reverse=True):
        if len(run) >= SHORTEST_RUN and sum(address not in origins for address, _ in run) >= SHORTEST_RUN:
            origins = dict(run) | origins
    copies = {origin: address for address, origin in origins.items()}
    return {name: copies[origin] for name, origin in exports(library).items() if origin in copies}
