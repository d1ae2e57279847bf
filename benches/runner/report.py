"""The results as a Markdown table and as a chart."""

import os
import platform
import re
import subprocess
import tomllib
from html import escape
from pathlib import Path

from .lab import ROOT, BenchmarkError, output
from .results import Result, Sample
from .rows import Row

Measured = list[tuple[Row, list[Result]]]

TABLE_HEAD = (
    "| Work | Subject | Rate | Spread | First ÷ this | CPU each (user) | p99 | Memory |\n"
    "| --- | --- | ---: | ---: | ---: | ---: | ---: | ---: |"
)
MARKERS = "<!-- results: written by benches/run --write-docs -->", "<!-- end of results -->"


def rate(row: Row, sample: Sample) -> float:
    return (sample.bytes / 2**20 if row.is_bulk else sample.requests) / sample.seconds


def median_rate(row: Row, result: Result) -> float:
    return 0 if result.failure else result.median(lambda sample: rate(row, sample))


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    value = seconds * scale
    return f"{value:.{1 if value < 100 else 0}f} {unit}"


def memory(row: Row, result: Result) -> str:
    if (each := result.samples[0].per_idle_connection) is not None:
        return f"{each / 1024:.1f} KiB each"
    growth = max(0, *(sample.growth or 0 for sample in result.samples))
    return f"+{growth / 2**20:.1f} MiB" if row.is_bulk else ""


def figures(row: Row, result: Result, first_rate: float) -> list[str]:
    if result.failure:
        return [f"failed: {result.failure}", "", "", "", "", ""]
    rates, median = [rate(row, sample) for sample in result.samples], median_rate(row, result)
    cpu = result.median(lambda sample: (sample.user + sample.system) / sample.requests)
    user = result.median(lambda sample: sample.user / sample.requests)
    p99 = result.median(lambda sample: sample.p99)
    return [
        f"{median:,.0f} {row.unit}",
        f"{(max(rates) - min(rates)) / median:.0%}",
        f"{first_rate / median:.2f}" if first_rate else "",
        f"{duration(cpu)} ({duration(user)})",
        duration(p99) if p99 and not row.is_bulk else "",
        memory(row, result),
    ]


def table_lines(row: Row, results: list[Result]) -> str:
    first_rate = median_rate(row, results[0])
    lines = [
        [row.title if result is results[0] else "", result.label, *figures(row, result, first_rate)]
        for result in results
    ]
    return "\n".join(f"| {' | '.join(cells)} |" for cells in lines)


def conditions() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    locked = tomllib.loads((ROOT / "benches/peers/Cargo.lock").read_text())["package"]
    versions = {
        "GLib": output(["pkg-config", "--modversion", "glib-2.0"]).strip(),
        "libsoup": output(["pkg-config", "--modversion", "libsoup-3.0"]).strip(),
        "libcurl": output(["pkg-config", "--modversion", "libcurl"]).strip(),
        "nginx": subprocess.getoutput("nginx -v").rpartition("/")[2],
        **{package["name"]: package["version"] for package in locked if package["name"] in ("hyper", "tungstenite")},
    }
    machine = f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores"
    software = ", ".join(f"{name} {version}" for name, version in versions.items())
    return f"{machine}; {platform.freedesktop_os_release()['PRETTY_NAME']}; {software}."


def markdown(measured: Measured, rounds: int, seconds: int) -> str:
    table = "\n".join([TABLE_HEAD, *(table_lines(row, results) for row, results in measured)])
    return f"Medians of {rounds} rounds of {seconds} s. {conditions()}\n\n{table}\n"


def replace_results(page: Path, text: str) -> None:
    before, start, rest = page.read_text().partition(MARKERS[0])
    _, end, after = rest.partition(MARKERS[1])
    if not end:
        raise BenchmarkError(f"{page} lacks the lines {MARKERS}")
    page.write_text(f"{before}{start}\n![The rates in the table below](performance.svg)\n\n{text}{end}{after}")


def chart(measured: Measured) -> str:
    """Two columns of bar groups. Each group has a scale of its own, from zero."""
    line, column_width, label_width, longest_bar, margin = 18, 480, 145, 190, 16
    lines = sum(len(results) + 2 for _, results in measured)
    shapes, x, y, height = [], margin, margin, 0
    for row, results in measured:
        if x == margin and y > lines * line / 2:
            x, y = margin + column_width, margin
        y += line
        shapes.append(f'<text x="{x}" y="{y - 4}" font-weight="bold">{escape(row.title)}</text>')
        best = max(median_rate(row, result) for result in results) or 1
        for result in results:
            value = median_rate(row, result)
            length = round(value / best * longest_bar)
            colour = "#e66100" if result.label.startswith("Bisque") else "#9a9996"
            caption = "failed" if result.failure else f"{value:,.0f} {row.unit}"
            shapes += [
                f'<text x="{x}" y="{y + 13}">{escape(result.label)}</text>',
                f'<rect x="{x + label_width}" y="{y + 2}" width="{length}" height="{line - 4}" fill="{colour}"/>',
                f'<text x="{x + label_width + length + 6}" y="{y + 13}">{caption}</text>',
            ]
            y += line
        y += line
        height = max(height, y)
    size = f'viewBox="0 0 {x + column_width} {height}" width="{x + column_width}" height="{height}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="12" fill="#241f31">'
    return "\n".join([head, '<rect width="100%" height="100%" fill="white"/>', *shapes, "</svg>\n"])
