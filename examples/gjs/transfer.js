// Moves a file of any size, or follows server-sent events, with a deadline and retries.
//
//     bisque-run gjs -m transfer.js download URL FILE
//     bisque-run gjs -m transfer.js upload URL FILE
//     bisque-run gjs -m transfer.js events URL

import Gio from 'gi://Gio';
import GLib from 'gi://GLib';
import Soup from 'gi://Soup?version=3.0';
import System from 'system';

Gio._promisify(Soup.Session.prototype, 'send_async');
Gio._promisify(Soup.EventReader.prototype, 'next_event_async');
Gio._promisify(Gio.OutputStream.prototype, 'splice_async');

const PRIORITY = GLib.PRIORITY_DEFAULT;

// A transfer gets an hour, with its retries, and a minute of silence ends an attempt.
const session = new Soup.Session({total_timeout: 3600, timeout: 60});
session.add_feature(new Soup.RetryPolicy({max_retries: 5}));

async function send(message) {
    const body = await session.send_async(message, PRIORITY, null);
    if (message.status_code >= 300)
        throw new Error(`${message.status_code} ${message.reason_phrase}`);
    return body;
}

async function download(message, file) {
    const body = await send(message);
    // The file gets its name only once it is whole.
    const part = Gio.File.new_for_uri(`${file.get_uri()}.part`);
    const output = part.replace(null, false, Gio.FileCreateFlags.NONE, null);
    await output.splice_async(body, Gio.OutputStreamSpliceFlags.CLOSE_TARGET, PRIORITY, null);
    part.move(file, Gio.FileCopyFlags.OVERWRITE, null, null);
}

async function upload(message, file) {
    const form = Soup.MultipartUpload.new(Soup.FORM_MIME_TYPE_MULTIPART);
    form.append_form_file('file', null, null, file);
    message.set_method('POST');
    message.set_request_body_from_upload(form);
    await send(message);
}

async function events(message) {
    message.set_total_timeout(0);
    message.request_headers.replace('Accept', 'text/event-stream');
    for (let seconds = 3; ;) {
        const reader = Soup.EventReader.new(message, await send(message));
        if (message.status_code === Soup.Status.NO_CONTENT)
            return;
        try {
            for (let event; (event = await reader.next_event_async(PRIORITY, null));)
                print(`${event.get_event_type()}: ${event.get_data()}`);
        } catch (error) {
            // A broken connection is worth another try, and a stream that cannot be read is not.
            const {INVALID_DATA, MESSAGE_TOO_LARGE} = Gio.IOErrorEnum;
            if ([INVALID_DATA, MESSAGE_TOO_LARGE].some(code => error.matches(Gio.IOErrorEnum, code)))
                throw error;
        }
        message.request_headers.remove('Last-Event-ID');
        if (reader.dup_last_event_id())
            message.request_headers.append('Last-Event-ID', reader.dup_last_event_id());
        if (reader.get_reconnection_time() >= 0)
            seconds = Math.min(reader.get_reconnection_time(), 3600);
        await new Promise(resolve => setTimeout(resolve, seconds * 1000));
    }
}

try {
    const [name, url = '', path] = ARGV;
    const command = {download, upload, events}[name];
    const message = Soup.Message.new('GET', url);
    if (!command || !message || (command !== events && !path))
        throw new Error('Usage: transfer.js download URL FILE | upload URL FILE | events URL');
    await command(message, path && Gio.File.new_for_commandline_arg(path));
} catch (error) {
    printerr(error.message);
    System.exit(1);
}
