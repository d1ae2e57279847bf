"""A streaming reverse proxy: bisque-run python3 proxy.py http://UPSTREAM [PORT]"""

import sys

import gi

gi.require_version("Soup", "3.0")
from gi.repository import GLib, Soup


def end_to_end(headers: Soup.MessageHeaders) -> list[tuple[str, str]]:
    hop = f"connection,keep-alive,te,transfer-encoding,upgrade,proxy-authorization,{headers.get('Connection', '')}"
    return [(name, it) for name in headers if not Soup.header_contains(hop, name) for it in headers.get_all(name)]


async def forward(_server: Soup.Server, message: Soup.ServerMessage, path: str, _query: object) -> None:
    query, headers = message.get_uri().get_query(), message.get_request_headers()
    request = Soup.Message.new(message.get_method(), sys.argv[1].rstrip("/") + path + (f"?{query}" if query else ""))
    request.add_flags(Soup.MessageFlags.NO_REDIRECT)
    if length := int(headers.get("Content-Length", 0 if message.get_method() in ("GET", "HEAD") else -1)):
        request.set_request_body(None, message.get_request_stream(), length)
    request.get_request_headers().update(end_to_end(headers))
    try:
        body = await Soup.call_async(session.send_async, request, GLib.PRIORITY_DEFAULT)
    except GLib.Error:
        return message.set_status(Soup.Status.BAD_GATEWAY)
    message.get_response_headers().update(end_to_end(request.get_response_headers()))
    message.set_response_stream(None, body, int(request.get_response_headers().get("Content-Length", -1)))
    message.set_status(request.props.status_code)


session = Soup.Session(max_conns=1000, max_conns_per_host=1000)
session.remove_feature_by_type(Soup.ContentDecoder)
server = Soup.Server(raw_paths=True, http2_enabled=True)
server.add_early_handler(None, forward)
server.listen_local(int(sys.argv[2]) if len(sys.argv) > 2 else 0, Soup.ServerListenOptions.IPV4_ONLY)
print("Listening on", server.get_uris()[0].to_string(), flush=True)
GLib.MainLoop().run()
