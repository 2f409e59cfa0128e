"""Running a solver apart from the caller, who then keeps the deadline whatever the solver does.

Where it is safe the solver gets a forked process, which inherits the model at no cost and can be
killed. Elsewhere it gets a thread, which can only be left behind to end by itself.
"""

import gc
import os
import signal
import sys
import tempfile
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing.connection import Connection, Pipe
from queue import Empty, SimpleQueue
from typing import NoReturn

from selmaint_mp.exact.solvers.messages import Answer, Driver, Request

GRACE = 0.75
"""Seconds for a solver to hand in its answer, of the 2 by which a solve may overrun its limit."""

POLL = 0.05  # seconds between looks at the clock


@dataclass(frozen=True)
class _End:
    """A driver's last message."""

    result: Answer | BaseException


_Message = Answer | _End


def can_fork() -> bool:
    """Whether a fork is safe: OpenBLAS hangs in one if another thread is computing.

    Daemon threads, such as a notebook's or a progress bar's, are taken to do no such work.
    """
    working = [thread for thread in threading.enumerate() if not thread.daemon]
    return sys.platform == "linux" and working == [threading.current_thread()]


def in_thread(driver: Driver, request: Request) -> Answer:
    """Run a driver in a new thread. It must release the interpreter lock while it solves."""
    messages: SimpleQueue[_Message] = SimpleQueue()

    def receive() -> _Message | None:
        with suppress(Empty):
            return messages.get(timeout=POLL)
        return None

    # No daemon: a solver that is still at work when the interpreter ends would crash it.
    thread = threading.Thread(target=_drive, args=(driver, request, messages.put), daemon=False)
    thread.start()
    try:
        return _await_answer(request, receive, request.stop.set)
    finally:
        request.stop.set()
        thread.join(POLL)


def in_process(driver: Driver, request: Request) -> Answer:
    """Run a driver in a forked process. Its output, its files and its own children end with it."""
    ours, theirs = Pipe()

    def receive() -> _Message | None:
        try:
            return ours.recv() if ours.poll(POLL) else None
        except (EOFError, OSError):
            warnings.warn("The solver's process died; was it short of memory?", stacklevel=1)
            return _End(Answer())

    def stop() -> None:
        with suppress(OSError):
            ours.send(None)

    with ours, tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)  # about threads; see `can_fork`
            child = os.fork()
        if child == 0:
            ours.close()
            _serve(driver, request, theirs, folder)
        try:
            theirs.close()
            return _await_answer(request, receive, stop)
        finally:
            for kill in (os.kill, os.killpg):
                with suppress(ProcessLookupError):
                    kill(child, signal.SIGKILL)
            with suppress(ChildProcessError):
                os.waitpid(child, 0)


def _await_answer(
    request: Request, receive: Callable[[], _Message | None], stop: Callable[[], None]
) -> Answer:
    """Return the driver's answer, or its latest report if it does not stop when it is told to."""
    latest, give_up = Answer(), None
    while give_up is None or time.monotonic() < give_up:
        message = receive()
        if isinstance(message, _End):
            if isinstance(message.result, BaseException):
                raise message.result
            # A solver that ends by itself has the last word: it may have met numerical trouble.
            return message.result.after(latest) if request.stopped else message.result
        if message is not None:
            latest = message.after(latest)
        if give_up is None and request.clock.expired:
            stop()
            give_up = time.monotonic() + GRACE
    return latest


def _drive(driver: Driver, request: Request, send: Callable[[_Message], None]) -> None:
    try:
        send(_End(driver(request, send)))
    except BaseException as error:
        error.add_note("".join(traceback.format_tb(error.__traceback__)))  # a pipe drops it
        send(_End(error))


def _serve(driver: Driver, request: Request, parent: Connection, folder: str) -> NoReturn:
    """Be the forked process. It must never return into the caller's code."""

    def obey() -> None:
        with suppress(EOFError, OSError):
            parent.recv()
            request.stop.set()
            parent.recv()
        os.killpg(os.getpid(), signal.SIGKILL)  # the parent has gone

    try:
        gc.disable()  # a collection would copy every page that is shared with the parent
        os.setpgrp()  # so that Ctrl-C reaches only the parent
        tempfile.tempdir = folder
        nowhere = os.open(os.devnull, os.O_RDWR)
        for descriptor in (0, 1, 2):
            os.dup2(nowhere, descriptor)
        sys.stdout = sys.stderr = os.fdopen(nowhere, "w")
        threading.Thread(target=obey, daemon=True).start()
        _drive(driver, request, parent.send)
    finally:
        os._exit(0)
