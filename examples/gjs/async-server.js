// A server whose handlers are async functions: one reads an upload, and one sends events.
//
//     bisque-run gjs -m async-server.js [PORT]

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import Soup from 'gi://Soup?version=3.0';

Gio._promisify(Gio.InputStream.prototype, 'read_bytes_async');

// Pauses the message while `handler` runs. The handler's cancellable is cancelled when the client leaves.
function asyncHandler(handler) {
    return (_server, message, path, query) => {
        const cancellable = new Gio.Cancellable();
        const watch = message.connect('finished', () => cancellable.cancel());
        message.pause();
        handler(message, path, query, cancellable).then(() => message.unpause(), error => {
            if (!cancellable.is_cancelled())
                printerr(`${path}: ${error}`);
            message.fail();
        }).finally(() => message.disconnect(watch));
    };
}

async function digest(message, _path, _query, cancellable) {
    const [body, checksum] = [message.get_request_stream(), new GLib.Checksum(GLib.ChecksumType.SHA256)];
    for (;;) {
        const piece = await body.read_bytes_async(65536, GLib.PRIORITY_DEFAULT, cancellable);
        if (piece.get_size() === 0)
            break;
        checksum.update(piece.toArray());
    }
    message.set_response('text/plain', Soup.MemoryUse.COPY, new TextEncoder().encode(checksum.get_string()));
    message.set_status(Soup.Status.OK, null);
}

async function countdown(message, _path, query) {
    let left = BigInt(query?.from ?? 10); // This throws for what is not a number, which gives a 500.
    while (left > 0 && message.send_event('tick', `${left--}`, null))
        await new Promise(resolve => setTimeout(resolve, 100));
    message.end_event_stream();
}

// Exported, so that the garbage collector leaves it alone.
export const server = new Soup.Server({http2_enabled: true});
server.add_early_handler('/digest', asyncHandler(digest));
server.add_handler('/countdown', asyncHandler(countdown));
server.listen_local(Number(ARGV[0] ?? 0), Soup.ServerListenOptions.IPV4_ONLY);
print(`Listening on ${server.get_uris()[0].to_string()}`);
// GJS runs the main loop while a module waits. Inside GLib.MainLoop.run() it would not settle promises.
await new Promise(() => {});
