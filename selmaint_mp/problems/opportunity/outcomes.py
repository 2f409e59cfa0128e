"""The cost, time and risk of each option of an `opportunity` instance."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Floats, offsets
from selmaint_mp.errors import TooLargeError
from selmaint_mp.problems.opportunity.components import Component
from selmaint_mp.reliability.renewal import simulated_failures

if TYPE_CHECKING:
    from selmaint_mp.problems.opportunity.problem import Opportunity

COSTS = ("lost_production", "labour", "parts", "lost_life", "future_failures", "future_rejects")


@dataclass(frozen=True)
class Outcomes:
    """One row for each option."""

    costs: Floats
    time: Floats
    age: Floats
    hazard: Floats
    downtime: Floats
    downtime_error: Floats


def restored_share(problem: Opportunity, c: Component, action: str) -> float:
    """Return the share of the effective age that an action takes away."""
    if action != "repair":
        return float(action == "replace")
    return (problem.restoration or 0.0) if c.restoration is None else c.restoration


def _failure_costs(problem: Opportunity) -> Floats:
    """Return each component's cost of a failure without its rejects, and that of those."""
    rejects = problem.quality.cost(problem.production_rate) if problem.quality else 0.0
    hourly, rows = problem.production_rate * problem.profit + problem.labour_cost, []
    for c in problem.components:
        (time, parts), spoilt = c.needs(c.corrective), rejects * c.affects_quality
        whole = time * hourly + parts + spoilt if c.failure_cost is None else c.failure_cost
        rows.append((whole - min(spoilt, whole), min(spoilt, whole)))
    return np.array(rows)


def outcomes(problem: Opportunity) -> Outcomes:
    pairs = [(c, action) for c in problem.components for action in problem.action_names[c.name]]
    before, restored, time, parts, discarded, corrective_time = np.array(
        [
            (c.age, restored_share(problem, c, a), *c.needs(a), a == "replace" and not c.down,
             c.needs(c.corrective)[0])
            for c, a in pairs
        ]
    ).T  # fmt: skip
    age, sizes = before * (1 - restored), [len(names) for names in problem.action_names.values()]
    lives = problem.lives.take(np.repeat(np.arange(len(sizes)), sizes))
    hazard = np.minimum(lives.mission_hazard(age, problem.mission_length), 1e12)
    life = lives.mean_residual_life(np.stack((before, 0 * before)))
    life[:, discarded == 0] = 1  # not needed, and it may be infinite
    costs = np.column_stack(
        (
            time * problem.production_rate * problem.profit,
            time * problem.labour_cost,
            parts,
            discarded * parts * life[0] / life[1],  # Eq. 2; a failed part has no life to lose
            np.repeat(_failure_costs(problem), sizes, axis=0) * -np.expm1(-hazard)[:, None],
        )
    )
    failures, error = hazard, 0 * hazard
    if problem.downtime == "simulated":
        failures, error = _simulated(problem, np.split(age, offsets(sizes)[1:-1]))
    downtime, error = failures * corrective_time, error * corrective_time
    return Outcomes(costs, time, age, hazard, downtime, error)


def _simulated(problem: Opportunity, ages: list[Floats]) -> Floats:
    found, runs = [], problem.simulation.runs
    for i, (c, age_after) in enumerate(zip(problem.components, ages, strict=True)):
        rng = np.random.default_rng((problem.simulation.seed, i))
        physics = (
            problem.mission_length,
            problem.lives.take(i),
            restored_share(problem, c, c.corrective),
        )
        try:
            found.append(simulated_failures(age_after, *physics, runs, rng))
        except TooLargeError as error:
            raise TooLargeError(f"downtime: {c.name!r} {error}") from None
    return np.hstack(found)
