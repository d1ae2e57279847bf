"""Changes that a file cannot take at once: it is out of reach, or another process has locked it."""

import subprocess
import sys
from contextlib import contextmanager

import pytest
from harness import LIBRARY, TIMEOUT, on_bisque, started
from harness.programs import PRELUDE
from stores import DATABASES, STORES, every_store

LOCKER = """
import fcntl, sqlite3, sys
kind, path, how = sys.argv[1:]
if kind == "CookieJarText":
    fcntl.flock(file := open(path), fcntl.LOCK_EX)
else:
    database = sqlite3.connect(path)
    database.execute(f"BEGIN {how}")
    database.execute("SELECT * FROM sqlite_schema").fetchall()
print("locked", flush=True)
sys.stdin.read()
"""
# `pause` lets the test act. `await_in_file` reads the bytes, since opening a store would write what waits.
STEPS = """
import os, time
def pause():
    print("paused", flush=True)
    sys.stdin.readline()
def await_in_file(key):
    while f"{key}.example".encode() not in __import__("subprocess").check_output(["cat", path]):
        time.sleep(0.01)
"""


@pytest.fixture
def path(tmp_path, kind):
    """A file that holds a=1 and b=1."""
    on_bisque(STORES + "store = load()\nput(store, 'a', 1)\nput(store, 'b', 1)", kind, tmp_path / "store")
    return tmp_path / "store"


@contextmanager
def locked(kind, path, how="EXCLUSIVE"):
    """Has another process hold the lock until the block ends, or calls what it is given."""
    with started(sys.executable, "-c", LOCKER, kind, path, how, stdin=subprocess.PIPE) as locker:

        def unlock():
            locker.stdin.close()
            locker.wait(TIMEOUT)

        assert locker.read_line() == "locked"
        yield unlock
        unlock()


def program(code, kind, path):
    code = PRELUDE.format(library=str(LIBRARY), ours=True) + STORES + STEPS + code
    return started(sys.executable, "-u", "-c", code, kind, path, stdin=subprocess.PIPE)


def resume(process):
    print(file=process.stdin, flush=True)


def contents(kind, path):
    return on_bisque(STORES + "show(load())", kind, path).strip()


@every_store
@pytest.mark.parametrize("how", ["DEFERRED", "EXCLUSIVE"], ids=["reader", "writer"])
@pytest.mark.parametrize("then", ["", "del store"], ids=["kept", "disposed"])
def test_a_lock_holds_up_no_call_and_the_changes_follow_without_a_main_loop(kind, path, how, then):
    code = f"""
store = load()
pause()
for key, value in ("a", 2), ("b", 0), ("a", 3), ("c", 1):
    put(store, key, value)
show(store)
{then}
pause()
await_in_file("c")
show(load())
"""
    with program(code, kind, path) as process:
        assert process.read_line() == "paused"
        with locked(kind, path, how):
            resume(process)
            assert [process.read_line(), process.read_line()] == ["a=3 c=1", "paused"]
        resume(process)
        assert process.read_line() == "a=3 c=1"


@every_store
def test_a_process_that_exits_waits_for_the_lock(kind, path):
    code = "store = load()\nput(store, 'c', 1)\nprint('exiting')\n__import__('ctypes').CDLL(None).exit(0)"
    with locked(kind, path, "DEFERRED") as unlock, program(code, kind, path) as process:
        assert process.read_line() == "exiting"
        unlock()
        assert process.wait(TIMEOUT) == 0
    assert contents(kind, path) == "a=1 b=1 c=1"


@every_store
def test_a_forked_child_and_its_parent_each_write_their_own_changes(kind, path):
    code = """
store = load()
put(store, "parent", 1)
if os.fork() == 0:
    store = load()
    put(store, "child", 1)
    print("forked")
    await_in_file("child")
    store = load()  # which waits for a write that is under way
    os._exit(0)
os.wait()
await_in_file("parent")
"""
    with locked(kind, path, "DEFERRED") as unlock, program(code, kind, path) as process:
        assert process.read_line() == "forked"
        unlock()
        assert process.wait(TIMEOUT) == 0
    assert contents(kind, path) == "a=1 b=1 child=1 parent=1"


@pytest.mark.parametrize("kind", DATABASES)
def test_a_database_that_was_locked_when_it_was_opened_is_read_later(kind, path):
    code = "store = load()\nput(store, 'b', 0)\nput(store, 'c', 1)\nshow(store)\npause()\nshow(store)"
    with locked(kind, path) as unlock, program(code, kind, path) as process:
        assert "keeps it locked" in process.read_line()
        assert [process.read_line(), process.read_line()] == ["c=1", "paused"]
        unlock()
        resume(process)
        assert process.read_line() == "a=1 c=1"
        assert process.wait(TIMEOUT) == 0
    assert contents(kind, path) == "a=1 c=1"


@pytest.mark.parametrize("kind", ["CookieJarDB"])
def test_a_cookie_that_is_deleted_before_its_file_could_be_read_stays_deleted(kind, path):
    code = """
cookie = next(it for it in load().all_cookies() if it.get_name() == "b.example")
pause()
store = load()
store.delete_cookie(cookie)
pause()
show(store)
"""
    with program(code, kind, path) as process:
        assert process.read_line() == "paused"
        with locked(kind, path):
            resume(process)
            assert ["keeps it locked" in process.read_line(), process.read_line()] == [True, "paused"]
        resume(process)
        assert process.read_line() == "a=1"


@every_store
@pytest.mark.parametrize(
    ("then", "stored"),
    [("put(store, 'b', 1)\nos._exit(0)", "a=1 b=1"), ("del store\nos._exit(0)", "a=1"), ("CDLL(None).exit(0)", "a=1")],
    ids=["change", "dispose", "exit"],
)
def test_a_folder_that_is_made_late_gets_every_change(kind, tmp_path, then, stored):
    code = "import os\nfrom ctypes import CDLL\nstore = load()\nput(store, 'a', 1)\nos.mkdir(os.path.dirname(path))\n"
    on_bisque(STORES + code + then, kind, tmp_path / "late/store")
    assert contents(kind, tmp_path / "late/store") == stored


@pytest.mark.parametrize("kind", DATABASES)
def test_a_database_that_appears_late_is_read_and_one_that_is_deleted_is_made_anew(kind, path, tmp_path):
    code = """
import os
store = load()
os.symlink(".", os.path.dirname(path))
show(store)
os.remove(path)
put(store, "c", 1)
put(store, "d", 1)
show(load())
"""
    lines = on_bisque(STORES + code, kind, tmp_path / "late/store").splitlines()
    assert [line for line in lines if not line.startswith("warning")] == ["a=1 b=1", "c=1 d=1"]
