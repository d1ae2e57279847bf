"""When a stored response may answer, by RFC 9111 and RFC 5861."""

import pytest
from cache_peers import FRESH, STALE, Client, Origin
from harness import Soup, run_until, wait_for_result

LINGERING = {**STALE, "Cache-Control": "max-age=0, stale-while-revalidate=3600"}


@pytest.fixture
def client(serve, tmp_path):
    origin = Origin()
    origin.url = serve(lambda server: server.add_handler(None, origin.handle)).url("")
    return Client(origin, tmp_path)


def get_async(client, **fields):
    """The body, once the cache's own messages have finished too."""
    queue = set()
    handlers = [
        client.session.connect("request-queued", lambda _session, message: queue.add(message)),
        client.session.connect("request-unqueued", lambda _session, message: queue.remove(message)),
    ]
    result = wait_for_result(client.session.send_and_read_async, client.message(**fields), 0, None)
    run_until(lambda: not queue)
    for handler in handlers:
        client.session.disconnect(handler)
    return client.session.send_and_read_finish(result).get_data().decode()


@pytest.mark.parametrize(
    ("fields", "second"),
    [
        ({**FRESH, "Age": "0", "age": "7200"}, "1"),
        ({**FRESH, "Age": "7200", "age": "0"}, "2"),
        ({"Expires": "Fri, 31 Dec 9999 23:59:59 GMT"}, "1"),
        ({"Expires": "friday, 01-jan-66 00:00:00 gmt"}, "1"),
        ({"Expires": "Fri Jan  1 00:00:00 2100"}, "1"),
        ({"Expires": "Fri, 01 Jan 2100 00:00:00 PST"}, "2"),
        ({"Expires": "Fri, 01 Jan 2100 00:00:00 GMT", "expires": "Fri, 01 Jan 2100 00:00:00 GMT"}, "2"),
        ({"Cache-Control": "max-age=3600, must-understand, no-store"}, "1"),
    ],
)
def test_the_fields_say_whether_a_response_is_fresh(client, fields, second):
    client.origin.fields = fields
    assert [client.get(), client.get()] == ["1", second]


@pytest.mark.parametrize("tag", [{"ETag": '"2"'}, {"ETag": '"1"'}], ids=["changed", "confirmed"])
def test_a_stale_response_answers_while_it_is_renewed(client, tag):
    client.origin.fields = LINGERING
    client.get()
    client.origin.fields = {**FRESH, **tag, "Note": "renewed"}
    assert (get_async(client), client.header("Note")) == ("1", None)
    assert (get_async(client), client.header("Note")) == (tag["ETag"][1], "renewed")
    assert [request.get("If-None-Match") for request in client.origin.requests] == [None, '"1"']


@pytest.mark.parametrize(
    ("fields", "get"),
    [
        ({"Age": "3600"}, get_async),
        ({"cache-control": "must-revalidate"}, get_async),
        ({}, lambda client: get_async(client, Cache_Control="no-cache")),
        ({}, Client.get),
    ],
    ids=["past the window", "must-revalidate", "no-cache", "blocking"],
)
def test_otherwise_the_program_waits_for_the_renewal(client, fields, get):
    client.origin.fields = LINGERING | fields
    client.get()
    client.origin.fields = FRESH
    assert get(client) == "2"


@pytest.mark.parametrize(
    ("asked", "body", "stated"),
    [("2-4", "234", "2-4"), ("8-", "89", "8-9"), ("-1", "9", "9-9"), ("7-99", "789", "7-9")],
)
def test_a_fresh_response_answers_for_its_parts(client, asked, body, stated):
    client.origin.body = b"0123456789"
    client.get()
    assert (client.get(Range=f"bytes={asked}"), client.last.get_status()) == (body, 206)
    assert (client.header("Content-Range"), client.header("Content-Length")) == (f"bytes {stated}/10", str(len(body)))
    assert (client.get(), len(client.origin.requests)) == ("0123456789", 1)
    client.get(Range="bytes=0-1,5-6")
    assert len(client.origin.requests) == 2


@pytest.mark.parametrize(("status", "then"), [(500, "1"), (403, "1"), (412, "3"), (204, "3")])
def test_a_change_that_failed_outdates_nothing(client, status, then):
    client.get()
    client.origin.status = status
    client.get(method="PUT")
    client.origin.status = 200
    assert client.get() == then


def test_the_spelling_of_a_list_selects_no_other_variant(client):
    client.origin.fields = {**FRESH, "Vary": "Accept-Language, Token"}
    asked = [("fr,en", "a"), ("FR , en", "a"), ("fr, en", "A")]
    assert [client.get(Accept_Language=language, Token=token) for language, token in asked] == ["1", "1", "2"]


@pytest.mark.parametrize(
    ("name", "values"),
    [("Cookie", ["a=1,2", "a=1, 2"]), ("Token", ["1,,2", "1,2,"]), ("Token", ['"1,2"', '"1, 2"'])],
)
def test_values_that_only_look_like_one_list_are_two_variants(client, name, values):
    client.origin.fields = {**FRESH, "Vary": name}
    assert [client.get(**{name: value}) for value in values] == ["1", "2"]


@pytest.mark.parametrize("has_sniffer", [False, True])
def test_a_hit_announces_its_type_once(client, has_sniffer):
    if has_sniffer:
        client.session.add_feature_by_type(Soup.ContentSniffer)
    client.origin.fields = {**FRESH, "Content-Type": "a/b; c=d"}
    client.get()
    heard, message = [], client.message()
    message.connect("got-headers", lambda _: heard.append("head"))
    message.connect("content-sniffed", lambda _, *arguments: heard.append(arguments))
    client.session.send_and_read(message, None)
    assert heard == ["head", ("a/b", {"c": "d"})]
