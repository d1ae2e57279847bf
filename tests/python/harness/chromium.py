"""Headless Chromium, driven over its debugging pipe. It can reach only 127.0.0.1."""

import json
import os
import select
import subprocess
from contextlib import contextmanager

from harness import TIMEOUT, libsoup_environment, started

FLAGS = [
    "--headless",
    "--remote-debugging-pipe",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-gpu",
    "--no-first-run",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
    "--window-size=1100,820",
]
# Chromium reads descriptor 3 and writes descriptor 4.
LAUNCHER = ("sh", "-c", 'exec chromium "$@" 3<&0 4>&1 </dev/null >&2', "chromium")


@contextmanager
def chromium(profile):
    as_root = ["--no-sandbox"] if os.geteuid() == 0 else []
    command = (*LAUNCHER, *FLAGS, *as_root, f"--user-data-dir={profile}")
    with started(*command, stdin=subprocess.PIPE, env=libsoup_environment()) as process:
        yield Browser(process)


class Browser:
    def __init__(self, process):
        self._process, self._unread, self._last_id = process, b"", 0

    def send(self, session, method, **params):
        self._last_id += 1
        command = {"id": self._last_id, "method": method, "params": params} | session
        os.write(self._process.stdin.fileno(), json.dumps(command).encode() + b"\0")
        return self._last_id

    def receive(self):
        output = self._process.stdout.fileno()
        while b"\0" not in self._unread:
            assert select.select([output], [], [], 2 * TIMEOUT)[0], "Chromium is silent"
            data = os.read(output, 1 << 16)
            assert data, "Chromium has exited"
            self._unread += data
        message, _, self._unread = self._unread.partition(b"\0")
        return json.loads(message)

    def call(self, session, method, **params):
        command = self.send(session, method, **params)
        while (message := self.receive()).get("id") != command:
            pass
        assert "error" not in message, message
        return message["result"]

    def open(self, url):
        target = self.call({}, "Target.createTarget", url="about:blank", newWindow=True)
        tab = Tab(self, self.call({}, "Target.attachToTarget", **target, flatten=True))
        tab.call("Page.enable")
        tab.navigate(url)
        return tab


class Tab:
    def __init__(self, browser, session):
        self._browser, self._session = browser, session

    def call(self, method, **params):
        return self._browser.call(self._session, method, **params)

    def navigate(self, url):
        self.call("Page.navigate", url=url)
        self.wait_for("document.readyState === 'complete' && location.protocol === 'http:'")

    def evaluate(self, expression, by_value=True):
        outcome = self.call("Runtime.evaluate", expression=expression, awaitPromise=True, returnByValue=by_value)
        assert "exceptionDetails" not in outcome, outcome
        return outcome["result"].get("value" if by_value else "objectId")

    def wait_for(self, condition):
        """Returns the value of `condition` once a change to the page has made it true."""
        return self.evaluate(f"""new Promise(resolve => {{
            const check = () => {{ const value = {condition}; if (value) resolve(value); }};
            new MutationObserver(check).observe(document, {{subtree: true, childList: true, attributes: true}});
            document.addEventListener('readystatechange', check);
            check();
        }})""")
