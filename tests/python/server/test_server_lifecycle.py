"""Starting from inherited sockets, running short of descriptors, and stopping."""

import gc
import os
import resource
import socket
import sys
from collections import Counter
from pathlib import Path

import pytest
from harness import (
    LIBRARY,
    ROOT,
    Gio,
    GLib,
    Soup,
    compile_c,
    curl,
    in_thread,
    listen,
    loaded_libraries,
    run_until,
    started,
    wait_for_result,
)

REQUEST = b"GET / HTTP/1.1\r\nHost: test\r\n\r\n"


def connect(url):
    return socket.create_connection(("127.0.0.1", GLib.Uri.parse(url, 0).get_port()), timeout=30)


def test_a_descriptor_is_served_and_a_wrong_one_is_left_alone(server):
    with socket.socket() as unbound:
        with pytest.raises(GLib.Error, match="not listening"):
            server.listen_fd(unbound.fileno(), 0)
        unbound.bind(("127.0.0.1", 0))
        unbound.listen()
        server.listen_fd(unbound.detach(), 0)
    assert curl(server.get_uris()[0].to_string()).status == 404


def test_aliases_admit_other_schemes(server):
    url = listen(server)
    assert curl(url, "--request-target", "dav://test/").status == 400
    server.props.http_aliases = ["dav"]
    assert curl(url, "--request-target", "dav://test/").status == 404


def test_an_https_alias_needs_tls(server, certificates):
    server.props.https_aliases = ["davs"]
    server.props.http_aliases = ["*"]
    plain = listen(server)
    assert [curl(plain, "--request-target", f"{scheme}://test/").status for scheme in ("davs", "any")] == [400, 404]
    server.disconnect()
    server.set_tls_certificate(certificates.load("server"))
    options = listen(server), "--cacert", certificates.ca, "--request-target"
    assert [curl(*options, f"{scheme}://test/").status for scheme in ("davs", "any")] == [404, 400]


def test_shutdown_closes_a_websocket_as_going_away(server):
    accepted, session = [], Soup.Session()
    server.add_websocket_handler(None, None, None, lambda *arguments: accepted.append(arguments[3]))
    message = Soup.Message.new("GET", listen(server))
    result = wait_for_result(session.websocket_connect_async, message, None, None, 0, None)
    client = session.websocket_connect_finish(result)
    assert server.shutdown_finish(wait_for_result(server.shutdown_async, None))
    assert client.get_close_code() == Soup.WebsocketCloseCode.GOING_AWAY


def test_servers_can_share_a_port(server):
    options = Soup.ServerListenOptions.IPV4_ONLY | Soup.ServerListenOptions.REUSE_PORT
    first = Soup.Server()
    first.listen_local(0, options)
    uri = first.get_uris()[0]
    server.listen_local(uri.get_port(), options)
    first.disconnect()
    assert curl(uri.to_string()).status == 404


@pytest.mark.parametrize("is_patient", [True, False])
def test_shutdown_waits_for_a_request_unless_it_is_cancelled(server, is_patient):
    held, cancellable = [], Gio.Cancellable()
    server.add_handler(None, lambda _server, message, *_: (message.pause(), held.append(message)))
    with connect(listen(server)) as client:
        client.sendall(REQUEST)
        run_until(lambda: held)
        if is_patient:
            GLib.idle_add(lambda: held[0].set_status(204) or held[0].unpause())
            assert server.shutdown_finish(wait_for_result(server.shutdown_async, cancellable))
        else:
            GLib.idle_add(cancellable.cancel)
            with pytest.raises(GLib.Error, match="cancelled"):
                server.shutdown_finish(wait_for_result(server.shutdown_async, cancellable))
        assert client.recv(12) == (b"HTTP/1.1 204" if is_patient else b"")


@pytest.mark.parametrize("signal", ["got-headers", "got-body", "wrote-headers", "wrote-body", "finished"])
@pytest.mark.parametrize("action", ["pause", "steal", "disconnect", "drop"])
def test_the_garbage_collector_can_run_after_any_drastic_call(signal, action):
    servers, heard, freed = [Soup.Server()], Counter(), []
    actions = {
        "pause": Soup.ServerMessage.pause,
        "steal": Soup.ServerMessage.steal_connection,
        "disconnect": lambda _: servers[0].disconnect(),
        "drop": lambda _: servers.clear(),
    }

    def started(_server, message):
        message.weak_ref(lambda: freed.append(True))
        message.connect("finished", lambda _: heard.update(["finished"]))
        message.connect(signal, lambda message: (actions[action](message), gc.collect(), heard.update(["acted"])))

    servers[0].connect("request-started", started)
    with connect(listen(servers[0])) as client:
        client.sendall(REQUEST)
        run_until(lambda: heard["acted"])
    run_until(lambda: (gc.collect(), freed)[1])
    assert heard["finished"] == (action != "steal" or signal == "finished")


def test_a_server_out_of_descriptors_neither_spins_nor_stops():
    example = ROOT / "examples/python/server.py"
    with started("prlimit", "--nofile=40", sys.executable, example) as process:
        url = process.read_line().split()[-1]
        assert loaded_libraries(process.pid) == {LIBRARY}
        # Below what the server was started with, so that it is `accept` that fails.
        in_use = len(os.listdir(f"/proc/{process.pid}/fd"))
        resource.prlimit(process.pid, resource.RLIMIT_NOFILE, (in_use + 6, 40))
        clients = [connect(url) for _ in range(30)]
        for client in clients:
            client.sendall(REQUEST[:-2])

        def sleeps():
            status = Path(f"/proc/{process.pid}/status").read_text()
            return int(status.partition("\nvoluntary_ctxt_switches:")[2].split()[0])

        # A loop that spins never gives up the processor.
        before = sleeps()
        timer = GLib.timeout_add(10, lambda: True)
        run_until(lambda: sleeps() > before + 5)
        GLib.source_remove(timer)

        for client in clients:
            client.sendall(b"\r\n")
        assert {in_thread(client.recv, 12) for client in clients} == {b"HTTP/1.1 200"}
        for client in clients:
            client.close()


BARE_POINTER = r"""
#include <libsoup/soup.h>

static SoupServerMessage *held;

static void hold (SoupServer *server, SoupServerMessage *msg, const char *path, GHashTable *query, gpointer data)
{
  if (g_str_equal (path, "/hold")) {
    g_object_add_weak_pointer (G_OBJECT (held = msg), (gpointer *) &held);
    soup_server_message_pause (msg);
    return;
  }
  soup_server_message_set_status (msg, held ? 200 : 410, NULL);
  if (held && g_str_equal (path, "/release"))
    soup_server_message_unpause (held);
}

/* Like a logger that writes later, it has a reference while the message ends. */
static void log_abort (SoupServer *server, SoupServerMessage *msg, gpointer data)
{
  g_idle_add_once (g_object_unref, g_object_ref (msg));
  g_print ("aborted\n");
}

int main (void)
{
  SoupServer *server = soup_server_new (NULL, NULL);
  g_signal_connect (server, "request-aborted", G_CALLBACK (log_abort), NULL);
  soup_server_add_handler (server, NULL, hold, NULL, NULL);
  soup_server_listen_local (server, 0, SOUP_SERVER_LISTEN_IPV4_ONLY, NULL);
  g_print ("%s\n", g_uri_to_string (soup_server_get_uris (server)->data));
  g_main_loop_run (g_main_loop_new (NULL, FALSE));
}
"""


def test_a_paused_message_outlives_its_client_for_a_program_that_holds_no_reference(tmp_path):
    with started(compile_c(BARE_POINTER, tmp_path)) as process:
        url = process.read_line()
        assert loaded_libraries(process.pid) == {LIBRARY}
        assert curl(url + "hold", "--max-time", "1", check=False).exit_code == 28
        assert process.read_line() == "aborted"
        assert [curl(url + path).status for path in ("look", "release", "look")] == [200, 200, 410]


LAST_REFERENCE = r"""
#include <libsoup/soup.h>

static void started (SoupServer *server, SoupServerMessage *msg, gpointer data)
{
  *(gboolean *) data = TRUE;
}

int main (void)
{
  SoupServer *server = soup_server_new (NULL, NULL);
  gboolean has_started = FALSE;

  g_object_add_weak_pointer (G_OBJECT (server), (gpointer *) &server);
  g_signal_connect (server, "request-started", G_CALLBACK (started), &has_started);
  g_signal_connect (server, "request-aborted", G_CALLBACK (g_object_unref), NULL);
  soup_server_listen_local (server, 0, SOUP_SERVER_LISTEN_IPV4_ONLY, NULL);
  g_print ("%s\n", g_uri_to_string (soup_server_get_uris (server)->data));
  while (!has_started)
    g_main_context_iteration (NULL, TRUE);
  soup_server_disconnect (server);
  g_print ("%s\n", server ? "alive" : "freed");
  g_main_loop_run (g_main_loop_new (NULL, FALSE));
}
"""


def test_the_last_reference_can_be_dropped_from_within_disconnect(tmp_path):
    # Freed memory is overwritten, so that a use of it crashes.
    poisoning = {"G_SLICE": "always-malloc", "MALLOC_PERTURB_": "165", "GLIBC_TUNABLES": "glibc.malloc.tcache_count=0"}
    with started(compile_c(LAST_REFERENCE, tmp_path), env={**os.environ, **poisoning}) as process:
        url = process.read_line()
        assert loaded_libraries(process.pid) == {LIBRARY}
        with connect(url):
            assert process.read_line() == "freed"
