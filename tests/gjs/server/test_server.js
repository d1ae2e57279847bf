import GLib from 'gi://GLib';
import GObject from 'gi://GObject';
import Gio from 'gi://Gio';
import Soup from 'gi://Soup?version=3.0';
import System from 'system';

import {assertEqual, curl, encode, failureOf, listen, makeCertificates, nextSignal, run, test} from '../harness.js';

Gio._promisify(Soup.Server.prototype, 'shutdown_async');

function reply(message, text) {
    message.set_status(Soup.Status.OK, null);
    message.set_response('text/plain', Soup.MemoryUse.COPY, encode(text));
}

test('a handler gets the path and the query', async () => {
    const server = new Soup.Server();
    server.add_handler('/a', (_server, message, path, query) => reply(message, `${path} ${query.b}`));
    assertEqual(await curl(`${listen(server)}/a/%C3%A9?b=c+d`), {status: 200, body: '/a/é c d'});
});

test('TLS carries both versions of HTTP', async () => {
    const certificates = await makeCertificates();
    const server = new Soup.Server({http2_enabled: true, tls_certificate: certificates.load('server')});
    server.add_handler(null, (_server, message) => reply(message, `${message.get_http_version()}`));
    const url = listen(server);
    assertEqual((await curl(url, '--cacert', certificates.ca, '--http1.1')).body, `${Soup.HTTPVersion.HTTP_1_1}`);
    assertEqual((await curl(url, '--cacert', certificates.ca, '--http2')).body, `${Soup.HTTPVersion.HTTP_2_0}`);
});

test('a handler can spin a nested loop', async () => {
    const server = new Soup.Server();
    const url = listen(server);
    const nested = new GLib.MainLoop(null, false);
    let inner;
    server.add_handler('/inner', (_server, message) => {
        reply(message, 'inner');
        nested.quit();
    });
    server.add_handler('/outer', (_server, message) => {
        inner = curl(`${url}/inner`);
        nested.run();
        reply(message, 'outer');
    });
    assertEqual([(await curl(`${url}/outer`)).body, (await inner).body], ['outer', 'inner']);
});

test('a subclass overrides a virtual method', async () => {
    const Teapot = GObject.registerClass(class Teapot extends Soup.Server {
        vfunc_request_read(message) {
            message.set_status(418, null);
        }
    });
    assertEqual((await curl(listen(new Teapot()))).status, 418);
});

test('shutting down waits for a paused message', async () => {
    const server = new Soup.Server();
    server.add_handler(null, (_server, message) => message.pause());
    const [read, response] = [nextSignal(server, 'request-read'), curl(listen(server))];
    const [message] = await read;
    const stopped = server.shutdown_async(null);
    reply(message, 'last');
    message.unpause();
    assertEqual([(await response).body, await stopped], ['last', true]);
});

for (const signal of ['got-headers', 'got-body', 'wrote-headers']) {
    for (const action of ['disconnect', 'steal']) {
        test(`the collector can run after ${action} in ${signal}`, async () => {
            const server = new Soup.Server();
            let finished = 0;
            server.add_handler(null, (_server, message) => reply(message, 'never'));
            server.connect('request-started', (_server, message) => {
                message.connect('finished', () => finished++);
                message.connect(signal, () => {
                    if (action === 'steal')
                        message.steal_connection().close(null);
                    else
                        server.disconnect();
                    System.gc();
                });
            });
            await failureOf(() => curl(listen(server)));
            System.gc();
            assertEqual(finished, action === 'steal' ? 0 : 1);
        });
    }
}

test('a paused message hears its end when the collector takes the server', async () => {
    // No variable holds the server, since a closure in its scope would keep it.
    const pause = (_server, message) => message.pause();
    const servers = [new Soup.Server()];
    servers[0].add_handler(null, pause);
    servers[0].listen_local(0, Soup.ServerListenOptions.IPV4_ONLY);
    const failure = failureOf(() => curl(servers[0].get_uris()[0].to_string()));
    const [message] = await nextSignal(servers[0], 'request-read');
    const ends = Promise.all([nextSignal(message, 'finished'), nextSignal(message, 'disconnected')]);
    servers.pop();
    const collecting = setInterval(() => System.gc(), 10);
    await ends.finally(() => clearInterval(collecting));
    await failure;
});

run();
