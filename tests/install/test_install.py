"""Bisque, taken from the last commit and built outside the checkout, runs the server example."""

import json
import shlex
import shutil
import sys
from pathlib import Path

import pytest
from installing import CARGO_TARGET, OFFLINE, files_in, greeting_server, run, unpack


@pytest.fixture(scope="module")
def release(source):
    """The tarball, configured and built in its subdirectory `build` without a network."""
    options = ["--buildtype=debug", "--libdir=lib", f"-Dcargo-target-dir={CARGO_TARGET}", "-Dwerror=true"]
    run("meson", "setup", "build", *options, "-Dlibbisque=false", cwd=source)
    run(*OFFLINE, "ninja", "-C", "build", cwd=source)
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
