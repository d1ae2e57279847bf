import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import GObject from 'gi://GObject';
import Soup from 'gi://Soup?version=3.0';
import System from 'system';

import {test, run, assertEqual, decode, encode, listen, nextSignal} from '../harness.js';

Gio._promisify(Soup.Session.prototype, 'websocket_connect_async');

function serve(accept) {
    const server = new Soup.Server();
    server.add_websocket_handler('/', null, null, (_server, _message, _path, socket) => accept(socket));
    return [server, listen(server)];
}

function connect(url, session = new Soup.Session()) {
    return session.websocket_connect_async(Soup.Message.new('GET', url), null, null, GLib.PRIORITY_DEFAULT, null);
}

async function nextText(socket) {
    return decode((await nextSignal(socket, 'message'))[1]);
}

test('a greeting that comes with the handshake reaches an awaiting program', async () => {
    const held = [];
    const [, url] = serve(socket => {
        held.push(socket);
        socket.send_text('welcome');
    });
    assertEqual(await nextText(await connect(url)), 'welcome');
});

const Stamp = GObject.registerClass(class Stamp extends Soup.WebsocketExtension {
    vfunc_configure(type, params) {
        return type === Soup.WebsocketConnectionType.CLIENT || params.mark === 'x';
    }

    vfunc_get_request_params() {
        return '; mark=x';
    }

    vfunc_get_response_params() {
        return `; mark=${this.get_params().mark}`;
    }

    vfunc_process_outgoing_message(header, payload) {
        const stamped = encode(decode(payload) + this.get_params().mark);
        return [header === 0x81 ? new GLib.Bytes(stamped) : payload, header];
    }
});
Soup.WebsocketExtension.set_name.call(Stamp, 'x-stamp');

test('an extension can be written in JavaScript', async () => {
    const held = [];
    const [server, url] = serve(socket => {
        held.push(socket);
        socket.connect('message', (_socket, type, data) => socket.send_message(type, data));
    });
    server.add_websocket_extension(Stamp.$gtype);
    server.remove_websocket_extension(Soup.WebsocketExtensionDeflate.$gtype);
    const session = new Soup.Session();
    session.add_feature_by_type(Soup.WebsocketExtensionManager.$gtype);
    session.add_feature_by_type(Stamp.$gtype);
    const client = await connect(url, session);
    client.send_text('hello ');
    assertEqual(await nextText(client), 'hello xx');
});

const actions = {
    close: socket => socket.close(1000, null),
    pause: socket => socket.pause_reading(),
    drop: (_socket, held) => held.clear(),
    spin: () => GLib.MainContext.default().iteration(false),
};

for (const signal of ['message', 'drained', 'closing', 'error', 'closed']) {
    for (const [name, action] of Object.entries(actions)) {
        test(`${name} in ${signal}, with a garbage collection`, async () => {
            const held = new Set();
            const {promise: acted, resolve} = withResolver();
            const [, url] = serve(socket => {
                held.add(socket);
                socket.max_total_message_size = 10;
                socket.connect('message', self => self.send_text('seen'));
                socket.connect(signal, self => {
                    action(self, held);
                    System.gc();
                    resolve();
                });
            });
            const client = await connect(url);
            let closings = 0;
            client.connect('closed', () => closings++);
            const closed = nextSignal(client, 'closed');
            client.send_text('x'.repeat(signal === 'error' ? 11 : 1));
            if (signal.startsWith('clos'))
                client.close(1000, null);
            await acted;
            held.forEach(socket => socket.resume_reading());
            client.close(1000, null);
            await closed;
            assertEqual([closings, client.state], [1, Soup.WebsocketState.CLOSED]);
        });
    }
}

function withResolver() {
    let resolve;
    const promise = new Promise(settle => (resolve = settle));
    return {promise, resolve};
}

run();
