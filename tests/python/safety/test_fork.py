"""A forked child has its own I/O, and leaves its parent's alone.

The forks are made in a process of their own, since pytest's has threads.
"""

import textwrap

import pytest
from harness import GLib, Soup, on_bisque

PRELUDE = """
import os, signal, socket

def fork(work):
    pid = os.fork()
    if pid == 0:
        signal.alarm(25)
        try:
            work()
        except BaseException:
            sys.excepthook(*sys.exc_info())
            os._exit(1)
        os._exit(0)
    return pid

def join(pid):
    assert os.waitpid(pid, 0)[1] == 0

def get(session, url):
    return session.send_and_read(Soup.Message.new("GET", url), None).get_data().decode()

def get_async(session, url):
    results = []
    session.send_and_read_async(Soup.Message.new("GET", url), 0, None, lambda _, result: results.append(result))
    while not results:
        GLib.MainContext.default().iteration(True)
    return session.send_and_read_finish(results[0]).get_data().decode()

def tell_pid(server, message, path, query):
    message.set_status(200, None)
    message.set_response("text/plain", Soup.MemoryUse.COPY, str(os.getpid()).encode())

def waiting_server():
    server = Soup.Server()
    server.add_handler(None, tell_pid)
    server.listen_local(0, Soup.ServerListenOptions.IPV4_ONLY)
    while GLib.MainContext.default().iteration(False):
        pass
    return server, server.get_uris()[0].to_string()
"""


def with_forks(code, *arguments):
    return on_bisque(PRELUDE + textwrap.dedent(code), *arguments)


@pytest.fixture
def url(serve):
    """A server that answers with the path and the client's port, late enough for the client to wait."""

    def answer(_server, message, path, _query):
        message.set_status(200, None)
        text = f"{path} {message.get_remote_address().get_port()}"
        message.set_response("text/plain", Soup.MemoryUse.COPY, text.encode())
        message.pause()
        source = GLib.timeout_source_new(2)
        source.set_callback(lambda *_: message.unpause())
        source.attach(GLib.MainContext.get_thread_default())

    return serve(lambda server: server.add_handler(None, answer)).url("")


@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
@pytest.mark.parametrize("call", ["get", "get_async"])
def test_workers_with_new_sessions_each_get_their_responses(url, call, host):
    code = """
        get, url = globals()[sys.argv[1]], sys.argv[2]
        def work():
            session = Soup.Session()
            for number in range(20):
                path = f"/{os.getpid()}/{number}"
                assert get(session, url + path).split()[0] == path
        work()
        workers = [fork(work) for _ in range(4)]
        work()
        print(len([join(pid) for pid in workers]))
    """
    assert with_forks(code, call, url.replace("127.0.0.1", host)) == "4\n"


def test_a_child_neither_uses_nor_ends_the_connections_of_an_inherited_session(url):
    code = """
        session, url = Soup.Session(), sys.argv[1] + "/"
        before = get(session, url)
        def work():
            assert get(session, url) != before
            session.abort()
        join(fork(work))
        print(get(session, url) == before)
    """
    assert with_forks(code, url) == "True\n"


def test_a_child_that_stops_its_server_leaves_the_parents_listening():
    code = """
        server, url = waiting_server()
        join(fork(server.disconnect))
        print(get_async(Soup.Session(), url) == str(os.getpid()))
    """
    assert with_forks(code) == "True\n"


def test_a_child_and_a_grandchild_serve_on_an_inherited_listener():
    code = """
        server, url = waiting_server()
        def serve_own_request():
            assert get_async(Soup.Session(), url) == str(os.getpid())
        def child():
            serve_own_request()
            join(fork(serve_own_request))
        join(fork(child))
        serve_own_request()
        print("served")
    """
    assert with_forks(code) == "served\n"


def test_a_child_that_closed_its_descriptors_keeps_the_files_that_take_their_numbers(url, tmp_path):
    code = """
        url, folder = sys.argv[1] + "/", sys.argv[2]
        get(Soup.Session(), url)
        def work():
            links = {int(fd): f"/proc/self/fd/{fd}" for fd in os.listdir("/proc/self/fd")}
            polls = [fd for fd, link in links.items() if os.path.exists(link) and "eventpoll" in os.readlink(link)]
            for fd in polls:
                os.dup2(os.open(f"{folder}/{fd}", os.O_CREAT | os.O_WRONLY), fd)
            get(Soup.Session(), url)
            for fd in polls:
                os.write(fd, b"kept")
        join(fork(work))
    """
    with_forks(code, url, tmp_path)
    assert {path.read_text() for path in tmp_path.iterdir()} == {"kept"}
