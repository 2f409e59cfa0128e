"""Keeping the warnings of SCIP's simplex code off standard error, where no setting stops them."""

import os
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_CHATTER = re.compile(rb"Cannot set \w+ tolerance to small value|^\[\w+\.c(pp)?:\d+\] ERROR")
_STDERR = 2
_DRAIN_SECONDS = 0.1  # a program that was started meanwhile may keep the pipe open for ever


class _Filter:
    """Passes standard error through a pipe for as long as any thread asks for it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if not self._users:
                self._start()
            self._users += 1
        try:
            yield
        finally:
            with self._lock:
                self._users -= 1
                if not self._users:
                    self._end()

    def _start(self) -> None:
        self._original = os.dup(_STDERR)
        source, sink = os.pipe()
        arguments = (source, os.dup(_STDERR))
        self._copier = threading.Thread(target=_copy, args=arguments, daemon=True)
        self._copier.start()
        os.dup2(sink, _STDERR)
        os.close(sink)

    def _end(self) -> None:
        os.dup2(self._original, _STDERR)
        os.close(self._original)
        self._copier.join(_DRAIN_SECONDS)


def _copy(source: int, target: int) -> None:
    with open(source, "rb") as lines, open(target, "wb", buffering=0) as out:
        for line in lines:
            if not _CHATTER.search(line):
                with suppress(OSError):
                    out.write(line)


without_chatter = _Filter()
