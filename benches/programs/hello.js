// The hello-world server in GJS. Prints its port.

import GLib from 'gi://GLib';
import Soup from 'gi://Soup?version=3.0';

const text = new TextEncoder().encode('Hello, world!');

// Exported, so that the garbage collector leaves it alone.
export const server = new Soup.Server();
server.add_handler('/hello', (_server, message) => {
    message.set_status(200, null);
    message.set_response('text/plain', Soup.MemoryUse.COPY, text);
});
server.listen_local(0, Soup.ServerListenOptions.IPV4_ONLY);
print(server.get_uris()[0].get_port());
new GLib.MainLoop(null, false).run();
