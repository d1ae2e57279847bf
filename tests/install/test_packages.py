"""The Debian packages, the wheel, the Flatpak module and the subproject, from the tarball and without a network."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest
from installing import CARGO_TARGET, OFFLINE, ROOT, greeting_server, run

QUICK = ("--buildtype=debug", "-Dgssapi=disabled", f"-Dcargo-target-dir={CARGO_TARGET}")
as_root = pytest.mark.skipif(os.geteuid() != 0, reason="making a Debian system needs root")


@pytest.fixture(scope="module")
def debs(source):
    # Without -d, Debian's compiler would have to be installed even beside rustup's.
    options = f"MESON_OPTIONS=-Doptimization=g -Dcargo-target-dir={CARGO_TARGET}"
    run(*OFFLINE, "env", options, "dpkg-buildpackage", "--build=binary", "--no-sign", "-d", cwd=source)
    return sorted(file for file in source.parent.glob("*.deb") if "-dbgsym" not in file.name)


@pytest.fixture(scope="module")
def wheel(source, tmp_path_factory):
    directory = tmp_path_factory.mktemp("wheel")
    run("meson", "setup", directory / "build", source, *QUICK)
    run(*OFFLINE, source / "packaging/wheel/build.py", directory / "build", directory)
    return next(directory.glob("*.whl"))


@pytest.fixture(scope="module", params=["bookworm", "trixie"])
def system(request, debs, wheel, source, tmp_path_factory):
    """A new Debian system without a compiler, with the artefacts in /mnt. Gives the start of a command inside it."""
    root = tmp_path_factory.mktemp(request.param)
    run(ROOT / "scripts/make-debian", request.param, root)
    for file in *debs, wheel, source / "examples/python/server.py":
        shutil.copy(file, root / "mnt")
    port = {'"Soup", "3.0"': '"Bisque", "1.0"', "import GLib, Soup": "import GLib, Bisque as Soup"}
    example = (root / "mnt/server.py").read_text()
    (root / "mnt/ported.py").write_text(re.sub("|".join(port), lambda match: port[match[0]], example))
    inside = ("chroot", root, "env", "PATH=/usr/sbin:/usr/bin", "DEBIAN_FRONTEND=noninteractive")
    run(*inside, "apt-get", "update", "-qq")
    run(*inside, "apt-get", "install", "-qq", "--no-install-recommends", "python3-gi", "python3-venv")
    yield inside
    assert not (root / "usr/bin/cc").exists()
    shutil.rmtree(root)


def test_lintian_finds_nothing(debs):
    assert len(debs) == 4
    found = subprocess.run(["lintian", "--allow-root", *debs], stdout=subprocess.PIPE, text=True, check=False).stdout
    assert found == ""


@as_root
def test_the_wheel_runs_the_example(system, wheel):
    run(*system, "python3", "-m", "venv", "--system-site-packages", "/venv")
    run(*system, "/venv/bin/pip", "install", "--no-index", f"/mnt/{wheel.name}")
    with greeting_server(*system, "/venv/bin/python", "/mnt/ported.py") as [loaded]:
        assert loaded.endswith("/site-packages/_bisque_library/libbisque-1.0.so.0")


@as_root
def test_the_packages_run_the_example_under_both_names(system, debs):
    to_run = [f"/mnt/{deb.name}" for deb in debs if "-dev_" not in deb.name]
    run(*system, "apt-get", "install", "-qq", "--no-install-recommends", *to_run)
    with greeting_server(*system, "python3", "/mnt/ported.py") as [loaded]:
        assert loaded.endswith("-gnu/libbisque-1.0.so.0")
    with greeting_server(*system, "bisque-run", "python3", "/mnt/server.py") as [loaded]:
        assert loaded.endswith("-gnu/bisque/libsoup-3.0.so.0")


def test_a_subproject_provides_both_libraries(source, tmp_path):
    (tmp_path / "subprojects").mkdir()
    (tmp_path / "subprojects/bisque").symlink_to(source)
    (tmp_path / "subprojects/bisque.wrap").write_text(
        "[wrap-file]\ndirectory = bisque\n\n[provide]\ndependency_names = libsoup-3.0, bisque-1.0\n"
    )
    shutil.copy(source / "examples/c/server.c", tmp_path / "soup.c")
    run(source / "build-aux/rename.py", "text", tmp_path, tmp_path / "soup.c")
    (tmp_path / "meson.build").write_text(
        "project('outside', 'c')\n"
        "executable('soup', 'soup.c', dependencies: dependency('libsoup-3.0', version: '>= 3.6'))\n"
        "executable('bisque', 'bisque.c', dependencies: dependency('bisque-1.0'))\n"
    )
    options = [option.replace("-D", "-Dbisque:") for option in (*QUICK, "-Dintrospection=disabled")]
    run("meson", "setup", "build", "--force-fallback-for=bisque", *options, cwd=tmp_path)
    run(*OFFLINE, "ninja", "-C", "build", cwd=tmp_path)
    for program, library in ("soup", "libsoup-3.0.so.0"), ("bisque", "bisque/libbisque-1.0.so.0"):
        with greeting_server(tmp_path / "build" / program) as loaded:
            assert loaded == {f"{tmp_path}/build/subprojects/bisque/gir/{library}"}


def test_the_flatpak_module_names_exactly_the_vendored_crates(source, tmp_path):
    module = tmp_path / "bisque.json"
    module.write_text(run(sys.executable, source / "packaging/flatpak/module.py"))
    manifest = {"id": "org.example.App", "runtime": "r", "sdk": "s", "modules": [module.name]}
    (tmp_path / "app.json").write_text(json.dumps(manifest))
    [parsed] = json.loads(run("flatpak-builder", "--show-manifest", "app.json", cwd=tmp_path))["modules"]
    listed = {item["sha256"] for item in parsed["sources"] if item["type"] == "archive"}
    vendored = {json.loads(file.read_text())["package"] for file in source.glob("vendor/*/.cargo-checksum.json")}
    assert listed == vendored != set()
