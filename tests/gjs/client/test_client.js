import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import GObject from 'gi://GObject';
import Soup from 'gi://Soup?version=3.0';
import System from 'system';

import {assert, assertEqual, decode, encode, failureOf, listen, nextSignal, run, test} from '../harness.js';

Gio._promisify(Soup.Session.prototype, 'send_async');
Gio._promisify(Soup.Session.prototype, 'send_and_read_async');
Gio._promisify(Gio.InputStream.prototype, 'read_bytes_async');

/** A server that answers with the status in the path. */
function serveStatuses() {
    const server = new Soup.Server();
    server.add_handler(null, (_server, message, path) => {
        message.set_status(Number(path.slice(1)), null);
        message.set_response('text/plain', Soup.MemoryUse.COPY, encode('ok'));
    });
    return listen(server);
}

const newSession = () => new Soup.Session({proxy_resolver: null});

test('get_status gives the number of any status', async () => {
    const [url, session] = [serveStatuses(), newSession()];
    await Promise.all([200, 299, 429, 999].map(async status => {
        const message = Soup.Message.new('GET', `${url}/${status}`);
        assertEqual(decode(await session.send_and_read_async(message, 0, null)), 'ok');
        assertEqual([message.get_status(), message.status_code], [status, status]);
        assertEqual(message.get_status() === Soup.Status.OK, status === 200);
    }));
});

test('a response outlives the garbage collection of its session and message', async () => {
    const url = serveStatuses();
    const heard = [];
    const send = () => {
        const message = Soup.Message.new('GET', `${url}/200`);
        for (const signal of ['starting', 'got-headers', 'got-chunk', 'finished']) {
            message.connect(signal, () => {
                heard.push(signal);
                System.gc();
            });
        }
        return newSession().send_async(message, 0, null);
    };
    const stream = await send();
    System.gc();
    assertEqual(decode(await stream.read_bytes_async(100, 0, null)), 'ok');
    stream.close(null);
    assertEqual(heard, ['starting', 'got-headers', 'got-chunk', 'finished']);
});

test('a subclass can abort from its virtual method', async () => {
    const Aborting = GObject.registerClass(class AbortingSession extends Soup.Session {
        vfunc_request_queued(message) {
            message.connect('got-headers', () => this.abort());
        }
    });
    const message = Soup.Message.new('GET', `${serveStatuses()}/200`);
    const session = new Aborting({proxy_resolver: null});
    const error = await failureOf(() => session.send_and_read_async(message, GLib.PRIORITY_DEFAULT, null));
    assert(error.matches(Gio.IOErrorEnum, Gio.IOErrorEnum.CANCELLED));
    assertEqual(message.get_status(), 200);
});

for (const [name, wrap] of Object.entries({
    'a stream': stream => stream,
    'a filter around a stream': stream => new Gio.DataInputStream({base_stream: stream}),
})) {
    test(`${name} that is collected unread finishes its message`, async () => {
        const message = Soup.Message.new('GET', `${serveStatuses()}/404`);
        const session = newSession();
        const ends = [nextSignal(message, 'finished'), nextSignal(session, 'request-unqueued')];
        session.send_async(message, 0, null, (_session, result) => void wrap(session.send_finish(result)));
        const collecting = setInterval(() => System.gc(), 10);
        const [, [unqueued]] = await Promise.all(ends);
        clearInterval(collecting);
        assert(unqueued === message);
    });
}

test('closing a filter around a stream finishes its message at once', async () => {
    const message = Soup.Message.new('GET', `${serveStatuses()}/404`);
    const stream = new Gio.DataInputStream({base_stream: await newSession().send_async(message, 0, null)});
    let isFinished = false;
    message.connect('finished', () => (isFinished = true));
    stream.close(null);
    assert(isFinished);
});

run();
