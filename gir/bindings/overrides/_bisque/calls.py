"""Awaiting gio's asynchronous calls, on any PyGObject."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from gi.repository import Gio

if TYPE_CHECKING:
    import asyncio


def call_async(start: Callable[..., object], *arguments: Any) -> "asyncio.Future[Any]":
    """Calls a method such as `stream.read_bytes_async`, and gives a future of what its `_finish` returns.

    Leave out the cancellable and the callback. Cancelling the future cancels the call.
    """
    import asyncio

    future = asyncio.get_running_loop().create_future()
    cancellable = Gio.Cancellable()
    finish = start.__name__.removesuffix("_async") + "_finish"

    def settle(source: object, result: Gio.AsyncResult, *_: object) -> None:
        try:
            value = getattr(source, finish)(result)
        except Exception as error:
            if not future.cancelled():
                future.set_exception(error)
        else:
            if not future.cancelled():
                future.set_result(value)

    start(*arguments, cancellable=cancellable, callback=settle)
    future.add_done_callback(lambda _: cancellable.cancel() if future.cancelled() else None)
    return future
