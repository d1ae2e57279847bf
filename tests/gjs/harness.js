// A small test runner. Importing it proves that the process runs on Bisque.

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import GObject from 'gi://GObject';
import Soup from 'gi://Soup?version=3.0';
import System from 'system';

const TIMEOUT_SECONDS = 30;

const tests = [];
const cleanups = [];

export const encode = text => new TextEncoder().encode(text);
export const decode = data => new TextDecoder().decode(data instanceof GLib.Bytes ? data.toArray() : data);

function proveLibrary() {
    Soup.get_major_version(); // A typelib opens its library at the first call.
    const maps = decode(GLib.file_get_contents('/proc/self/maps')[1]);
    const loaded = [...new Set(maps.match(/\/.*\/libsoup-3\.0\.so[.0-9]*/g))];
    assertEqual(loaded, [`${GLib.getenv('BISQUE_PREFIX')}/lib/bisque/libsoup-3.0.so.0`]);
}

export function assert(condition, message = 'assertion failed') {
    if (!condition)
        throw new Error(message);
}

/** Compares two values by their JSON. */
export function assertEqual(actual, expected) {
    const [got, wanted] = [actual, expected].map(value => JSON.stringify(value));
    assert(got === wanted, `expected ${wanted}, got ${got}`);
}

/** Resolves to the error with which `action` throws or rejects. */
export async function failureOf(action) {
    try {
        await action();
    } catch (error) {
        return error;
    }
    throw new Error('expected a failure');
}

/** Resolves to the arguments of the signal's next emission, without the emitter. */
export function nextSignal(emitter, name) {
    return new Promise(resolve => {
        const id = emitter.connect(name, (_emitter, ...values) => {
            GObject.signal_handler_disconnect(emitter, id);
            resolve(values);
        });
    });
}

/** Listens on a free port until the test ends, with TLS if the server has a certificate. Returns the URL, without a final slash. */
export function listen(server) {
    const {IPV4_ONLY, HTTPS} = Soup.ServerListenOptions;
    server.listen_local(0, IPV4_ONLY | (server.get_tls_certificate() ? HTTPS : 0));
    cleanups.push(() => server.disconnect());
    return server.get_uris()[0].to_string().replace(/\/$/, '');
}

Gio._promisify(Gio.Subprocess.prototype, 'communicate_utf8_async');

async function output(...command) {
    const process = Gio.Subprocess.new(command, Gio.SubprocessFlags.STDOUT_PIPE);
    const [text] = await process.communicate_utf8_async(null, null);
    assert(process.get_successful(), `${command.join(' ')} failed`);
    return text;
}

/** Runs curl, and resolves to the status and the body of the last response. */
export async function curl(...options) {
    const text = await output('curl', '--disable', '--silent', '--show-error', '--write-out', '%{http_code}', ...options);
    return {status: Number(text.slice(-3)), body: text.slice(0, -3)};
}

/** Resolves to an authority and its certificates, which last until the test ends. */
export async function makeCertificates() {
    const directory = GLib.dir_make_tmp('bisque-XXXXXX');
    cleanups.push(() => output('rm', '-r', directory));
    const script = Gio.File.new_for_uri(import.meta.url).resolve_relative_path('../../make-certificates');
    await output(script.get_path(), directory);
    return {
        ca: `${directory}/ca.pem`,
        load: name => Gio.TlsCertificate.new_from_files(`${directory}/${name}.pem`, `${directory}/${name}-key.pem`),
        database: () => Gio.TlsFileDatabase.new(`${directory}/ca.pem`),
    };
}

/** Declares a test, whose body may be async. */
export function test(name, body) {
    tests.push({name, body});
}

async function runOne(body) {
    let timer;
    const timeout = new Promise((_resolve, reject) => {
        timer = setTimeout(() => reject(new Error('timed out')), TIMEOUT_SECONDS * 1000);
    });
    try {
        await Promise.race([body(), timeout]);
    } finally {
        clearTimeout(timer);
        while (cleanups.length > 0)
            await cleanups.pop()();
    }
}

/** Runs the declared tests, prints TAP, and exits. */
export function run() {
    const loop = new GLib.MainLoop(null, false);
    let passed = 0;

    async function runAll() {
        print(`1..${tests.length}`);
        for (const [index, {name, body}] of tests.entries()) {
            try {
                await runOne(body);
                passed++;
                print(`ok ${index + 1} - ${name}`);
            } catch (error) {
                print(`not ok ${index + 1} - ${name}\n${`${error}\n${error.stack}`.replace(/^/gm, '# ')}`);
            }
        }
    }

    GLib.idle_add(GLib.PRIORITY_DEFAULT, () => {
        runAll().finally(() => loop.quit());
        return GLib.SOURCE_REMOVE;
    });
    loop.run();
    System.exit(passed > 0 && passed === tests.length ? 0 : 1);
}

proveLibrary();
