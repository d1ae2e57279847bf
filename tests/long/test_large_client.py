"""The GJS example moves 4 GiB each way, in no more memory than it needs for 64 MiB."""

import os
import subprocess

import pytest
from client_peers import Http1Reply, scripted
from harness import LIBRARY, ROOT, Certificates, loaded_libraries

__all__ = ["scripted"]

MIB = 1 << 20


@pytest.fixture
def certificates(tmp_path):
    return Certificates(tmp_path)


def peak_memory(scripted, command, file, size):
    """Makes one transfer, checks that it was whole, and returns the client's peak in bytes."""
    moved = []

    def serve(connection):
        reply = Http1Reply(connection)
        assert loaded_libraries(client.pid) == {LIBRARY}
        left = int(reply.headers.get("content-length", 0)) - len(connection.unread)
        while left:
            left -= len(connection.receive())
        moved.append(int(reply.headers.get("content-length", size)))
        length = size if command == "download" else 0
        reply.head(200, [("content-length", length)])
        for _ in range(length // MIB):
            reply.data(bytes(MIB))

    with file.open("wb") as sparse:
        sparse.truncate(size if command == "upload" else 0)
    client = subprocess.Popen(["gjs", "-m", ROOT / "examples/gjs/transfer.js", command, scripted(serve).url, file])
    _, status, usage = os.wait4(client.pid, 0)
    client.returncode = status
    assert (status, file.stat().st_size) == (0, size)
    assert size <= sum(moved) < size + 1024
    file.unlink()
    return usage.ru_maxrss << 10


@pytest.mark.parametrize("command", ["upload", "download"])
def test_memory_does_not_grow_with_the_size(scripted, tmp_path, command):
    small, large = (peak_memory(scripted, command, tmp_path / "file", size * MIB) for size in (64, 4096))
    print(f"{command}: {small / MIB:.1f} MiB for 64 MiB, {large / MIB:.1f} MiB for 4 GiB")
    assert large < small + 8 * MIB
