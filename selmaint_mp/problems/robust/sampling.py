"""Random runs of a `robust` schedule in each scenario, with a minimal repair of each failure."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Bools, Floats
from selmaint_mp.problems.base import Samples
from selmaint_mp.reliability.distributions import WEIBULL
from selmaint_mp.reliability.lives import Law, Lives
from selmaint_mp.reliability.sampling import RemainingLife, naming
from selmaint_mp.results import Plan

if TYPE_CHECKING:
    from selmaint_mp.problems.robust.problem import Robust


def sample_runs(problem: Robust, plan: Plan, runs: int, rng: np.random.Generator) -> Samples:
    """A regret or the global criterion is no mean over runs, so neither is among the samples."""
    schedule, samples = problem.decode(problem.encode(plan)), Samples()
    for name in (scenario.name for scenario in problem.scenarios):
        drawn = _in_scenario(problem, name, schedule, runs, rng)
        samples[f"cost in {name}"], samples[f"reliability in {name}"] = drawn
    quantity = problem.objective_name
    if quantity not in ("cost", "reliability"):
        return samples
    each = np.array([samples[f"{quantity} in {name}"] for name in problem.considered])
    if problem.robustness == "expected":
        weights = np.array(
            [1 if s.probability is None else s.probability for s in problem.scenarios]
        )
        scenario = rng.choice(len(each), runs, p=weights / weights.sum())
        return {"objective": each[scenario, np.arange(runs)]} | samples
    means = each.mean(axis=1)
    return {"objective": each[means.argmax() if quantity == "cost" else means.argmin()]} | samples


def _in_scenario(
    problem: Robust, scenario: str, schedule: Plan, runs: int, rng: np.random.Generator
) -> tuple[Floats, Bools]:
    """Draw the cost, and whether nothing fails (Molaei et al. 2014, Eq. 2 to 5)."""
    periods = zip(*schedule.values(), strict=True)
    shutdowns = sum(any(action != "nothing" for action in period) for period in periods)
    cost, success = np.full(runs, shutdowns * problem.shutdown_cost), np.ones(runs, dtype=bool)
    for c in problem.components:
        law = next(entry for entry in c.scenarios if entry.name == scenario)
        maintenance, replacement, premium = c.prices(scenario)
        if problem.insurance:
            maintenance *= 1 - law.cover
            replacement += law.premium_share * premium
        effects = {  # the price, the time, and the share of the age that is left
            "nothing": (0.0, 0.0, 1.0),
            "maintain": (maintenance, c.maintenance_time, law.age_factor),
            "replace": (replacement, c.replacement_time, 0.0),
        }
        life, age = Lives.of([Law(WEIBULL, law.shape)]).take(0), c.age
        for price, duration, age_factor in map(effects.__getitem__, schedule[c.name]):
            length = problem.operating_time / problem.periods + duration
            with naming(c.name):
                failures = RemainingLife(life, age, law.intensity).count_failures(length, runs, rng)
            cost += price + c.failure_cost * failures
            success &= failures == 0
            age = age_factor * (age + length)
    return cost, success
