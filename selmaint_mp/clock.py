"""One deadline for a whole solve, which Ctrl-C brings forward to now."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


class Stopped(Exception):
    """Time ran out or the user interrupted. Whoever owns the clock catches it."""


@dataclass
class _Shared:
    started: float = field(default_factory=time.perf_counter)
    interrupted: bool = False
    cancel: Callable[[], None] | None = None


class Clock:
    """A deadline. Clocks made by `portion` share their origin and their interruption."""

    def __init__(self, seconds: float | None = None) -> None:
        self._shared = _Shared()
        self._deadline = math.inf if seconds is None else self._shared.started + seconds

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._shared.started

    @property
    def interrupted(self) -> bool:
        return self._shared.interrupted

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self._deadline - time.perf_counter())

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    def check(self) -> None:
        if self.expired:
            raise Stopped

    def portion(self, share: float, at_most: float = math.inf) -> Clock:
        """Return a clock that ends after a share of the remaining time."""
        part = Clock()
        part._shared = self._shared
        part._deadline = time.perf_counter() + min(share * self.remaining, at_most)
        return part

    def interrupt(self) -> None:
        self._shared.interrupted = True
        if self._shared.cancel:
            self._shared.cancel()

    @contextmanager
    def cancelling(self, cancel: Callable[[], None]) -> Iterator[None]:
        """Call `cancel` if an interruption comes during the block."""
        self._shared.cancel = cancel
        try:
            yield
        finally:
            self._shared.cancel = None

    @contextmanager
    def catching_ctrl_c(self) -> Iterator[None]:
        """Turn the first Ctrl-C into an expired clock. A second one raises as usual."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return

        def handle(*_: object) -> None:
            if self.interrupted:
                raise KeyboardInterrupt
            self.interrupt()

        previous = signal.signal(signal.SIGINT, handle)
        try:
            yield
        finally:
            signal.signal(signal.SIGINT, signal.SIG_DFL if previous is None else previous)
