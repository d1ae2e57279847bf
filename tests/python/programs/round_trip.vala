// Serves and fetches in one process, over HTTP and a WebSocket. Prints what arrives, then its own memory map.

void greet (Soup.Server server, Soup.ServerMessage message, string path, HashTable<string, string>? query) {
    message.set_status (Soup.Status.OK, null);
    message.get_response_headers ().append ("Set-Cookie", "visited=yes");
    message.set_response ("text/plain", Soup.MemoryUse.COPY, "Hello, %s!".printf (query["name"]).data);
}

async void talk (string url) throws Error {
    var session = new Soup.Session.with_options ("user-agent", "vala");
    var jar = new Soup.CookieJar ();
    session.add_feature (jar);

    var message = new Soup.Message ("GET", url + "?" + Soup.Form.encode ("name", "Vala & co"));
    var body = yield session.send_and_read_async (message, Priority.DEFAULT, null);
    print ("%u %.*s\n", message.status_code, body.length, (string) body.get_data ());
    print ("%s\n", jar.get_cookies (message.uri, true));

    var socket = yield session.websocket_connect_async (new Soup.Message ("GET", url + "socket"), null, null, Priority.DEFAULT, null);
    socket.message.connect ((type, text) => {
        print ("%s\n", (string) text.get_data ());
        talk.callback ();
    });
    yield;
}

int main () {
    var loop = new MainLoop ();
    var server = new Soup.Server ("server-header", "vala");
    Soup.WebsocketConnection? accepted = null;
    server.add_handler ("/", greet);
    server.add_websocket_handler ("/socket", null, null, (server, message, path, connection) => {
        accepted = connection;
        connection.send_text ("welcome");
    });

    try {
        server.listen_local (0, Soup.ServerListenOptions.IPV4_ONLY);
        AsyncResult? outcome = null;
        talk.begin (server.get_uris ().data.to_string (), (source, result) => {
            outcome = result;
            loop.quit ();
        });
        loop.run ();
        talk.end (outcome);

        string maps;
        FileUtils.get_contents ("/proc/self/maps", out maps);
        print ("%s", maps);
        return 0;
    } catch (Error error) {
        printerr ("%s\n", error.message);
        return 1;
    }
}
