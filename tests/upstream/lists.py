"""cases.txt and exceptions.txt. In both, a line such as `[3.6 3.8]` names the releases that the cases below are in."""

from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

CASES = Path(__file__).with_name("cases.txt")
EXCEPTIONS = Path(__file__).with_name("exceptions.txt")


class Case(NamedTuple):
    program: str
    path: str

    def __str__(self) -> str:
        return f"{self.program} {self.path}"


def read(file: Path) -> dict[str, set[Case]]:
    """The cases of each release."""
    cases: dict[str, set[Case]] = defaultdict(set)
    releases = []
    for line in file.read_text().splitlines():
        if line.startswith("["):
            releases = line.strip("[]").split()
        elif line and not line.startswith("#"):
            for release in releases:
                cases[release].add(Case(*line.split(" ", 1)))
    return cases


def record(release: str, passed: Iterable[Case]) -> None:
    """Replace the cases of one release in cases.txt."""
    cases = read(CASES) | {release: set(passed)}
    sections = defaultdict(list)
    for case in sorted(set[Case]().union(*cases.values())):
        sections[" ".join(name for name in sorted(cases) if case in cases[name])].append(f"{case}\n")
    CASES.write_text("\n".join(f"[{name}]\n{''.join(lines)}" for name, lines in sorted(sections.items())))
