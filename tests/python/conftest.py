"""The fixtures, and the rules that hold for every test."""

import faulthandler
import os
import sys

import pytest
from harness import Certificates, GLib, RunningServer, Soup, logs

HANG_SECONDS = 300
TERMINAL = pytest.StashKey()


def pytest_configure(config):
    config.stash[TERMINAL] = os.dup(sys.stderr.fileno())
    logs.collect()


@pytest.fixture(autouse=True)
def _nothing_goes_wrong_unseen(request):
    """Fails a test in which anything logs a critical or a callback raises, and ends a run that hangs."""
    faulthandler.dump_traceback_later(HANG_SECONDS, exit=True, file=request.config.stash[TERMINAL])
    yield
    faulthandler.cancel_dump_traceback_later()
    complaints = logs.complaints.copy()
    logs.complaints.clear()
    if complaints:
        pytest.fail("\n".join(complaints), pytrace=False)


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    return Certificates(tmp_path_factory.mktemp("certificates"))


@pytest.fixture
def loop():
    """A main loop on the default context, for a test that quits it from a callback."""
    return GLib.MainLoop()


@pytest.fixture
def server():
    """A server on the test's own thread, not yet listening."""
    server = Soup.Server()
    yield server
    server.disconnect()


@pytest.fixture
def serve(request):
    """`serve(setup, tls=False, **properties)` starts a server on its own thread, after `setup(server)` there."""
    running = []

    def start(setup, tls=False, **properties):
        if tls:
            properties["tls_certificate"] = request.getfixturevalue("certificates").load("server")
        running.append(RunningServer(setup, properties))
        return running[-1]

    yield start
    for server in running:
        server.stop()
