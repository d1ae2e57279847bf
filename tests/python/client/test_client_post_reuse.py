"""`always-reuse-connections`."""

import pytest
from client_peers import OK, fails_with, read, speak_http
from harness import TIMEOUT, Gio, Soup


def post(session, server):
    return read(session, Soup.Message.new("POST", server.url))


@pytest.mark.parametrize(
    ("protocol", "reuse", "connections"), [("http/1.1", False, 5), ("http/1.1", True, 1), ("h2", True, 1)]
)
def test_posts_share_a_connection_with_the_setting(new_session, scripted, protocol, reuse, connections):
    server = scripted(speak_http(lambda reply: reply.whole(200, b"ok")), [protocol])
    session = new_session(always_reuse_connections=reuse)
    assert [post(session, server) for _ in range(5)] == [b"ok"] * 5
    assert len(server.accepted) == connections


def test_a_connection_that_the_server_has_closed_is_not_taken(new_session, scripted):
    server = scripted(lambda connection: (connection.read_head(), connection.send(OK)))
    session = new_session(always_reuse_connections=True)
    post(session, server)
    assert server.accepted[0].closed.wait(TIMEOUT)
    assert post(session, server) == b"ok"


def test_a_post_that_meets_a_close_is_not_sent_twice(new_session, scripted):
    server = scripted(lambda connection: (connection.read_head(), connection.send(OK), connection.read_head()))
    session = new_session(always_reuse_connections=True)
    post(session, server)
    with fails_with(Gio.IOErrorEnum.PARTIAL_INPUT):
        post(session, server)
    assert len(server.accepted) == 1
