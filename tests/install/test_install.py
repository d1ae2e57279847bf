"""Bisque, taken from the last commit and built outside the checkout, runs the server example."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tarfile
from contextlib import contextmanager
from pathlib import Path
from urllib.request import urlopen

import pytest

ROOT = Path(__file__).resolve().parents[2]
# Shared by the builds, so that the dependencies are compiled once.
CARGO_TARGET = ROOT / "target/install-tests"


def run(*command, cwd=None):
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout


def unpack(archive, directory):
    with tarfile.open(archive) as opened:
        opened.extractall(directory)
    (unpacked,) = directory.iterdir()
    return unpacked


def files_in(directory):
    return {str(path.relative_to(directory)) for path in directory.rglob("*") if not path.is_dir()}


@contextmanager
def greeting_server(*command):
    """Checks the greeting, and yields the files named like libsoup that the server has loaded."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[-1]
            with urlopen(url + "?name=stranger", timeout=30) as response:
                assert response.read() == b"Hello, stranger!\n"
            yield set(re.findall(r"/.*/libsoup-3\.0\.so.*", Path(f"/proc/{server.pid}/maps").read_text()))
        finally:
            server.kill()


@pytest.fixture(scope="module")
def clone(tmp_path_factory):
    directory = tmp_path_factory.mktemp("clone")
    run("git", "clone", "--quiet", ROOT, directory)
    return directory


@pytest.fixture(scope="module")
def release(clone, tmp_path_factory):
    """A `meson dist` tarball, unpacked and configured in its subdirectory `build`."""
    build = tmp_path_factory.mktemp("dist")
    run("meson", "setup", build, clone)
    run("meson", "dist", "-C", build, "--no-tests")
    source = unpack(next(build.glob("meson-dist/*.tar.xz")), tmp_path_factory.mktemp("release"))
    run("meson", "setup", "build", "--libdir=lib", f"-Dcargo-target-dir={CARGO_TARGET}", "-Dwerror=true", cwd=source)
    return source


def test_a_tarball_installs_privately_and_runs_the_examples(release, tmp_path):
    prefix = tmp_path / "a prefix"
    run("meson", "configure", "build", f"--prefix={prefix}", "-Dreplace-libsoup=false", "-Ddocs=enabled", cwd=release)
    run("meson", "install", "-C", "build", cwd=release)
    assert {name for name in files_in(prefix) if Path(name).parts[1] != "bisque"} == {"bin/bisque-run"}
    assert (prefix / "share/bisque/doc/libsoup-3.0/class.Server.html").exists()

    bisque_run = prefix / "bin/bisque-run"
    flags = shlex.split(run(bisque_run, "pkg-config", "--cflags", "--libs", "libsoup-3.0"))
    run("cc", release / "examples/c/server.c", "-o", tmp_path / "server", *flags)
    for server in ([tmp_path / "server"], [sys.executable, release / "examples/python/server.py"]):
        with greeting_server(bisque_run, *server) as loaded:
            assert loaded == {f"{prefix}/lib/bisque/libsoup-3.0.so.0"}


def test_a_packager_gets_libsoups_paths(release, tmp_path):
    run("meson", "configure", "build", "--prefix=/usr", "-Dreplace-libsoup=true", cwd=release)
    run("meson", "install", "-C", "build", f"--destdir={tmp_path}", cwd=release)
    assert files_in(tmp_path / "usr") >= {
        "include/libsoup-3.0/libsoup/soup.h",
        "lib/girepository-1.0/Soup-3.0.typelib",
        "lib/libsoup-3.0.so",
        "lib/libsoup-3.0.so.0",
        "lib/pkgconfig/libsoup-3.0.pc",
        "share/gir-1.0/Soup-3.0.gir",
        "share/vala/vapi/libsoup-3.0.vapi",
    }


def check_crate_that_depends_on(source, example, directory):
    (directory / "src").mkdir(parents=True)
    shutil.copy(example, directory / "src/main.rs")
    (directory / "Cargo.toml").write_text(
        f'[package]\nname = "outside"\nedition = "2024"\n\n[dependencies]\nbisque = {{ {source} }}\n'
    )
    run("cargo", "build", f"--target-dir={CARGO_TARGET}", cwd=directory)
    with greeting_server(CARGO_TARGET / "debug/outside") as loaded:
        assert loaded == set()


def test_the_packaged_crate_runs_the_example(clone, tmp_path):
    run("cargo", "package", "--locked", "--no-verify", f"--target-dir={tmp_path}/target", cwd=clone)
    crate = unpack(next(tmp_path.glob("target/package/*.crate")), tmp_path / "crate")
    check_crate_that_depends_on(
        f"path = {json.dumps(str(crate))}", crate / "examples/rust/server.rs", tmp_path / "outside"
    )


def test_a_git_dependency_runs_the_example(clone, tmp_path):
    check_crate_that_depends_on(f'git = "{clone.as_uri()}"', clone / "examples/rust/server.rs", tmp_path / "outside")
