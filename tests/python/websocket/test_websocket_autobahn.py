"""Autobahn's cases, for both ends. BISQUE_AUTOBAHN=all runs the slow groups too."""

import faulthandler
import json
import os
from collections import Counter
from pathlib import Path

import pytest
from harness import ROOT, Soup, listen, run, run_until, started, wait_for_signal
from websocket_echo import add_echo, connect, visit

RUNNER = (ROOT / "target/tools/python/bin/python", Path(__file__).with_name("autobahn.py"))
QUICK = ["1.*", "2.*", "3.*", "4.*", "5.*", "6.*", "7.*", "10.*", "12.1.1", "12.2.2", "13.5.1", "13.7.1"]
IS_WHOLE = os.environ.get("BISQUE_AUTOBAHN") == "all"
CASES, LEAST = (["*"], 500) if IS_WHOLE else (QUICK, 240)


@pytest.fixture(autouse=True)
def _the_whole_suite_may_take_long(_nothing_goes_wrong_unseen):
    if IS_WHOLE:
        faulthandler.cancel_dump_traceback_later()


def check(report):
    verdicts = json.loads(report)
    print(Counter(map(tuple, verdicts.values())))
    assert {case: it for case, it in verdicts.items() if not set(it) <= {"OK", "INFORMATIONAL"}} == {}
    assert len(verdicts) >= LEAST


def test_the_server_is_strict(server):
    add_echo(server)
    check(run(*RUNNER, listen(server).replace("http", "ws"), *CASES, timeout=3600).stdout)


def test_the_client_is_strict():
    with started(*RUNNER, "serve", *CASES) as runner:
        url = runner.read_line()
        counter = connect(Soup.Session(), f"{url}/getCaseCount")
        count = int(wait_for_signal(counter, "message")[1].get_data())
        run_until(lambda: counter.get_state() == Soup.WebsocketState.CLOSED)
        for case in range(1, count + 1):
            visit(f"{url}/runCase?case={case}&agent=Bisque")
        visit(f"{url}/updateReports?agent=Bisque")
        check(runner.read_line())
