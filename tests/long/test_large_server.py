"""The file-sharing server and the proxy move 4 GiB each way in constant memory.

BISQUE_LARGE_MIB sets another size. The upload is stored, so it needs that much disk.
"""

import os
import sys

import pytest
from harness import LIBRARY, ROOT, loaded_libraries, run, started
from harness.caps import MIB, memory_of

SIZE = int(os.environ.get("BISQUE_LARGE_MIB", "4096")) * MIB
GROWTH = 16 * MIB
SECONDS = 1800


def example(name, *arguments):
    return started(sys.executable, ROOT / f"examples/python/{name}.py", *arguments)


def round_trip(url, source, size, protocol):
    """Uploads a file of that size, and compares its download with it."""
    with source.open("wb") as file:
        for offset in range(0, size, MIB):  # It is sparse, with a mark that shows any misplaced piece.
            file.seek(offset)
            file.write(offset.to_bytes(8))
        file.truncate(size)
    client = ("curl", "--disable", "--silent", "--show-error", "--fail", protocol)
    run(*client, "--form", f"file=@{source}", url + "upload", timeout=SECONDS)
    download = (*client, f"{url}files/{source.name}")
    run("bash", "-c", 'set -o pipefail; "$@" | cmp - "$0"', source, *download, timeout=SECONDS)


@pytest.mark.parametrize("protocol", ["--http1.1", "--http2-prior-knowledge"])
def test_memory_does_not_grow_with_the_file(tmp_path, protocol):
    folder = tmp_path / "shared"
    folder.mkdir()
    with example("share", folder) as share, example("proxy", share.read_line().split()[-1]) as proxy:
        url, processes = proxy.read_line().split()[-1], {"share": share, "proxy": proxy}
        assert loaded_libraries(share.pid) == loaded_libraries(proxy.pid) == {LIBRARY}
        round_trip(url, tmp_path / "small", MIB, protocol)
        before = {name: memory_of(process.pid, "VmRSS") for name, process in processes.items()}
        try:
            round_trip(url, tmp_path / "large", SIZE, protocol)
        finally:
            (folder / "large").unlink(missing_ok=True)
        for name, process in processes.items():
            peak = memory_of(process.pid, "VmHWM")
            print(f"\n{name}, {protocol}: {before[name] / MIB:.1f} MiB before, {peak / MIB:.1f} MiB at the peak")
            assert peak - before[name] < GROWTH
