#!/usr/bin/python3
"""Prints a Flatpak module that builds this checkout without a network, with the crates of Cargo.lock as its sources."""

import json
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
CONFIG = '[source.crates-io]\nreplace-with = "vendored"\n\n[source.vendored]\ndirectory = "vendor"\n'


def sources_of(crate: dict[str, str]) -> list[dict[str, str]]:
    name, checksum = f"{crate['name']}-{crate['version']}", crate["checksum"]
    url, folder = f"https://static.crates.io/crates/{crate['name']}/{name}.crate", f"vendor/{name}"
    checksums = json.dumps({"package": checksum, "files": {}})
    return [
        {"type": "archive", "archive-type": "tar-gzip", "url": url, "sha256": checksum, "dest": folder},
        {"type": "inline", "contents": checksums, "dest": folder, "dest-filename": ".cargo-checksum.json"},
    ]


crates = [crate for crate in tomllib.loads((ROOT / "Cargo.lock").read_text())["package"] if "checksum" in crate]
module = {
    "name": "bisque",
    "buildsystem": "meson",
    "config-opts": ["--buildtype=release", "-Dgssapi=disabled"],
    "build-options": {"append-path": "/usr/lib/sdk/rust-stable/bin", "env": {"CARGO_NET_OFFLINE": "true"}},
    "sources": [
        {"type": "dir", "path": str(ROOT), "skip": [".git", "build", "target"]},
        {"type": "inline", "contents": CONFIG, "dest": ".cargo", "dest-filename": "config.toml"},
        *(source for crate in crates for source in sources_of(crate)),
    ],
}
print(json.dumps(module, indent=2))
