// A server that greets, and echoes what is posted to /echo.
//
//     bisque-run gjs -m server.js [PORT]

import GLib from 'gi://GLib';
import Soup from 'gi://Soup?version=3.0';

function greet(_server, message, _path, query) {
    const text = `Hello, ${query?.name ?? 'world'}!\n`;
    message.set_response('text/plain; charset=utf-8', Soup.MemoryUse.COPY, new TextEncoder().encode(text));
    message.set_status(Soup.Status.OK, null);
}

function echo(_server, message) {
    if (message.get_method() !== 'POST') {
        message.get_response_headers().replace('Allow', 'POST');
        message.set_status(Soup.Status.METHOD_NOT_ALLOWED, null);
        return;
    }
    message.get_response_headers().set_content_type('application/octet-stream', null);
    message.get_response_body().append_bytes(message.get_request_body().flatten());
    message.set_status(Soup.Status.OK, null);
}

// Exported, so that the garbage collector leaves it alone.
export const server = new Soup.Server();
server.add_handler('/', greet);
server.add_handler('/echo', echo);
server.listen_local(Number(ARGV[0] ?? 0), Soup.ServerListenOptions.IPV4_ONLY);
print(`Listening on ${server.get_uris()[0].to_string()}`);
new GLib.MainLoop(null, false).run();
