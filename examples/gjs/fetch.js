// A small fetch(), in the manner of the web's. Import it from another module.

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import Soup from 'gi://Soup?version=3.0';

Gio._promisify(Soup.Session.prototype, 'send_and_read_async');

const session = new Soup.Session({total_timeout: 30});
session.add_feature(new Soup.RetryPolicy());

export async function fetch(url, {method = 'GET', headers = {}, body, cancellable = null} = {}) {
    const message = Soup.Message.new(method, url);
    if (!message)
        throw new TypeError(`Not a URL: ${url}`);
    message.add_flags(Soup.MessageFlags.REDIRECT_WITH_BODY);
    for (const [name, value] of Object.entries(headers))
        message.request_headers.replace(name, value);
    if (body !== undefined)
        message.set_request_body_from_bytes(null, new GLib.Bytes(body));
    const bytes = await session.send_and_read_async(message, GLib.PRIORITY_DEFAULT, cancellable);
    const status = message.status_code;
    const text = () => new TextDecoder().decode(bytes.toArray());
    const json = () => JSON.parse(text());
    return {status, ok: status >= 200 && status < 300, headers: message.response_headers, text, json};
}
