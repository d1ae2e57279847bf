"""Wraps a program's callbacks, so that they can be coroutines and so that an exception fails safely.

Each function returns what is not callable as it is, for PyGObject to refuse.
"""

import sys
from collections.abc import Callable, Coroutine
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import asyncio

Callback = Callable[..., object]

INTERNAL_ERROR = 1011  # RFC 6455, section 7.4.1


def request_handler(handler: Callback) -> Callback:
    def handle(server: object, message: Any, *rest: object) -> None:
        try:
            result = handler(server, message, *rest)
            if result is not None and isinstance(result, Coroutine):
                message.pause()
                run_beside(message, "finished", result, message.unpause, message.fail)
        except BaseException:
            message.fail()
            raise

    return handle if callable(handler) else handler


def websocket_handler(handler: Callback) -> Callback:
    def handle(server: object, message: object, path: str, connection: Any, *user_data: object) -> None:
        def fail() -> None:
            if connection.get_state().value_nick == "open":
                connection.close(INTERNAL_ERROR, None)

        result = handler(server, message, path, connection, *user_data)
        if isinstance(result, Coroutine):
            run_beside(connection, "closed", result, lambda: None, fail)

    return handle if callable(handler) else handler


def auth_filter(needs_credentials: Callback) -> Callback:
    """PyGObject turns an exception into False, which would let the request in."""

    def decide(*arguments: object) -> bool:
        try:
            return as_verdict(needs_credentials(*arguments))
        except SystemExit:
            raise  # PyGObject ends the process.
        except BaseException as error:
            report(error)
            return True

    return decide if callable(needs_credentials) else needs_credentials


def password_check(is_right: Callback) -> Callback:
    return (lambda *arguments: as_verdict(is_right(*arguments))) if callable(is_right) else is_right


def as_verdict(result: object) -> bool:
    """A coroutine counts as true, so an `async def` would accept every password."""
    if isinstance(result, Coroutine):
        result.close()
        raise TypeError("an auth domain's callback cannot be a coroutine; use AuthDomain.defer to answer later")
    return bool(result)


def run_beside(
    owner: Any, ended: str, work: Coroutine[Any, Any, object], succeed: Callable[[], None], fail: Callable[[], None]
) -> None:
    """Runs `work` as a task, which is cancelled when `owner` emits the signal `ended`."""
    from .event_loop import start_task  # Importing asyncio is slow, so only programs that need it do.

    def settle(task: "asyncio.Task[object]") -> None:
        owner.disconnect(watch)
        if task.cancelled():
            fail()
        elif error := task.exception():
            fail()
            report(error)
        else:
            succeed()

    task = start_task(work)
    watch = owner.connect(ended, lambda _: task.cancel())
    task.add_done_callback(settle)


def report(error: BaseException) -> None:
    """Prints an exception as PyGObject does for any callback."""
    sys.excepthook(type(error), error, error.__traceback__)
