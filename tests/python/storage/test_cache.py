"""The cache, against a server that counts what it is asked."""

import gzip
import os
import subprocess
import sys
import tempfile

import pytest
from cache_peers import FRESH, STALE, Client, Origin
from harness import LIBRARY, GLib, Soup, expect_log, in_thread, on_bisque, on_libsoup, started, wait_for_result
from harness.programs import PRELUDE


@pytest.fixture
def origin(serve):
    origin = Origin()
    origin.url = serve(lambda server: server.add_handler(None, origin.handle)).url("")
    return origin


@pytest.fixture
def directory(tmp_path):
    return tmp_path / "cache"


@pytest.fixture
def client(origin, directory):
    return Client(origin, directory)


def test_a_fresh_response_answers_blocking_and_async_calls(client, origin):
    origin.fields = {**FRESH, "Age": "100"}
    assert [client.get(), client.get("/#part"), client.get("/?query")] == ["1", "1", "2"]
    result = wait_for_result(client.session.send_and_read_async, client.message(), 0, None)
    assert client.session.send_and_read_finish(result).get_data() == b"1"
    assert 100 <= int(client.header("Age")) < 160
    assert len(origin.requests) == 2


def test_a_stale_response_is_confirmed_with_new_fields(client, origin):
    origin.fields = {**STALE, "Note": "old"}
    client.get()
    origin.fields = {**STALE, **FRESH, "Note": "new"}
    for _ in range(2):
        assert (client.get(), client.last.get_status(), client.header("Note")) == ("1", 200, "new")
    assert [request.get("If-None-Match") for request in origin.requests] == [None, '"1"']
    client.get("/next")
    assert len({request["port"] for request in origin.requests}) == 1


def test_a_changed_response_is_fetched_once_decoded_and_stored(client, origin):
    origin.fields = STALE
    client.get()
    origin.fields = {**FRESH, "Content-Encoding": "gzip", "Vary": "Accept-Encoding"}
    origin.body = gzip.compress(b"new")
    assert [client.get(), client.get()] == ["new", "new"]
    assert len(origin.requests) == 2
    assert origin.requests[0]["Accept-Encoding"] == origin.requests[1]["Accept-Encoding"]


def test_a_stale_response_that_has_moved_is_followed(client, origin):
    client.get("/new")
    origin.fields = STALE
    client.get("/old")
    origin.fields, origin.status = {"Location": "/new"}, 301
    assert (client.get("/old"), client.last.get_uri().get_path(), len(origin.requests)) == ("1", "/new", 3)


def test_a_server_error_reaches_the_program_and_spares_the_stored_response(client, origin):
    origin.fields = STALE
    client.get()
    origin.fields, origin.status = {}, 503
    assert (client.get(), client.last.get_status()) == ("2", 503)
    assert client.get(Cache_Control="max-stale") == "1"


def test_a_request_can_demand_or_refuse_the_network(client):
    assert (client.get(Cache_Control="only-if-cached"), client.last.get_status()) == ("", 504)
    assert client.get() == client.get(Cache_Control="only-if-cached") == "1"
    assert client.get(Cache_Control="no-store") == "2"
    assert client.get() == "1"
    assert client.get(Cache_Control="no-cache") == client.get() == "3"


def test_a_part_is_neither_stored_nor_answered_with_the_whole(client, origin):
    origin.body = b"0123456789"
    assert [client.get(Range="bytes=0-1"), client.get(), client.get(Range="bytes=2-3")] == ["01", "0123456789", "23"]


def test_a_response_answers_only_its_own_variant(client, origin):
    origin.fields = {**FRESH, "Vary": "accept-language"}
    assert [client.get(Accept_Language=language) for language in ("fr", "fr", "en", "en")] == ["1", "1", "2", "2"]
    assert client.get() == "3"


def test_the_jar_selects_the_variant_and_gets_no_old_cookie(client, origin, directory):
    jar = Soup.CookieJar()
    client.session.add_feature(jar)
    origin.fields = {**FRESH, "Vary": "Cookie", "Set-Cookie": "user=secret"}
    assert [client.get(), client.get(), client.get()] == ["1", "2", "2"]
    assert client.header("Set-Cookie") is None
    client.cache.dump()
    assert b"secret" not in (directory / "soup.cache2").read_bytes()


def test_a_change_outdates_its_target_and_its_location(client, origin):
    assert [client.get(path) for path in ("/list", "/item", "/other")] == ["1", "2", "3"]
    origin.fields = {"Location": "/item"}
    client.get("/list", "POST")
    assert [client.get(path) for path in ("/list", "/item", "/other")] == ["5", "6", "3"]


def test_a_body_that_was_not_read_to_its_end_is_not_stored(client, origin, directory):
    origin.body = b"x" * 1_000_000
    stream = client.session.send(client.message(), None)
    stream.read_bytes(10, None)
    stream.close(None)
    assert os.listdir(directory) == []
    assert len(client.get()) == len(client.get()) == 1_000_000
    assert len(origin.requests) == 2


@pytest.mark.parametrize("framing", [{}, {"Transfer-Encoding": "chunked"}], ids=["sized", "chunked"])
@pytest.mark.parametrize(("size", "requests"), [(0, 1), (100, 1), (101, 2)])
def test_a_body_takes_a_tenth_of_the_cache_at_most(client, origin, framing, size, requests):
    client.cache.set_max_size(1000)
    origin.body, origin.fields = b"x" * size, {**FRESH, **framing}
    assert client.get() == client.get() == "x" * size
    assert len(origin.requests) == requests


def test_the_least_recently_used_response_makes_room(client, origin, directory):
    client.cache.set_max_size(1000)
    origin.body = b"x" * 100
    for number in (*range(10), 0, 10):
        client.get(f"/{number}")
    assert sum(file.stat().st_size for file in directory.iterdir()) == 1000
    assert [number for number in range(11) if not client.get(f"/{number}", Cache_Control="only-if-cached")] == [1]
    client.cache.set_max_size(0)
    assert os.listdir(directory) == []


def test_heads_of_many_small_fields_count_for_the_memory_that_they_take(client, origin):
    origin.fields = FRESH | {f"{n:x}": "" for n in range(4000)}
    client.cache.set_max_size(1 << 20)
    assert [client.get(f"/{n}") for n in [1, 2, 3, 4, 5, 5, 1]] == ["1", "2", "3", "4", "5", "5", "6"]


def test_a_blocking_call_revalidates_while_its_thread_holds_every_connection(client, origin):
    origin.fields = STALE
    client.get()

    def work():
        unread = [client.session.send(client.message(f"/{n}"), None) for n in range(2)]
        return client.get(), len(unread)

    assert in_thread(work) == ("1", 2)


def log_in(client, url):
    auth = Soup.Auth.new(Soup.AuthBasic, client.message(), 'Basic realm="r"')
    auth.authenticate("user", "secret")
    manager = client.session.get_feature(Soup.AuthManager)
    manager.use_auth(GLib.Uri.parse(url + "/", GLib.UriFlags.NONE), auth)
    return manager


def test_a_revalidation_carries_no_credentials_of_the_messages_last_server(client, origin, serve):
    other = Origin()
    other.url = serve(lambda server: server.add_handler(None, other.handle)).url("")
    origin.fields = STALE
    client.get()
    log_in(client, other.url)
    message = Soup.Message.new("GET", other.url + "/")
    client.session.send_and_read(message, None)
    message.set_uri(client.message().get_uri())
    client.session.send_and_read(message, None)
    assert ["Authorization" in request for request in other.requests + origin.requests] == [True, False, False]


@pytest.mark.parametrize(
    ("kind", "fields"), [(Soup.CacheType.SHARED, {}), (Soup.CacheType.SINGLE_USER, {"Vary": "Authorization"})]
)
def test_what_a_revalidation_got_with_credentials_is_not_served_without(origin, directory, kind, fields):
    client = Client(origin, directory, lambda **properties: Soup.Cache(cache_type=kind, **properties))
    origin.fields = STALE
    client.get()
    origin.fields = FRESH | fields
    manager = log_in(client, origin.url)
    assert client.get() == "2"
    manager.clear_cached_credentials()
    assert client.get() == "3"


def test_a_subclass_chooses_what_is_stored(origin, directory):
    class Discreet(Soup.Cache):
        def do_get_cacheability(self, message):
            if message.get_uri().get_path() == "/account":
                return Soup.Cacheability.UNCACHEABLE
            return Soup.Cache.do_get_cacheability(self, message)

    client = Client(origin, directory, Discreet)
    assert [client.get(path) for path in ("/", "/", "/account", "/account")] == ["1", "1", "2", "3"]


def test_a_process_that_dies_leaves_the_last_dump_and_no_mixed_response(client, origin, directory):
    client.get("/kept")
    client.get("/replaced")
    client.cache.dump()
    client.get("/replaced", Cache_Control="no-cache")
    client.get("/unlisted")
    (directory / "notes.txt").write_text("not the cache's")

    successor = Client(origin, directory)
    successor.cache.load()
    assert len(os.listdir(directory)) == 3
    assert [successor.get(path) for path in ("/kept", "/replaced", "/unlisted")] == ["1", "5", "6"]
    successor.cache.clear()
    assert os.listdir(directory) == ["notes.txt"]


def test_uris_with_one_hash_never_swap_their_bodies(client, origin, directory):
    assert [client.get(path) for path in ("/aB", "/b!") * 2] == ["1", "2", "1", "2"]
    client.cache.dump()
    successor = Client(origin, directory)
    successor.cache.load()
    assert [successor.get(path) for path in ("/aB", "/b!")] == ["3", "2"]


def test_a_body_that_was_cut_or_deleted_is_fetched_again(client, directory):
    client.get()
    next(directory.iterdir()).write_bytes(b"")
    assert client.get() == "2"
    next(directory.iterdir()).unlink()
    directory.rmdir()
    assert client.get() == client.get() == "3"


def test_a_damaged_index_is_reported_and_kept_until_the_cache_is_cleared(client, origin, directory):
    client.get()
    client.cache.dump()
    index = directory / "soup.cache2"
    damaged = index.read_bytes()[:-20]
    index.write_bytes(damaged)

    successor = Client(origin, directory)
    with expect_log("Cannot load the cache .* damaged"):
        successor.cache.load()
    assert len(os.listdir(directory)) == 2
    assert successor.get() == successor.get() == "2"
    with expect_log("Cannot save the cache .* damaged"):
        successor.cache.dump()
    assert index.read_bytes() == damaged
    successor.cache.clear()
    successor.cache.dump()
    assert index.read_bytes() != damaged


PROGRAM = """
GLib.log_set_handler("libsoup", GLib.LogLevelFlags.LEVEL_WARNING, lambda _d, _l, text: print(text.split(" in /")[0]))
cache = Soup.Cache.new(sys.argv[1], Soup.CacheType.SINGLE_USER)
cache.load()
session = Soup.Session()
session.add_feature(cache)
def get(path):
    results, message = [], Soup.Message.new("GET", sys.argv[2] + path)
    session.send_and_read_async(message, 0, None, lambda _session, result: results.append(result))
    while not results:
        GLib.MainContext.default().iteration(True)
    body = session.send_and_read_finish(results[0]).get_data().decode()
    print(int(message.get_status()), message.get_response_headers().get_one("Note"), body)
    cache.flush()
"""


@pytest.mark.parametrize(("writer", "reader"), [(on_libsoup, on_bisque), (on_bisque, on_libsoup)])
def test_a_directory_opens_whole_in_the_other_library(origin, directory, writer, reader):
    visit = PROGRAM + "for path in sys.argv[3:]: get(path)\ncache.dump()"
    writer(visit, directory, origin.url, "/plain", "/é?query#part")
    origin.fields = {**STALE, "Cache-Control": "max-age=1", "Age": "5", "Note": "stale"}
    writer(visit, directory, origin.url, "/stale")
    origin.fields = {**FRESH, "Content-Encoding": "gzip", "Vary": "Accept-Encoding"}
    origin.body = gzip.compress(b"packed")
    writer(visit, directory, origin.url, "/packed")

    origin.fields = STALE
    read = reader(visit, directory, origin.url, "/plain", "/é?query#part", "/stale", "/packed")
    assert read.splitlines() == ["200 None 1", "200 None 2", "200 stale 3", "200 None packed"]
    assert [request.get("If-None-Match") for request in origin.requests[4:]] == ['"1"']


def test_a_variant_that_libsoup_stored_is_not_taken_on_trust(client, origin, directory):
    origin.fields = {**FRESH, "Vary": "Accept-Language"}
    on_libsoup(PROGRAM + "get('/')\ncache.dump()", directory, origin.url)
    client.cache.load()
    assert client.get(Accept_Language="fr") == "2"


def test_a_full_disk_is_reported_and_fails_no_request(origin, directory):
    code = """
import resource
get("/kept")
cache.dump()
resource.setrlimit(resource.RLIMIT_FSIZE, (0, -1))
get("/lost")
cache.dump()
"""
    assert on_bisque(PROGRAM + code, directory, origin.url).splitlines() == [
        *("200 None 1", "Cannot store a response", "200 None 2", "Cannot save the cache")
    ]
    assert len(os.listdir(directory)) == 2
    assert on_bisque(PROGRAM + "get('/kept')", directory, origin.url) == "200 None 1\n"


def test_a_kill_during_a_write_pairs_no_head_with_another_body(serve, directory):
    count = 0

    def handle(_server, message, _path, _query):
        nonlocal count
        count += 1
        message.set_status(200, None)
        message.get_response_headers().append("Cache-Control", "max-age=3600")
        message.get_response_headers().append("Note", f"{count:08}")
        message.get_response_body().append(f"{count:08}".encode() * 20_000)

    origin = Origin(url=serve(lambda server: server.add_handler(None, handle)).url(""))
    code = """
import itertools
get("/kept")
for n in itertools.count():
    message = Soup.Message.new("GET", f"{sys.argv[2]}/{n % 3}")
    message.get_request_headers().append("Cache-Control", "no-cache")
    stream = session.send(message, None)
    stream.read_bytes(1000, None)
    print("body", flush=True)
    if n == int(sys.argv[3]):
        sys.stdin.read()
    while stream.read_bytes(1 << 16, None).get_size():
        pass
    print("index", flush=True)
    cache.dump()
"""
    code = PRELUDE.format(library=str(LIBRARY), ours=True) + PROGRAM + code
    for moment, times, pause_at in [("body", 5, 4), *(("index", times, -1) for times in range(4, 10))]:
        with started(sys.executable, "-c", code, directory, origin.url, str(pause_at), stdin=subprocess.PIPE) as writer:
            for _ in range(times):
                assert f"{moment}\n" in writer.stdout
            writer.kill()
        successor, whole = Client(origin, directory), []
        successor.cache.load()
        for path in ["/kept", "/0", "/1", "/2"]:
            if body := successor.get(path, Cache_Control="only-if-cached"):
                whole.append(path)
                assert body == successor.header("Note") * 20_000
        # The ones that were being replaced may be gone.
        assert "/kept" in whole and len(whole) >= 2
        assert len(list(directory.glob("[0-9]*"))) == len(whole)


def test_a_read_only_directory_answers_and_is_reported(origin):
    # Root may write anywhere, and others cannot reach pytest's directories.
    code = """
import os
get("/kept")
cache.dump()
for name in os.listdir(sys.argv[1]):
    os.chmod(os.path.join(sys.argv[1], name), 0o444)
os.chmod(sys.argv[1], 0o555)
os.seteuid(os.geteuid() or 65534)
session.remove_feature(cache)
cache = Soup.Cache.new(sys.argv[1], Soup.CacheType.SINGLE_USER)
cache.load()
session.add_feature(cache)
get("/kept")
get("/lost")
cache.dump()
"""
    with tempfile.TemporaryDirectory() as directory:
        assert on_bisque(PROGRAM + code, directory, origin.url).splitlines() == [
            *("200 None 1", "200 None 1", "Cannot store a response", "200 None 2", "Cannot save the cache")
        ]
        assert on_bisque(PROGRAM + "get('/kept')", directory, origin.url) == "200 None 1\n"
