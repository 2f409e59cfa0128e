"""Running jobs on local processes or on Dask. A job that fails or kills its worker ends alone."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import TYPE_CHECKING

from selmaint_mp.errors import InputError
from selmaint_mp.experiments.entrants import Entrant
from selmaint_mp.extras import require
from selmaint_mp.io.instances import load
from selmaint_mp.problems import registry
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.origins import Origin
from selmaint_mp.untyped import Json, Raw
from selmaint_mp.version import versions

if TYPE_CHECKING:
    from distributed import Client


@dataclass(frozen=True)
class Shipped:
    """An instance on its way to a worker, which may not know a user's own problem yet."""

    data: Raw
    origin: Origin | None

    @staticmethod
    def of(problem: Problem) -> "Shipped":
        return Shipped(problem.to_dict(), registry.origin_for_workers(problem))

    def load(self) -> Problem:
        if self.origin:
            registry.adopt(self.data["problem"], self.origin)
        return load(self.data)


Job = tuple[str, Shipped, Entrant, int | None]
"""A key, an instance, the method and the seed."""

Outcome = tuple[str, dict[str, Json]]

_DIED = {"error": "the worker died"}
_ONE_AT_A_TIME = threading.Lock()  # runs in one process would slow each other and spoil the times


def run_job(instance: Shipped, entrant: Entrant, seed: int | None) -> dict[str, Json]:
    try:
        with _ONE_AT_A_TIME:
            outcome = {"result": entrant.run(instance.load(), seed).to_dict()}
    except (Exception, SystemExit) as error:
        return {"error": f"{type(error).__name__}: {error}", "versions": versions()}
    return outcome | {"versions": versions()}


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and end with it however it ends."""
    with suppress(AttributeError):
        os.setpgrp()
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        parent = multiprocessing.parent_process()
        assert parent is not None
        parent.join()
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _pool() -> ProcessPoolExecutor:
    # A fork is unsafe here, since the pools that are already running have threads.
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _follow_parent)


def locally(jobs: Iterable[Job], workers: int) -> Generator[Outcome, None, None]:
    """Each worker has a pool of its own, since one death breaks a whole pool."""
    waiting = iter(jobs)
    running: dict[Future[dict[str, Json]], tuple[str, ProcessPoolExecutor]] = {}
    pools = []

    def start(pool: ProcessPoolExecutor | None) -> None:
        for key, *arguments in islice(waiting, 1):
            if pool is None:
                pools.append(pool := _pool())
            running[pool.submit(run_job, *arguments)] = (key, pool)  # type: ignore[arg-type]

    try:
        for _ in range(workers):
            start(None)
        while running:
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                key, pool = running.pop(future)
                died = future.exception() is not None
                yield key, _DIED if died else future.result()
                start(None if died else pool)
    finally:
        # An idle worker must end by itself, or the semaphore that Pyomo holds is leaked.
        for _, pool in running.values():
            for process in list((pool._processes or {}).values()):
                process.kill()
        for pool in pools:
            pool.shutdown(cancel_futures=True)


def on_dask(jobs: Iterable[Job], address: str) -> Generator[Outcome, None, None]:
    distributed = require("distributed", "cluster")
    try:
        client = distributed.Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"scheduler: cannot reach {address}: {error}") from None
    with client:
        suspects: list[Job] = []
        for job, outcome in _submitted(client, jobs, 4 * max(8, len(client.nthreads()))):
            if outcome is _DIED:
                suspects.append(job)
            else:
                yield job[0], outcome
        # Dask blames every job that a dead worker held, so try each of them alone.
        yield from ((job[0], outcome) for job, outcome in _submitted(client, suspects, 1))


def _submitted(
    client: "Client", jobs: Iterable[Job], at_once: int
) -> Iterator[tuple[Job, dict[str, Json]]]:
    from distributed import KilledWorker, as_completed

    waiting, running, finished = iter(jobs), {}, as_completed(loop=client.loop)

    def start(count: int) -> None:
        for job in islice(waiting, count):
            future = client.submit(run_job, *job[1:], pure=False)
            running[future.key] = job
            finished.add(future)

    start(at_once)
    for future in finished:
        try:
            outcome = future.result()
        except KilledWorker:
            outcome = _DIED
        except Exception as error:
            if future.status != "error":
                raise InputError(
                    "scheduler: the connection was lost; run again to resume"
                ) from None
            outcome = {"error": f"{type(error).__name__}: {error}"}
        yield running.pop(future.key), outcome
        start(1)
