// Prints the text at a URL.
//
//     bisque-run gjs -m client.js URL

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import Soup from 'gi://Soup?version=3.0';
import System from 'system';

Gio._promisify(Soup.Session.prototype, 'send_and_read_async');

const session = new Soup.Session({timeout: 30});

async function fetchText(url) {
    const message = Soup.Message.new('GET', url);
    if (!message)
        throw new Error('Usage: client.js URL');
    const body = await session.send_and_read_async(message, GLib.PRIORITY_DEFAULT, null);
    if (message.get_status() !== Soup.Status.OK)
        throw new Error(`${message.get_status()} ${message.get_reason_phrase()}`);
    return new TextDecoder().decode(body.toArray());
}

try {
    const text = await fetchText(ARGV[0] ?? '');
    print(text.trimEnd());
} catch (error) {
    printerr(error.message);
    System.exit(1);
}
