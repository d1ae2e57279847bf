"""What the tests of each way to install Bisque share."""

import re
import subprocess
import tarfile
from contextlib import contextmanager
from pathlib import Path
from urllib.request import urlopen

ROOT = Path(__file__).resolve().parents[2]
# Shared by the builds, so that the dependencies are compiled once.
CARGO_TARGET = ROOT / "target/install-tests"
OFFLINE = ("unshare", "--net", "--map-current-user")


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
    """Checks the greeting, and yields the files named like libsoup or libbisque that the server has loaded."""
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().split()[-1]
            with urlopen(url + "?name=stranger", timeout=30) as response:
                assert response.read() == b"Hello, stranger!\n"
            yield set(re.findall(r"/.*/lib(?:soup-3|bisque-1)\.0\.so.*", Path(f"/proc/{server.pid}/maps").read_text()))
        finally:
            server.kill()
