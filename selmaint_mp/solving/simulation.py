"""`simulate`: Monte Carlo estimates of what a plan or a policy achieves."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError, check_number
from selmaint_mp.problems.adaptive import Adaptive
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Result, Simulation
from selmaint_mp.solving.api import solve_with
from selmaint_mp.solving.policies import Rules
from selmaint_mp.tables.cells import Row

MAX_RUNS = 100_000_000
_STATES_AT_ONCE = 20_000_000  # runs times components, which bounds the memory of a batch
_RUNS_AT_ONCE = 200_000


class _Batch(NamedTuple):
    """What is kept of some runs' samples of one quantity."""

    runs: int
    mean: float
    variance: float
    is_event: bool

    @staticmethod
    def of(samples: np.ndarray) -> "_Batch":
        is_event = samples.dtype == bool
        if not is_event and samples.min() == samples.max():  # summing them would round
            return _Batch(len(samples), float(samples[0]), 0.0, is_event)
        return _Batch(len(samples), float(samples.mean()), float(samples.var()), is_event)


def simulate(
    problem: Problem,
    plan_or_policy: object,
    *,
    runs: int = 10_000,
    seed: int = 0,
    confidence: float = 0.95,
) -> Simulation:
    """Estimate what a plan or a policy achieves, by drawing lives, states and uses at random.

    The runs do not go through `evaluate`, so the two check each other.

    Args:
        problem: The instance.
        plan_or_policy: A plan, a policy of a problem that has them, or a result that holds either.
        runs: The number of independent runs. Four times as many halve the interval.
        seed: The same seed and number of runs give the same estimates.
        confidence: The chance that each interval holds the true mean.

    Returns:
        The mean `objective` with its `standard_error` and `interval`. The table "estimates" has
        the same for each other quantity.

    Examples:
        >>> problem = sm.load("pandey-imperfect")
        >>> low, high = sm.simulate(problem, sm.solve(problem).plan, runs=100_000).interval
    """
    check_number("runs", runs, 2, MAX_RUNS, int)
    check_number("seed", seed, 0, math.inf, int)
    check_number("confidence", confidence, 0.5, 0.999999, float)
    if not isinstance(problem, Problem):
        raise InputError("simulate: needs a problem, such as sm.load returns")
    if isinstance(problem, Adaptive):
        plan_or_policy = Rules(problem, solve_with, Clock()).policy(plan_or_policy)
    elif isinstance(plan_or_policy, Result):
        plan_or_policy = plan_or_policy.plan
    rng = np.random.default_rng(seed)
    at_once = min(_RUNS_AT_ONCE, max(1, _STATES_AT_ONCE // len(problem.action_names)))
    batches: dict[str, list[_Batch]] = defaultdict(list)
    for done in range(0, runs, at_once):
        drawn = problem.sample_runs(plan_or_policy, min(at_once, runs - done), rng)
        for quantity, samples in drawn.items():
            batches[quantity].append(_Batch.of(np.asarray(samples)))
    rows = {name: _estimate(values, confidence) for name, values in batches.items()}
    objective = rows.pop("objective", None)
    notes = [] if objective else ["The objective is no mean over runs, so it has no estimate."]
    return Simulation(
        problem=problem.problem,
        objective=objective["mean"] if objective else None,
        standard_error=objective["standard_error"] if objective else None,
        interval=(objective["low"], objective["high"]) if objective else None,
        confidence=float(confidence),
        runs=int(runs),
        seed=int(seed),
        metrics={name: row["mean"] for name, row in rows.items()},
        details={"estimates": [{"quantity": name} | row for name, row in rows.items()]},
        notes=[*notes, *problem.remarks()],
    )


def _estimate(batches: Sequence[_Batch], confidence: float) -> Row:
    """Return a mean with Student's interval, or a chance with that of Clopper and Pearson.

    The latter holds even where no run failed, as is usual for a reliable system.
    """
    from scipy.special import betaincinv, stdtrit  # slow to import

    runs, first = sum(batch.runs for batch in batches), batches[0].mean
    mean = first + math.fsum(batch.runs * (batch.mean - first) for batch in batches) / runs
    squares = math.fsum(b.runs * (b.variance + (b.mean - mean) ** 2) for b in batches)
    error, tail = math.sqrt(squares / (runs - 1) / runs), (1 - confidence) / 2
    if batches[0].is_event:
        hits = round(mean * runs)
        low = betaincinv(hits, runs - hits + 1, tail) if hits else 0.0
        high = betaincinv(hits + 1, runs - hits, 1 - tail) if hits < runs else 1.0
    else:
        half_width = stdtrit(runs - 1, 1 - tail) * error
        low, high = mean - half_width, mean + half_width
    return {"mean": mean, "standard_error": error, "low": float(low), "high": float(high)}
