"""What the families of scenarios share."""

import threading
from concurrent.futures import ThreadPoolExecutor

from gi.repository import GLib

_complaints = []
GLib.log_set_handler(
    "libsoup",
    GLib.LogLevelFlags.LEVEL_CRITICAL | GLib.LogLevelFlags.LEVEL_WARNING,
    lambda *_: _complaints.append(threading.get_ident()),
)


def complained():
    """Whether the library has logged a warning or a critical since the last call."""
    count = len(_complaints)
    _complaints.clear()
    return count > 0


class Traits(dict):
    """The choices that make up a scenario. As text, they are what differences.toml matches."""

    def __init__(self, random):
        self.random = random

    def pick(self, name, choices):
        """Chooses from a list of names, or from a table of names and values."""
        self[name] = choice = self.random.choice(list(choices))
        return choices[choice] if isinstance(choices, dict) else choice

    def __str__(self):
        return " ".join(f"{name}={choice}" for name, choice in self.items())


class Timeline(list):
    """Signals and calls in their order. How many pieces a body takes is up to the library, so a run counts once."""

    def add(self, event):
        if self[-1:] != [event] or not event.endswith(("-data", "got-chunk")):
            self.append(event)

    def watch(self, emitter, names):
        for name in names.split():
            emitter.connect(name, lambda *_, name=name: self.add(name))


def run_until(condition):
    while not condition():
        GLib.MainContext.default().iteration(True)


def settle():
    """Runs whatever is ready."""
    while GLib.MainContext.default().iteration(False):
        pass


def in_thread(function):
    with ThreadPoolExecutor(1) as pool:
        future = pool.submit(function)
        future.add_done_callback(lambda _: GLib.MainContext.default().wakeup())
        run_until(future.done)
    return future.result()


def outcome(function, *arguments):
    """The result of a call, or its error in a form that does not depend on wording."""
    try:
        return function(*arguments)
    except GLib.Error as error:
        return Failure(f"{error.domain} {error.code}")
    except UnicodeDecodeError:
        return Failure("not UTF-8")


class Failure(str):
    pass


def fields(headers):
    found = []
    headers.foreach(lambda name, value: found.append([name, value]))
    return found


def chunked(body, size_line=b"%x\r\n", end=b"0\r\n\r\n"):
    pieces = filter(None, [body[:3], body[3:]])
    return b"".join(size_line % len(piece) + piece + b"\r\n" for piece in pieces) + end
