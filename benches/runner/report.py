"""Writes a record's figures into the marked parts of docs/performance.md and the README."""

from collections.abc import Iterable, Sequence
from pathlib import Path

from . import callgrind
from .chart import chart
from .lab import ROOT, BenchmarkError
from .record import Record
from .results import Ratio, Result, ratio
from .rows import HEADLINES, ROWS, Row

WORST_ROWS = 3


def table_lines(lines: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def table_head(words: Sequence[str], figures: Sequence[str] = ()) -> str:
    return table_lines([[*words, *figures], ["---"] * len(words) + ["---:"] * len(figures)])


RATES_HEAD = table_head(["Work", "Subject"], ["Rate", "First ÷ this", "Interval", "CPU each (user)", "p99", "Memory"])
INSTRUCTIONS_HEAD = table_head(["Work", "Subject"], ["Instructions", callgrind.OWN, *callgrind.PARTS])


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    value = seconds * scale
    return f"{value:.{1 if value < 100 else 0}f} {unit}"


def times(value: Ratio) -> str:
    return "tie" if value.is_tie else f"{value.median:.{2 if value.median < 2 else 1}f}\N{MULTIPLICATION SIGN}"


def memory(row: Row, result: Result) -> str:
    if result.per_idle_connection is not None:
        return f"{result.per_idle_connection / 1024:.1f} KiB each"
    return f"+{result.growth / 2**20:.1f} MiB" if row.is_bulk else ""


def figures(row: Row, result: Result, first: Result) -> list[str]:
    if not result.rates:
        return [f"failed: {result.failure}", "", "", "", "", ""]
    against = ratio(first, result)
    return [
        f"{result.rate:,.0f} {row.unit}",
        times(against) if against else "",
        f"{against.low:.2f} to {against.high:.2f}" if against else "",
        f"{duration(result.cpu)} ({duration(result.user)})",
        duration(result.p99) if result.p99 and not row.is_bulk else "",
        memory(row, result),
    ]


def rate_lines(row: Row, results: list[Result]) -> str:
    first = results[0]
    return table_lines([row.title * (r is first), r.label, *figures(row, r, first)] for r in results)


def instruction_lines(row: Row, results: list[Result]) -> str:
    def cells(result: Result) -> list[str]:
        counts = [*result.instructions.values()]
        return [f"{round(n, -1):,}" for n in [sum(counts), *counts]] if counts else [f"failed: {result.failure}"]

    return table_lines([row.title * (r is results[0]), r.label, *cells(r)] for r in results)


def either(values: Iterable[object]) -> str:
    """Rows that were measured at different times may differ in their conditions."""
    return " or ".join(dict.fromkeys(map(str, values)))


def rates_section(record: Record) -> str:
    entries = record.values()
    software = either(", ".join(" ".join(pair) for pair in entry.versions.items()) for entry in entries)
    conditions = (
        f"Measured at commit {either(entry.commit for entry in entries)}, "
        f"in {either(f'{entry.rounds} rounds of {entry.seconds} s' for entry in entries)}. "
        f"{either(entry.machine for entry in entries)}. {software}."
    )
    lines = "\n".join(rate_lines(ROWS[name], entry.results) for name, entry in record.items())
    return f"{conditions}\n\n![The rates in the table below](performance.svg)\n\n{RATES_HEAD}\n{lines}"


def instructions_section(record: Record) -> str:
    counted = [name for name in record if ROWS[name].is_counted]
    return "\n".join([INSTRUCTIONS_HEAD, *(instruction_lines(ROWS[name], record[name].results) for name in counted)])


def peer_ratios(results: list[Result]) -> dict[str, Ratio]:
    """Bisque against each peer, in a row where they all do the same work."""
    if results[0].label != "Bisque":
        return {}
    return {result.label: value for result in results if (value := ratio(results[0], result))}


def readme_section(record: Record) -> str:
    ratios = {name: peer_ratios(entry.results) for name, entry in record.items()}
    libsoup = {name: peers.pop("libsoup") for name, peers in ratios.items() if "libsoup" in peers}
    others = [name for name in ratios if ratios[name]]
    worst = sorted(others, key=lambda name: min(value.median for value in ratios[name].values()))[:WORST_ROWS]
    worst += sorted(libsoup, key=lambda name: libsoup[name].median)[:1]
    lines = [
        [
            ROWS[name].title,
            times(libsoup[name]) if name in libsoup else "",
            ", ".join(f"{times(value)}{' with' * value.is_tie} {peer}" for peer, value in ratios[name].items()),
        ]
        for name in record
        if name in HEADLINES or name in worst
    ]
    version = either(entry.versions["libsoup"] for entry in record.values())
    text = f"{table_head(['Work', f'Against libsoup {version}', 'Against others'])}\n{table_lines(lines)}"
    if "idle" in record and (each := record["idle"].results[0].per_idle_connection):
        text += f"\n\nWith {ROWS['idle'].subjects[0].idle:,} idle connections open, each takes {each / 1024:.1f} KiB."
    return text


def replace_section(page: Path, name: str, text: str) -> None:
    markers = f"<!-- {name}: written by benches/run --write-docs -->", f"<!-- end of {name} -->"
    before, start, rest = page.read_text().partition(markers[0])
    _, end, after = rest.partition(markers[1])
    if not end:
        raise BenchmarkError(f"{page} lacks the lines {markers}")
    page.write_text(f"{before}{start}\n{text}\n{end}{after}")


def write_docs(record: Record) -> None:
    record = {name: record[name] for name in ROWS if name in record}
    (ROOT / "docs/performance.svg").write_text(chart([(ROWS[name], entry.results) for name, entry in record.items()]))
    replace_section(ROOT / "docs/performance.md", "results", rates_section(record))
    replace_section(ROOT / "docs/performance.md", "instructions", instructions_section(record))
    replace_section(ROOT / "README.md", "figures", readme_section(record))
