"""Builds the programs, and starts them on the right core and the right library."""

import os
import resource
import subprocess
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PROGRAMS = ROOT / "benches/programs"
DESCRIPTORS = 16384
LARGE = 100 << 20
"""The size of the file that is served and uploaded."""
TIMEOUT = 30
"""Seconds that a step may take beyond its planned length."""

Command = Sequence[str | int | Path]


class BenchmarkError(Exception):
    """A measurement could not be made, or would mean nothing."""


def output(command: Command, timeout: float | None = None) -> str:
    words = [str(word) for word in command]
    try:
        done = subprocess.run(words, stdout=subprocess.PIPE, text=True, timeout=timeout, check=False)
    except subprocess.TimeoutExpired:
        raise BenchmarkError(f"unfinished after {timeout} s") from None
    if done.returncode != 0:
        raise BenchmarkError(f"exit status {done.returncode} from {' '.join(Path(word).name for word in words)}")
    return done.stdout


class Lab:
    """The subject has one core to itself. Its counterpart shares another with this script."""

    def __init__(self, prefix: Path | None, baseline: Path | None, seconds: float) -> None:
        self.seconds = seconds
        self.directory = ROOT / "target/bench"
        self.directory.mkdir(parents=True, exist_ok=True)
        self._cores = sorted(os.sched_getaffinity(0))
        if len(self._cores) < 2:
            raise BenchmarkError("two cores are needed")
        hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
        if hard_limit < DESCRIPTORS:
            raise BenchmarkError(f"{DESCRIPTORS} descriptors are needed, and `ulimit -Hn` is {hard_limit}")
        resource.setrlimit(resource.RLIMIT_NOFILE, (DESCRIPTORS, hard_limit))

        for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
            del os.environ[name]
        os.environ.update(GIO_USE_PROXY_RESOLVER="dummy", GIO_USE_VFS="local", GSETTINGS_BACKEND="memory")
        os.environ["PATH"] += ":/usr/sbin"

        output([ROOT / "scripts/install-packages", "build", "bench"])
        prefix = prefix or Path(output([ROOT / "scripts/build", "--release"]).strip())
        self._prefixes = {name: path.resolve() for name, path in [("Bisque", prefix), ("baseline", baseline)] if path}
        output([ROOT / "tests/make-certificates", self.directory])
        self.tls_files = [self.directory / "server.pem", self.directory / "server-key.pem"]
        self._write_large_file()
        os.chdir(self.directory)
        os.sched_setaffinity(0, self._cores[-1:])

    def launch(self, name: str, command: Command, as_subject: bool = True) -> Command:
        """The command on the library that `name` asks for, and on the subject's core or the other."""
        launcher = []
        if prefix := self._prefixes.get(name):
            # These are set by hand, since bisque-run would not follow a prefix that was copied.
            libdir = prefix / "lib/bisque"
            launcher = ["env", f"LD_LIBRARY_PATH={libdir}", f"GI_TYPELIB_PATH={libdir}/girepository-1.0"]
        return ["taskset", "--cpu-list", self._cores[0 if as_subject else -1], *launcher, *command]

    def prove_library(self, name: str, loaded: set[Path]) -> None:
        """Both libraries have one file name, so a mistake would go unseen."""
        if prefix := self._prefixes.get(name):
            right = len(loaded) == 1 and all(path.resolve().is_relative_to(prefix) for path in loaded)
        else:
            right = {path.resolve() for path in loaded} == ({self._system_library} if name == "libsoup" else set())
        if not right:
            raise BenchmarkError(f"{name} was wanted, but these are loaded: {sorted(map(str, loaded))}")

    def c_program(self, name: str, package: str = "libsoup-3.0") -> Path:
        """Compiled against the system's headers, like a program that never heard of Bisque."""
        program, source = self.directory / name, PROGRAMS / f"{name}.c"
        newest = max(path.stat().st_mtime for path in [source, *PROGRAMS.glob("*.h")])
        if not program.exists() or program.stat().st_mtime < newest:
            flags = output(["pkg-config", "--cflags", "--libs", "glib-2.0", package]).split()
            output(["cc", "-O2", "-g", "-Wall", "-Werror", "-o", program, source, *flags])
        return program

    def _write_large_file(self) -> None:
        """Read once here, so that the first subject does not pay for filling the page cache."""
        file = self.directory / "large"
        if not file.exists() or file.read_bytes().count(b"x") != LARGE:
            file.write_bytes(b"x" * LARGE)

    @cached_property
    def peers(self) -> Path:
        on_all_cores = ["taskset", "--cpu-list", ",".join(map(str, self._cores))]
        where = [f"--manifest-path={ROOT}/benches/peers/Cargo.toml", f"--target-dir={self.directory}/peers"]
        output([*on_all_cores, "cargo", "build", "--quiet", "--locked", "--release", *where])
        return self.directory / "peers/release/peers"

    @cached_property
    def _system_library(self) -> Path:
        if output(["pkg-config", "--variable=bisque_version", "libsoup-3.0"]).strip():
            raise BenchmarkError("pkg-config finds Bisque where libsoup should be")
        libdir = output(["pkg-config", "--variable=libdir", "libsoup-3.0"]).strip()
        return Path(libdir, "libsoup-3.0.so.0").resolve()
