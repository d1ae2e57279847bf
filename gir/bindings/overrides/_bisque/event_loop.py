"""An asyncio event loop that a GLib main context drives, for programs that run no loop of their own."""

import asyncio
import heapq
import math
import selectors
import threading
from collections.abc import Callable, Coroutine
from typing import Any

from gi.repository import GLib

_thread = threading.local()
# asyncio holds its tasks weakly.
_tasks: set[asyncio.Task[object]] = set()


class GuestLoop(asyncio.SelectorEventLoop):
    """Runs one turn whenever the main context finds a callback due or a descriptor ready."""

    def __init__(self, context: GLib.MainContext) -> None:
        selector = selectors.EpollSelector()
        # PyGObject 3.50 looks for this name before it lets a gio call be awaited.
        self._context = context
        self.has_callbacks = False
        self.deadlines: list[asyncio.TimerHandle] = []
        self.sweep_at = 0
        super().__init__(selector)
        self.source = LoopSource()
        self.source.loop = self
        self.source.descriptor = GLib.PollFD(selector.fileno(), GLib.IOCondition.IN)
        self.source.add_poll(self.source.descriptor)
        self.source.attach(context)

    def call_soon(self, *arguments: Any, **keywords: Any) -> asyncio.Handle:  # type: ignore[override]
        self.has_callbacks = True
        return super().call_soon(*arguments, **keywords)

    def call_at(self, *arguments: Any, **keywords: Any) -> asyncio.TimerHandle:  # type: ignore[override]
        timer = super().call_at(*arguments, **keywords)
        heapq.heappush(self.deadlines, timer)
        # Most time-outs are cancelled long before they are due.
        if len(self.deadlines) > self.sweep_at:
            self.deadlines = sorted(timer for timer in self.deadlines if not timer.cancelled())
            self.sweep_at = 2 * len(self.deadlines) + 100
        return timer

    def milliseconds_to_wait(self) -> int:
        """-1 is for ever."""
        if self.has_callbacks:
            return 0
        if not self.deadlines:
            return -1
        return math.ceil(1000 * min(max(self.deadlines[0].when() - self.time(), 0), 3600))

    def turn(self) -> None:
        self.has_callbacks = False
        now = self.time()
        while self.deadlines and self.deadlines[0].when() <= now:
            heapq.heappop(self.deadlines)
        # A loop that is stopped before it starts polls once, without waiting.
        self.stop()
        self.run_forever()


class LoopSource(GLib.Source):
    loop: GuestLoop
    descriptor: GLib.PollFD

    def prepare(self) -> tuple[bool, int]:
        wait = self.loop.milliseconds_to_wait()
        return wait == 0, wait

    def check(self) -> bool:
        return bool(self.descriptor.revents) or self.loop.milliseconds_to_wait() == 0

    def dispatch(self, _callback: Callable[..., object] | None, _arguments: object) -> bool:
        self.loop.turn()
        return True


def start_task(work: Coroutine[Any, Any, object]) -> asyncio.Task[object]:
    """Starts `work` on the running asyncio loop, or else on the thread-default main context."""
    try:
        loop = asyncio.get_running_loop()
    except RuntimeError:
        loop = guest_loop()
    task = loop.create_task(work)
    _tasks.add(task)
    task.add_done_callback(_tasks.discard)
    return task


def guest_loop() -> GuestLoop:
    context = GLib.MainContext.ref_thread_default()
    loops: list[GuestLoop] = vars(_thread).setdefault("loops", [])
    for loop in loops:
        if loop._context == context:
            return loop
    loops.append(GuestLoop(context))
    return loops[-1]
