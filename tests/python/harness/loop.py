"""Waits for events while the thread's main context runs."""

import threading
from concurrent.futures import Future

from .library import GLib

TIMEOUT = 30
"""Seconds after which a wait fails. Generous, because only a failing test waits so long."""


def run_until(condition, timeout=TIMEOUT):
    """Iterates the thread-default context until `condition()` is true, and returns its value."""
    context = GLib.MainContext.ref_thread_default()
    expired = []
    deadline = GLib.timeout_source_new(int(timeout * 1000))
    deadline.set_callback(lambda *_: expired.append(True))
    deadline.attach(context)
    try:
        while not (value := condition()):
            if expired:
                raise TimeoutError(f"still waiting after {timeout} s")
            context.iteration(True)
        return value
    finally:
        deadline.destroy()


def wait_for_result(start, *arguments):
    """Calls `start(*arguments, callback)`, and returns the Gio.AsyncResult that the callback gets."""
    results = []
    start(*arguments, lambda _source, result, *_: results.append(result))
    return run_until(lambda: results)[0]


def wait_for_signal(emitter, name):
    """Returns the arguments of the signal's next emission, without the emitter."""
    emissions = []
    handler = emitter.connect(name, lambda _emitter, *arguments: emissions.append(arguments))
    try:
        return run_until(lambda: emissions)[0]
    finally:
        emitter.disconnect(handler)


def in_thread(function, *arguments, timeout=TIMEOUT):
    """Calls a blocking function on another thread while this thread's context runs."""
    context = GLib.MainContext.ref_thread_default()
    future = Future()
    future.add_done_callback(lambda _: context.wakeup())
    threading.Thread(target=settle, args=(future, function, *arguments), daemon=True).start()
    run_until(future.done, timeout)
    return future.result()


def settle(future, function, *arguments):
    """Gives `future` the outcome of a call."""
    try:
        future.set_result(function(*arguments))
    except BaseException as error:
        future.set_exception(error)
