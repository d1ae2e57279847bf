"""Files and directories: shared with libsoup, kept from earlier releases, and under faults."""

import os
import re
import shutil
import sqlite3
import stat
import sys
import tempfile
from contextlib import closing
from pathlib import Path

import pytest
from harness import LIBRARY, ROOT, GLib, Soup, expect_log, on_bisque, on_libsoup, started
from harness.programs import PRELUDE
from stores import DATABASES, JARS, STORES, every_store

both_ways = pytest.mark.parametrize(("writer", "reader"), [(on_libsoup, on_bisque), (on_bisque, on_libsoup)])


@pytest.fixture
def path(tmp_path):
    return tmp_path / "store"


@both_ways
@pytest.mark.parametrize("kind", JARS)
def test_every_attribute_of_a_cookie_reaches_the_other_library(kind, path, writer, reader):
    show = "\nprint(*sorted(it.to_set_cookie_header() for it in jar.all_cookies() if it.get_expires()), sep='\\n')"
    fill = """
jar = load()
for header in (
    "plain=1", "empty=", "nameless", "text=1 'x' \\"y\\"", "plain=2; Path=/other", "wide=1; Domain=example.com",
    "all=1; Secure; HttpOnly; SameSite=Strict", "lax=1; SameSite=Lax", "open=1; SameSite=None; Secure",
):
    jar.set_cookie(GLib.Uri.parse("https://www.example.com/", 0), header + "; Expires=Sun, 01 Jan 2090 00:00:00 GMT")
jar.set_cookie(GLib.Uri.parse("https://www.example.com/", 0), "session=1")
"""
    written = writer(STORES + fill + show, kind, path)
    assert len(written.splitlines()) == 9
    reader(STORES + "jar = load()\nput(jar, 'a', 1)\nput(jar, 'a', 0)", kind, path)
    read = reader(STORES + "jar = load()" + show, kind, path)
    # libsoup turns the time into a lifetime and back, which may cross a second.
    read = read.replace("00:00:01", "00:00:00").replace("00:00:02", "00:00:00")
    # libsoup prints no `None`, and before 3.4 took that for the default.
    assert re.sub("; SameSite=(None|Lax)", "", read) == re.sub("; SameSite=(None|Lax)", "", written)
    assert re.search("^lax=1.*SameSite=Lax", read, re.MULTILINE)
    assert b"session" not in path.read_bytes()


@both_ways
def test_every_attribute_of_a_policy_reaches_the_other_library(path, writer, reader):
    show = """
for it in sorted(store.get_policies(False), key=Soup.HSTSPolicy.get_domain):
    print(it.get_domain(), it.get_max_age(), it.includes_subdomains(), it.is_expired())
"""
    fill = """
store = load()
store.set_policy(Soup.HSTSPolicy.new("example.com", 631138519, True))
store.set_policy(Soup.HSTSPolicy.new("xn--bcher-kva.example", 3600, False))
store.set_session_policy("session.example", False)
"""
    writer(STORES + fill, "HSTSEnforcerDB", path)
    read = reader(STORES + "store = load()" + show, "HSTSEnforcerDB", path)
    assert read == "bücher.example 3600 False False\nexample.com 631138519 True False\n"


@every_store
def test_the_libraries_take_turns_at_one_file(kind, path):
    turn = STORES + "store = load()\nshow(store)\nfor it in sys.argv[3:]: put(store, it[0], int(it[2]))\n"
    # Without an orderly end, so that nothing is tidied.
    turn += "sys.stdout.flush()\n__import__('os')._exit(0)"
    assert on_bisque(turn, kind, path, "a=1", "b=1", "c=1", "a=2", "b=0") == "\n"
    assert path.stat().st_mode & 0o777 == 0o600
    assert on_libsoup(turn, kind, path, "d=1", "c=2") == "a=2 c=1\n"
    assert on_bisque(turn, kind, path, "d=0") == "a=2 c=2 d=1\n"
    assert on_libsoup(turn, kind, path) == "a=2 c=2\n"


@every_store
def test_two_objects_share_one_file(kind, path):
    code = """
one, other = load(), load()
for store, key, value in (one, "a", 1), (other, "b", 1), (other, "a", 2), (one, "c", 1), (one, "a", 3), (other, "b", 0):
    put(store, key, value)
show(load())
"""
    assert on_bisque(STORES + code, kind, path) == "a=3 c=1\n"


@every_store
def test_a_kill_loses_nothing_that_was_stored(kind, path):
    code = PRELUDE.format(library=str(LIBRARY), ours=True) + STORES
    code += "store = load()\nfor n in range(1, 10**6):\n    put(store, f'k{n % 20}', n)\n    print(n, flush=True)"
    for stored in (40, 400, 700):
        with started(sys.executable, "-c", code, kind, path) as writer:
            while int(writer.stdout.readline()) < stored:
                pass
        pairs = on_bisque(STORES + "show(load())", kind, path).split()
        assert len(pairs) == 20
        assert min(int(pair.partition("=")[2]) for pair in pairs) > stored - 20


@every_store
def test_a_full_disk_is_reported_once_and_loses_nothing(kind, path):
    code = """
import os, resource
store = load()
put(store, "a", 1)
resource.setrlimit(resource.RLIMIT_FSIZE, (os.path.getsize(path) + 10 if kind == "CookieJarText" else 100, -1))
put(store, "a", 2)
put(store, "b", 2)
show(store)
show(load())
resource.setrlimit(resource.RLIMIT_FSIZE, (-1, -1))
put(store, "c", 3)
show(load())
"""
    warning, *states = on_bisque(STORES + code, kind, path).splitlines()
    assert warning.startswith("warning: Cannot save") and str(path) in warning
    assert states == ["a=2 b=2", "a=1", "a=2 b=2 c=3"]


@every_store
def test_a_read_only_directory_is_read_and_reported(kind):
    # Root may write anywhere, and others cannot reach pytest's directories.
    code = """
import os
put(load(), "a", 1)
os.chmod(path, 0o444)
os.chmod(os.path.dirname(path), 0o555)
os.seteuid(os.geteuid() or 65534)
store = load()
show(store)
put(store, "a", 2)
show(load())
"""
    with tempfile.TemporaryDirectory() as directory:
        before, warning, after = on_bisque(STORES + code, kind, Path(directory, "store")).splitlines()
    assert (before, after) == ("a=1", "a=1")
    assert warning.startswith("warning: Cannot save")


@every_store
@pytest.mark.parametrize("damage", ["other text", "binary", "middle"])
def test_a_damaged_file_is_reported_and_never_written(kind, path, damage):
    on_bisque(STORES + "store = load()\nfor n in range(300): put(store, n, 1)", kind, path)
    sound = path.read_bytes()
    damaged = {
        "other text": b'{"cookies": []}\n' * 10,
        "binary": bytes(range(256)) * 20,
        "middle": sound[:8192] + bytes(4096) + sound[12288:],
    }[damage]
    path.write_bytes(damaged)
    output = on_bisque(STORES + "store = load()\nput(store, 'new', 1)\nput(store, 0, 0)\nshow(store)", kind, path)
    assert output.startswith("warning: ") and str(path) in output and "new=1" in output
    assert path.read_bytes() == damaged


@pytest.mark.parametrize("kind", JARS)
def test_ten_thousand_cookies_cost_the_same_each(kind, path):
    code = """
def traffic():
    with open("/proc/self/io") as counters:
        return sum(int(line.split()[1]) for line in list(counters)[:2])
store = load()
for keys, value in (range(1000), 1), (range(1000, 10000), 1), (range(1000), 2), (range(1000), 0):
    before = traffic()
    for key in keys:
        put(store, key, value)
    print((traffic() - before) // len(keys))
print(len(load().all_cookies()))
"""
    first, *later, count = map(int, on_bisque(STORES + code, kind, path).split())
    assert count == 9000
    assert max(later) < 3 * first


@pytest.mark.parametrize("kind", JARS)
def test_a_read_only_jar_creates_and_changes_nothing(kind, path):
    new, cookie = getattr(Soup, kind).new, Soup.Cookie.new("a", "1", "example.com", "/", 3600)
    new(str(path), True).add_cookie(cookie)
    assert not path.exists()
    new(str(path), False).add_cookie(cookie)
    before = path.read_bytes()
    jar = new(str(path), True)
    jar.delete_cookie(cookie)
    assert (jar.all_cookies(), path.read_bytes()) == ([], before)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can make a device, or replace one")
def test_a_null_device_is_never_replaced(path):
    os.mknod(path, stat.S_IFCHR | 0o600, os.stat("/dev/null").st_rdev)
    output = on_bisque(STORES + "jar = load()\nput(jar, 'a', 1)\nput(jar, 'a', 2)\nshow(jar)\ndel jar", JARS[0], path)
    assert output.endswith("a=2\n") and path.is_char_device()


@pytest.mark.parametrize("kind", [Soup.CookieJarDB, Soup.CookieJarText, Soup.HSTSEnforcerDB])
def test_a_store_that_is_added_by_its_type_has_no_file(kind):
    session = Soup.Session()
    session.add_feature_by_type(kind)
    store = session.get_feature(kind)
    assert store.props.filename is None
    if isinstance(store, Soup.CookieJar):
        store.add_cookie(Soup.Cookie.new("a", "1", "example.com", "/", 3600))
        assert len(store.all_cookies()) == 1


@pytest.mark.parametrize("kind", JARS)
def test_none_from_an_older_jar_stands_only_for_a_secure_cookie(kind, path):
    if kind == "CookieJarText":
        rows = "FALSE\t4000000000\ta\t1\tNone", "TRUE\t4000000000\tb\t1\tNone", "TRUE\t4000000000\tc\t1"
        path.write_text("".join(f"x\tFALSE\t/\t{row}\n" for row in rows))
    else:
        Soup.CookieJarDB.new(str(path), False)
        with closing(sqlite3.connect(path)) as database, database:
            insert = "INSERT INTO moz_cookies VALUES (NULL, ?, '1', 'x', '/', 4000000000, NULL, ?, 0, ?)"
            database.executemany(insert, [("a", 0, 0), ("b", 1, 0), ("c", 1, None)])
    cookies = getattr(Soup, kind).new(str(path), True).all_cookies()
    assert [cookie.get_same_site_policy().value_nick for cookie in cookies] == ["lax", "none", "lax"]


@pytest.mark.parametrize("spelling", ["A.example", "a.example."])
def test_a_policy_is_withdrawn_however_its_row_spells_the_host(spelling, path):
    Soup.HSTSEnforcerDB.new(str(path)).set_policy(Soup.HSTSPolicy.new(spelling, 3600, False))
    assert on_bisque(STORES + "put(load(), 'a', 0)\nshow(load())", "HSTSEnforcerDB", path) == "\n"


def test_a_cookie_database_from_before_same_site_is_read_and_extended(path):
    with closing(sqlite3.connect(path)) as database, database:
        database.execute(
            "CREATE TABLE moz_cookies (id INTEGER PRIMARY KEY, name TEXT, value TEXT, host TEXT, path TEXT,"
            " expiry INTEGER, lastAccessed INTEGER, isSecure INTEGER, isHttpOnly INTEGER)"
        )
        database.execute("INSERT INTO moz_cookies VALUES (1, 'a.example', '3601', 'x', '/', 4000000000, NULL, 0, 0)")
    assert len(Soup.CookieJarDB.new(str(path), True).all_cookies()) == 1
    assert on_bisque(STORES + "put(load(), 'b', 2)\nshow(load())", "CookieJarDB", path) == "a=1 b=2\n"


@pytest.mark.parametrize("kind", DATABASES)
@pytest.mark.parametrize("value", ["NULL", "''", "'text'", "x'ff00'", "0.5"])
def test_a_value_of_another_type_costs_no_other_row(kind, path, value):
    on_bisque(STORES + "store = load()\nfor key in 'abcdefghijk': put(store, key, 1)", kind, path)
    with closing(sqlite3.connect(path)) as database, database:
        [table] = database.execute("SELECT name FROM sqlite_schema WHERE type = 'table'").fetchone()
        columns = database.execute("SELECT cid, name FROM pragma_table_info(?) WHERE NOT pk", [table]).fetchall()
        for row, column in columns:
            database.execute(f"UPDATE {table} SET {column} = {value} WHERE id = ?", [row])
    code = """
put(load(), "z", 1)
if kind == "HSTSEnforcerDB":
    print(*load().get_domains(True))
else:
    print(*(it.get_name() for it in load().all_cookies()[-3:]))
"""
    assert {"j.example", "k.example", "z.example"} <= set(on_bisque(STORES + code, kind, path).split())


@pytest.mark.parametrize("kind", DATABASES)
@pytest.mark.parametrize("name", ["file:store?mode=memory", "link"])
def test_a_database_is_made_under_any_name_and_behind_a_link(kind, name, tmp_path):
    (tmp_path / "link").symlink_to("target")
    code = "__import__('os').chdir(sys.argv[3])\nput(load(), 'a', 1)\nshow(load())"
    assert on_bisque(STORES + code, kind, name, tmp_path) == "a=1\n"
    assert stat.S_IMODE((tmp_path / name).stat().st_mode) == 0o600


def test_a_read_only_jar_tells_a_file_out_of_reach_from_a_missing_one(path):
    path.symlink_to(path)
    with pytest.raises(GLib.Error, match=str(path)):
        Soup.CookieJarDB.new_with_error(str(path), True)


def test_a_cookie_database_that_cannot_open_gives_an_error_or_a_warning(tmp_path):
    with pytest.raises(GLib.Error, match=str(tmp_path)) as failure:
        Soup.CookieJarDB.new_with_error(str(tmp_path), False)
    assert failure.value.matches(Soup.cookie_jar_error_quark(), Soup.CookieJarError.DB)
    with pytest.raises(GLib.Error):
        Soup.CookieJarDB(filename=str(tmp_path)).init(None)
    with expect_log("Failed to open cookie jar database|Cannot save a cookie"):
        Soup.CookieJarDB(filename=str(tmp_path)).add_cookie(Soup.Cookie.new("a", "1", "example.com", "/", 60))


def test_a_cookie_database_stops_at_its_size_limit(path):
    jar = Soup.CookieJarDB(filename=str(path), max_size=6 * 4096 - 1)
    notified = []
    jar.connect("notify::max-size", lambda *_: notified.append(jar.get_max_size()))
    with expect_log("disk is full"):
        for name in range(10):
            jar.add_cookie(Soup.Cookie.new(str(name), "v" * 3000, "example.com", "/", 3600))
    assert path.stat().st_size == jar.get_max_size() == 5 * 4096
    assert len(Soup.CookieJarDB.new(str(path), True).all_cookies()) == 3
    for size in (5 * 4096, 0):
        jar.set_max_size(size)
    jar.add_cookie(Soup.Cookie.new("more", "v" * 3000, "example.com", "/", 3600))
    assert (notified, path.stat().st_size) == ([0], 6 * 4096)


@pytest.mark.parametrize("release", sorted(os.listdir(ROOT / "tests/stored")))
def test_the_files_of_every_release_open(release, tmp_path):
    directory = shutil.copytree(ROOT / "tests/stored" / release, tmp_path / release)
    expires = "expires=Sun, 01-Jan-2090 00:00:00 GMT"
    for kind, name in zip(JARS, ("cookies.txt", "cookies.sqlite"), strict=True):
        jar = getattr(Soup, kind).new(str(directory / name), False)
        assert [cookie.to_set_cookie_header() for cookie in jar.all_cookies()] == [
            f"id=7; {expires}; path=/; domain=.example.com; SameSite=Strict; secure; HttpOnly",
            f"tab=a\tb; {expires}; path=/shop; domain=www.example.com; SameSite=Lax",
            f"theme=sépia; {expires}; path=/; domain=www.example.com; SameSite=Lax",
        ]

    [policy] = Soup.HSTSEnforcerDB.new(str(directory / "hsts.sqlite")).get_policies(True)
    assert (policy.get_domain(), policy.get_expires().get_year()) == ("bücher.example", 2090)
    assert policy.includes_subdomains()

    cache = Soup.Cache.new(str(directory / "cache"), Soup.CacheType.SINGLE_USER)
    cache.load()
    session = Soup.Session()
    session.add_feature(cache)
    for language, status, body in (("fr", 200, b"Bonjour"), ("en", 504, b"")):
        message = Soup.Message.new("GET", "http://127.0.0.1:18080/greeting")
        message.get_request_headers().append("Accept-Language", language)
        message.get_request_headers().append("Cache-Control", "only-if-cached, max-stale")
        assert (session.send_and_read(message, None).get_data(), message.get_status()) == (body, status)
