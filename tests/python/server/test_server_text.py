"""The strings that a server hands to a program: valid whatever a client sent, and lasting."""

import ctypes
import os
import random
import socket

from harness import LIBRARY, Gio, GLib, curl, in_thread, listen, on_bisque

# Pieces of targets and hosts: bytes that are no UTF-8, raw and escaped, and the delimiters around them.
PIECES = [b"\xff", b"\xc3", b"\xa9", b"\xed\xa0\x80", b"%ff", b"%c3", b"%A9", b"%c0%80", b"%25", b"%2f", b"%00", b"a"]
PIECES += [b"/", b"?", b"=", b"&", b"#", b"@", b".", b"%"]
URI_PARTS = ["scheme", "userinfo", "user", "password", "auth_params", "host", "path", "query", "fragment"]


def test_no_target_or_host_makes_a_getter_raise(server):
    generator, handled = random.Random(1), []

    def junk():
        return b"".join(generator.choices(PIECES, k=generator.randrange(4)))

    def read_all(_server, message, *arguments):
        texts = [*arguments, message.get_method(), message.get_reason_phrase(), message.get_remote_host()]
        if uri := message.get_uri():
            texts += [uri.to_string(), *(getattr(uri, f"get_{part}")() for part in URI_PARTS)]
        return texts

    def ask_all():
        for _ in range(600):
            start = generator.choice([b"/", b"/?a=", b"/?", b"http://", b"http://" + junk() + b"@h/"])
            method = generator.choice([b"GET"] * 9 + [b"CONNECT"])
            with socket.create_connection(("127.0.0.1", port)) as client:
                host = generator.choice([b"h", junk()])
                client.sendall(b"%s %s HTTP/1.1\r\nHost: %s\r\n\r\n" % (method, start + junk() + junk(), host))
                assert client.recv(12)[9:] in (b"204", b"400")

    server.add_handler(None, lambda *arguments: (handled.append(read_all(*arguments)), arguments[1].set_status(204)))
    server.connect("request-finished", read_all)
    port = GLib.Uri.parse(listen(server), 0).get_port()
    in_thread(ask_all)
    assert len(handled) > 150


def test_a_socket_whose_name_is_not_utf_8_has_a_uri(server, tmp_path):
    with socket.socket(socket.AF_UNIX) as listener:
        listener.bind(os.fsencode(tmp_path) + b"/caf\xe9")
        listener.listen()
        server.listen_socket(Gio.Socket.new_from_fd(listener.detach()), 0)
    assert server.get_uris()[0].get_host() == f"{tmp_path}/caf\ufffd"


def test_c_may_redirect_to_bytes_that_are_not_utf_8(server):
    redirect = ctypes.CDLL(LIBRARY).soup_server_message_set_redirect
    redirect.argtypes = [ctypes.c_void_p, ctypes.c_uint, ctypes.c_char_p]
    # An object's hash is its address.
    server.add_handler(None, lambda _server, message, *_: redirect(hash(message), 302, b"http://h/caf\xe9"))
    assert curl(listen(server)).headers["location"] == "http://h/caf%E9"


def test_methods_are_interned_and_a_flood_of_them_spares_the_known_ones():
    # In a process of its own, whose allowance it uses up.
    output = on_bisque("""
        import http.client, threading

        def answer(_server, message, *_):
            assert GLib.quark_try_string(message.get_method())
            message.set_status(204)

        def status(method):
            client.request(method, "/")
            with client.getresponse() as response:
                return response.status

        server = Soup.Server()
        server.add_handler(None, answer)
        server.listen_local(0, Soup.ServerListenOptions.IPV4_ONLY)
        threading.Thread(target=GLib.MainLoop().run, daemon=True).start()
        client = http.client.HTTPConnection("127.0.0.1", server.get_uris()[0].get_port())
        print(status("A" * 129), status("A" * 128), {status(f"JUNK{number}") for number in range(999)})
        GLib.intern_string("OURS")
        print(*map(status, ["LATE", "JUNK7", "OURS", "MKCALENDAR", "SUBSCRIBE"]), GLib.quark_try_string("LATE"))
    """)
    assert output.splitlines() == ["501 204 {204}", "501 204 204 204 204 0"]
