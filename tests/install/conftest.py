"""The last commit, as a clone and as a release tarball."""

import pytest
from installing import ROOT, run, unpack


@pytest.fixture(scope="session")
def clone(tmp_path_factory):
    directory = tmp_path_factory.mktemp("clone")
    run("git", "clone", "--quiet", ROOT, directory)
    return directory


@pytest.fixture(scope="session")
def source(clone, tmp_path_factory):
    """A `meson dist` tarball, unpacked."""
    build = tmp_path_factory.mktemp("dist")
    run("meson", "setup", build, clone)
    run("meson", "dist", "-C", build, "--no-tests", "--formats=gztar")
    return unpack(next(build.glob("meson-dist/*.tar.gz")), tmp_path_factory.mktemp("release"))
