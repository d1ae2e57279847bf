"""Measures Bisque beside libsoup, nginx, hyper, libcurl and tungstenite, on loopback."""

import argparse
import sys
from contextlib import ExitStack
from pathlib import Path

from . import report
from .lab import ROOT, BenchmarkError, Lab
from .results import Result
from .rows import ROWS, Row


def measure(lab: Lab, row: Row, rounds: int, only: list[str] | None) -> list[Result]:
    """Starts the row's subjects, and has them take turns in every round."""
    results = [Result(subject.label) for subject in row.subjects if not only or subject.name in only]
    subjects = {subject.label: subject for subject in row.subjects}
    with ExitStack() as running:
        turns = {}
        for result in results:
            with result.recording_failure():
                turns[result.label] = running.enter_context(row.work.prepare(lab, subjects[result.label]))
        for _ in range(rounds):
            for result in results:
                if not result.failure:
                    with result.recording_failure():
                        result.samples.append(turns[result.label]())
    return results


def parse_arguments() -> argparse.Namespace:
    rows = "\n".join(f"  {name:20}{row.title}" for name, row in ROWS.items())
    parser = argparse.ArgumentParser(
        prog="benches/run",
        description=__doc__,
        epilog=f"rows:\n{rows}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help="the rows to run (default: all)")
    parser.add_argument("--rounds", type=int, default=3, help="rounds, of which the median counts (default: 3)")
    parser.add_argument("--seconds", type=int, default=2, help="length of a subject's turn in a round (default: 2)")
    parser.add_argument("--only", type=lambda text: text.split(","), help="subjects to run, such as Bisque,nginx")
    parser.add_argument("--prefix", type=Path, help="an installed Bisque (default: build an optimised one)")
    parser.add_argument("--write-docs", action="store_true", help="put the results into docs/performance.md")
    options = parser.parse_args()
    names = {subject.name for row in ROWS.values() for subject in row.subjects}
    if unknown := {*options.rows} - {*ROWS} | {*(options.only or [])} - names:
        parser.error(f"no such row or subject: {', '.join(sorted(unknown))}")
    if options.rounds < 1 or options.seconds < 1:
        parser.error("--rounds and --seconds must be at least 1")
    if options.write_docs and (options.rows or options.only):
        parser.error("--write-docs needs a complete run")
    return options


def main() -> int:
    options = parse_arguments()
    lab = Lab(options.prefix, options.seconds)
    measured = []
    print(report.TABLE_HEAD)
    for row in (ROWS[name] for name in options.rows or ROWS):
        if results := measure(lab, row, options.rounds, options.only):
            measured.append((row, results))
            print(report.table_lines(row, results), flush=True)

    text = report.markdown(measured, options.rounds, options.seconds)
    (lab.directory / "performance.md").write_text(text)
    (lab.directory / "performance.svg").write_text(report.chart(measured))
    print(f"\nWrote performance.md and performance.svg in {lab.directory}", file=sys.stderr)
    if options.write_docs:
        report.replace_results(ROOT / "docs/performance.md", text)
        (ROOT / "docs/performance.svg").write_text(report.chart(measured))
    return int(any(result.failure and "Bisque" in result.label for _, results in measured for result in results))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except BenchmarkError as error:
        sys.exit(f"benches/run: {error}")
