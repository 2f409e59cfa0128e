"""One deadline and one budget of evaluations for a whole solve. Ctrl-C ends it now."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field


class Stopped(Exception):
    """Time ran out or the user interrupted. Whoever owns the clock catches it."""


class Spent(Stopped):
    """The budget of evaluations is used up."""


@dataclass
class _Shared:
    started: float = field(default_factory=time.perf_counter)
    evaluations: int = 0
    interrupted: bool = False


class Clock:
    """A deadline and a budget. Portions share their origin, their count and their interruption."""

    def __init__(self, seconds: float | None = None) -> None:
        self._shared = _Shared()
        self._deadline = math.inf if seconds is None else self._shared.started + seconds
        self._last_evaluation = math.inf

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

    @property
    def evaluations(self) -> int:
        return self._shared.evaluations

    @property
    def evaluations_left(self) -> float:
        return max(0, self._last_evaluation - self.evaluations)

    def start_counting(self, budget: int | None) -> None:
        """Count evaluations from 0, and allow no more than the budget."""
        self._shared.evaluations = 0
        self._last_evaluation = math.inf if budget is None else budget

    def spend(self, wanted: int) -> int:
        """Count as many of the wanted evaluations as the budget allows, and return that number."""
        allowed = int(min(wanted, self.evaluations_left))
        self._shared.evaluations += allowed
        return allowed

    def check_time(self) -> None:
        if self.expired:
            raise Stopped

    def check(self) -> None:
        self.check_time()
        if not self.evaluations_left:
            raise Spent

    def portion(self, share: float, at_most: float = math.inf) -> Clock:
        """Return a clock that ends after a share of the remaining time and evaluations."""
        part = Clock()
        part._shared = self._shared
        part._deadline = time.perf_counter() + min(share * self.remaining, at_most)
        if math.isfinite(self.evaluations_left):
            part._last_evaluation = self.evaluations + math.ceil(share * self.evaluations_left)
        return part

    def interrupt(self) -> None:
        self._shared.interrupted = True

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
