"""Measures Bisque beside libsoup, nginx, Caddy, hyper, libcurl and tungstenite, on loopback."""

import argparse
import sys
import time
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path

from . import callgrind, record, report
from .lab import ROOT, BenchmarkError, Lab
from .lossy import LossyWork
from .results import Result, Sample
from .rows import ROWS, Row
from .work import Subject

RECORD = ROOT / "docs/performance.json"
MIN_ROUNDS = 6
"""Fewer rounds give no interval at the confidence that is reported."""


def time_turns(lab: Lab, row: Row, results: dict[Subject, Result], rounds: int) -> None:
    """Starts the subjects, and has them take turns in an order that is reversed after each round."""
    samples: dict[Subject, list[Sample]] = {subject: [] for subject in results}
    with ExitStack() as running:
        turns = {}
        for subject, result in results.items():
            with result.recording_failure():
                turns[subject] = running.enter_context(row.work.prepare(lab, subject))
        for number in range(rounds):
            for subject in [*turns][:: -1 if number % 2 else 1]:
                if not results[subject].failure:
                    with results[subject].recording_failure():
                        samples[subject].append(turns[subject]())
    for subject, result in results.items():
        if not result.failure:
            result.summarize(samples[subject], row.is_bulk)


def measure(lab: Lab, name: str, options: argparse.Namespace) -> list[Result]:
    row = ROWS[name]
    subjects = [subject for subject in row.subjects if not options.only or subject.name in options.only]
    if options.baseline:
        subjects.insert(1, replace(row.subjects[0], name="baseline"))
    results = {subject: Result(subject.label) for subject in subjects}
    if results and not options.instructions:
        time_turns(lab, row, results, options.rounds)
        print(report.rate_lines(row, [*results.values()]), flush=True)
    if results and row.is_counted and not isinstance(row.work, LossyWork):
        for subject, result in results.items():
            with result.recording_failure():
                run = partial(row.work.run_wrapped, lab, subject)
                result.instructions = callgrind.count(lab, f"{name}-{subject.name}", run)
    return [*results.values()]


def parse_arguments() -> argparse.Namespace:
    rows = "\n".join(f"  {name:20}{row.title}" for name, row in ROWS.items())
    parser = argparse.ArgumentParser(
        prog="benches/run",
        description=__doc__,
        epilog=f"rows:\n{rows}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help="the rows to run (default: all)")
    parser.add_argument("--rounds", type=int, default=15, help="turns that each subject takes (default: 15)")
    parser.add_argument("--seconds", type=float, default=0.2, help="length of a turn (default: 0.2)")
    parser.add_argument("--only", type=lambda text: text.split(","), help="subjects to run, such as Bisque,nginx")
    parser.add_argument("--prefix", type=Path, help="an installed Bisque (default: build an optimised one)")
    parser.add_argument("--baseline", type=Path, help="another installed Bisque, to add to each row")
    parser.add_argument("--instructions", action="store_true", help="count instructions, and time nothing")
    parser.add_argument("--write-docs", action="store_true", help="put these rows into the docs and the README")
    options = parser.parse_args()
    names = {subject.name for row in ROWS.values() for subject in row.subjects}
    if unknown := {*options.rows} - {*ROWS} | {*(options.only or [])} - names:
        parser.error(f"no such row or subject: {', '.join(sorted(unknown))}")
    if options.rounds < MIN_ROUNDS or options.seconds <= 0:
        parser.error(f"--rounds must be at least {MIN_ROUNDS}, and --seconds above 0")
    if options.write_docs and (options.only or options.baseline or options.instructions):
        parser.error("--write-docs needs whole rows, without a baseline")
    return options


def main() -> int:
    options = parse_arguments()
    lab = Lab(options.prefix, options.baseline, options.seconds)
    conditions = record.commit(), record.machine(), record.versions(), options.rounds, options.seconds
    measured: record.Record = {}
    start = time.monotonic()
    if not options.instructions:
        print(report.RATES_HEAD)
    for name in options.rows or ROWS:
        if results := measure(lab, name, options):
            measured[name] = record.Entry(*conditions, results)
            # Saved after each row, so that an interrupted run loses only one.
            if options.write_docs:
                record.save(RECORD, record.load(RECORD) | measured)
    print(f"\n{report.instructions_section(measured)}\n\nMeasured in {time.monotonic() - start:.0f} s.")
    if options.write_docs:
        report.write_docs(record.load(RECORD))
    if failed := [name for name, entry in measured.items() if any(result.failure for result in entry.results)]:
        print(f"These rows have failures: {' '.join(failed)}", file=sys.stderr)
    return int(bool(failed))


if __name__ == "__main__":
    try:
        sys.exit(main())
    except BenchmarkError as error:
        sys.exit(f"benches/run: {error}")
