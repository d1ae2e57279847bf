"""An event stream without events gets comments, which takes too long to see in the quick tests."""

import pytest
from harness import Soup, listen, started


@pytest.mark.parametrize("protocol", ["--http1.1", "--http2-prior-knowledge"])
def test_a_quiet_event_stream_gets_a_comment(protocol):
    server = Soup.Server(http2_enabled=True)
    server.add_handler(None, lambda _server, message, *_: message.start_event_stream())
    with started("curl", "--disable", "--silent", "--no-buffer", protocol, listen(server)) as client:
        assert client.read_line() == ":"
    server.disconnect()
