"""The figures of a run, in the form that docs/performance.json keeps."""

import json
import os
import platform
import re
import subprocess
import tomllib
from dataclasses import asdict, dataclass
from pathlib import Path

from .lab import ROOT, output
from .results import Result


@dataclass
class Entry:
    """One row. Rows can be measured again one by one, so each says how it was measured."""

    commit: str
    machine: str
    versions: dict[str, str]
    rounds: int
    seconds: float
    results: list[Result]


Record = dict[str, Entry]


def load(path: Path) -> Record:
    rows = json.loads(path.read_text()) if path.exists() else {}
    return {name: Entry(**{**row, "results": [Result(**r) for r in row["results"]]}) for name, row in rows.items()}


def save(path: Path, record: Record) -> None:
    lines = (f"{json.dumps(name)}: {json.dumps(asdict(entry))}" for name, entry in record.items())
    path.write_text("{\n" + ",\n".join(lines) + "\n}\n")


def commit() -> str:
    return output(["git", "-C", ROOT, "log", "-1", "--format=%h"]).strip()


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    system = platform.freedesktop_os_release()["PRETTY_NAME"]
    return f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, {system}"


def versions() -> dict[str, str]:
    locked = tomllib.loads((ROOT / "benches/peers/Cargo.lock").read_text())["package"]
    return {
        "GLib": output(["pkg-config", "--modversion", "glib-2.0"]).strip(),
        "libsoup": output(["pkg-config", "--modversion", "libsoup-3.0"]).strip(),
        "libcurl": output(["pkg-config", "--modversion", "libcurl"]).strip(),
        "nginx": subprocess.getoutput("nginx -v").rpartition("/")[2],
        "Caddy": output(["caddy", "version"]).split()[0],
        **{package["name"]: package["version"] for package in locked if package["name"] in ("hyper", "tungstenite")},
    }
