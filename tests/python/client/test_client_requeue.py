"""Sending a message again from its own handler."""

import pytest
from client_peers import get, read
from harness import GLib, Soup, listen


def check_token(_server, message, *_):
    token = message.get_request_headers().get_one("Token") or "none"
    message.set_status(200 if token == "fresh" else 403)
    message.set_response("text/plain", Soup.MemoryUse.COPY, token.encode())


def test_a_handler_can_retry_with_a_new_header(session, server):
    def refresh(message):
        if message.get_status() == 403:
            message.get_request_headers().replace("Token", "fresh")
            message.requeue()

    server.add_handler(None, check_token)
    message = get(listen(server))
    message.connect("got-headers", refresh)
    assert (read(session, message), message.get_status()) == (b"fresh", 200)


def test_requeueing_for_ever_is_an_error(session, server):
    message = get(listen(server))
    message.connect("got-headers", Soup.Message.requeue)
    with pytest.raises(GLib.Error, match="too many times"):
        read(session, message)
