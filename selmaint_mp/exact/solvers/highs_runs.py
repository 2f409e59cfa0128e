"""The one place where HiGHS is set up and run. It needs no Pyomo, so pricing can use it too."""

import math
import os
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor
from queue import SimpleQueue
from typing import TYPE_CHECKING, NamedTuple

import highspy
import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError
from selmaint_mp.exact.solvers.solver import SolverOptions

if TYPE_CHECKING:
    from scipy.sparse import sparray

Status = highspy.HighsModelStatus

FOR_PRICING: SolverOptions = {"output_flag": False, "presolve": "off", "threads": 1}
"""For a master programme, which is solved many times from its last basis and needs no workers."""


def configured(options: SolverOptions) -> highspy.Highs:
    """Return a silent solver with the options set, or refuse one that it does not accept."""
    highs = highspy.Highs()
    highs.setOptionValue("log_to_console", False)
    for key, value in options.items():
        try:
            accepted = highs.setOptionValue(key, value) == highspy.HighsStatus.kOk
        except (TypeError, OverflowError):
            accepted = False
        if not accepted:
            raise InputError(f"solver option: HiGHS does not accept {key}={value!r}")
    return highs


class _Runner:
    """A thread that runs one solve after another, and ends once its owner is gone."""

    def __init__(self) -> None:
        self.process = os.getpid()
        self._jobs: SimpleQueue[highspy.Highs | None] = SimpleQueue()
        self._done: SimpleQueue[None] = SimpleQueue()
        threading.Thread(target=self._serve, args=(self._jobs, self._done), daemon=True).start()
        weakref.finalize(self, self._jobs.put, None).atexit = False

    @staticmethod
    def _serve(jobs: "SimpleQueue[highspy.Highs | None]", done: "SimpleQueue[None]") -> None:
        for highs in iter(jobs.get, None):
            try:
                highs.run()
            finally:
                del highs
                done.put(None)

    def run(self, highs: highspy.Highs) -> None:
        self._jobs.put(highs)
        self._done.get()


_callers = threading.local()


def run(highs: highspy.Highs, seconds: float = math.inf) -> Status:
    """Solve for at most so many more seconds.

    HiGHS keeps its workers with the thread that first ran it. They are gone after a fork, and
    their number cannot change for the user's own later run. So no run is on the caller's thread.
    A new thread takes longer than a master programme, so those with no workers share one.
    """
    highs.setOptionValue("time_limit", highs.getRunTime() + seconds)  # it counts all runs together
    if highs.getOptionValue("threads")[1] != 1:
        with ThreadPoolExecutor(1) as thread:
            thread.submit(highs.run).result()
        return highs.getModelStatus()
    runner = _callers.__dict__.pop("runner", None)  # an interrupted run does not put it back
    if runner is None or runner.process != os.getpid():
        runner = _Runner()
    runner.run(highs)
    _callers.runner = runner
    return highs.getModelStatus()


class Optimum(NamedTuple):
    """A row's dual is the change in the objective for one more on its side."""

    objective: float
    values: Floats
    duals: Floats


def linear_programme(
    costs: Floats,
    matrix: "sparray | Floats",
    sides: tuple[Floats, Floats],
    bounds: tuple[Floats, Floats],
    clock: Clock | None = None,
) -> Optimum | None:
    """Minimise with each row between its `sides`. Return None unless HiGHS finds an optimum."""
    from scipy.sparse import csr_array  # which is slow to import, and most solves do without

    highs, rows = configured(FOR_PRICING), csr_array(matrix)
    highs.addVars(len(costs), *bounds)
    highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
    highs.addRows(rows.shape[0], *sides, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    clock = clock or Clock()
    highs.cbSimplexInterrupt.subscribe(lambda event: event.interrupt(clock.expired))
    if run(highs, clock.remaining) != Status.kOptimal:
        return None
    solution = highs.getSolution()
    return Optimum(
        highs.getObjectiveValue(), np.array(solution.col_value), np.array(solution.row_dual)
    )
