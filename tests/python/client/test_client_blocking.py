"""A blocking call uses a program's objects on the caller's thread, through their blocking methods."""

import ssl
import threading

import pytest
from client_peers import fails_with, get, read_blocking, speak_http
from harness import TIMEOUT, Gio, GLib, GObject, Soup, on_bisque, run_until

HERE = threading.main_thread()


def ok(reply):
    reply.whole(200, b"ok")


class Sink(Gio.OutputStream):
    def __init__(self):
        super().__init__()
        self.calls = []

    def do_write_fn(self, buffer, *_):
        self.calls.append(("write", threading.current_thread()))
        return len(buffer)

    def do_close_fn(self, *_):
        self.calls.append(("close", threading.current_thread()))
        return True


class Proxies(GObject.Object, Gio.ProxyResolver):
    def __init__(self, lookup):
        super().__init__()
        self.answer = lookup

    def do_lookup(self, uri, cancellable):
        return [self.answer(uri, cancellable)]


def test_the_target_of_a_splice_is_written_and_closed_here(session, origin):
    sink = Sink()
    assert session.send_and_splice(get(origin(ok).url), sink, Gio.OutputStreamSpliceFlags.CLOSE_TARGET) == 2
    assert sink.calls == [("write", HERE), ("close", HERE)]


def test_a_request_body_is_read_here(session, serve):
    threads = []

    class Source(Gio.InputStream):
        def do_read_fn(self, *_):
            threads.append(threading.current_thread())
            return 0

    server = serve(lambda server: server.add_handler(None, lambda _server, request, *_: request.set_status(204, None)))
    message = Soup.Message.new("PUT", server.url(""))
    message.set_request_body(None, Source(), -1)
    assert (read_blocking(session, message), threads) == (b"", [HERE])


def test_a_proxy_resolver_needs_only_its_blocking_method(new_session, scripted):
    proxy, asked = scripted(speak_http(ok)), []

    def lookup(uri, _cancellable):
        asked.append((uri, threading.current_thread()))
        return proxy.url

    assert read_blocking(new_session(proxy_resolver=Proxies(lookup)), get("http://example.invalid/")) == b"ok"
    assert asked == [("http://example.invalid:80", HERE)]


def test_a_name_resolver_needs_only_its_blocking_method(scripted):
    program = """
        import threading
        class Names(Gio.Resolver):
            def do_lookup_by_name(self, name, cancellable):
                print(name, threading.current_thread().name)
                return [Gio.InetAddress.new_from_string("127.0.0.1")]
        Names().set_default()
        message = Soup.Message.new("GET", f"http://example.invalid:{sys.argv[1]}/")
        print(Soup.Session(proxy_resolver=None).send_and_read(message).get_data())
    """
    assert on_bisque(program, scripted(speak_http(ok)).port).split() == ["example.invalid", "MainThread", "b'ok'"]


@pytest.mark.parametrize("how", ["cancel", "abort"])
def test_a_blocking_method_hears_that_the_call_is_given_up(new_session, scripted, how):
    cancellable, heard = Gio.Cancellable(), []

    def lookup(_uri, given):
        cancellable.cancel() if how == "cancel" else session.abort()
        heard.append(given.is_cancelled())
        return "direct://"

    session = new_session(proxy_resolver=Proxies(lookup))
    with fails_with(Gio.IOErrorEnum.CANCELLED):
        read_blocking(session, get(scripted(speak_http(ok)).url), cancellable)
    assert heard == [True]


def test_a_tls_interaction_is_asked_here_also_from_a_callback(new_session, scripted, certificates):
    server, threads, bodies = scripted(speak_http(ok), ["h2"]), [], []
    server.tls.verify_mode, server.tls.num_tickets = ssl.CERT_REQUIRED, 0
    server.tls.load_verify_locations(certificates.ca)

    class Interaction(Gio.TlsInteraction):
        def do_request_certificate(self, connection, *_):
            threads.append(threading.current_thread())
            connection.set_certificate(certificates.load("client"))
            return Gio.TlsInteractionResult.HANDLED

    session = new_session(tls_interaction=Interaction(), timeout=TIMEOUT)
    GLib.idle_add(lambda: bodies.append(read_blocking(session, get(server.url))))
    assert (run_until(lambda: bodies), threads) == ([b"ok"], [HERE])
