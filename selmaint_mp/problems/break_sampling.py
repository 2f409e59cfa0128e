"""Random runs of a single break: the mission's length, the uses, and the crews' work."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.features.crews.evaluation import choice_name
from selmaint_mp.features.crews.fields import TIME, Crew
from selmaint_mp.problems.base import Samples
from selmaint_mp.results import Plan
from selmaint_mp.rounding import cap

if TYPE_CHECKING:
    from selmaint_mp.problems.single_break import SingleBreak


def sample_break(problem: SingleBreak, plan: Plan, runs: int, rng: np.random.Generator) -> Samples:
    """Draw whether the mission succeeds, each use, and whether each random limit is kept."""
    actions, choices = problem.actions_in(plan), problem.decode(problem.encode(plan))
    names = problem.action_names
    chosen = np.array([names[component].index(action) for component, action in actions.items()])
    options = chosen + problem.table.start[:-1]
    jobs = {
        crew.name: np.array([choices[c] == choice_name(actions[c], crew.name) for c in names])
        for crew in problem.crews or ()
    }
    means = dict(zip(problem.resources, problem.table.use[options].T, strict=True))

    def drawn_use(resource: str, whose: np.ndarray) -> Floats:
        """The uses are independent and normal, so their sum is one normal draw."""
        variances = problem.variances.get(resource, np.zeros(len(problem.table.use)))[options]
        mean, variance = math.fsum(means[resource][whose]), math.fsum(variances[whose])
        return rng.normal(mean, math.sqrt(variance), runs)

    unassigned = ~np.any([np.zeros(len(names), dtype=bool), *jobs.values()], axis=0)
    by_crew = {crew: {r: drawn_use(r, done) for r in means} for crew, done in jobs.items()}
    use = {
        r: drawn_use(r, unassigned) + sum(finished[r] for finished in by_crew.values())
        for r in means
    }
    for setup in problem.setups or ():
        if any(actions[component] != "nothing" for component in setup.components):
            use |= {resource: use[resource] + amount for resource, amount in setup.use.items()}
    for crew in problem.crews or ():
        if jobs[crew.name].any():
            for resource, amount in _pay(crew, math.fsum(means[TIME][jobs[crew.name]])).items():
                use[resource] = use[resource] + amount

    samples = {"reliability": problem.sample_success(chosen, runs, rng)} | use
    for resource in problem.variances:
        if (limit := problem.limits.get(resource)) is not None:
            available = rng.normal(cap(limit), math.sqrt(problem.limit_variance(resource)), runs)
            samples.setdefault(f"{resource}_chance", use[resource] <= available)
    if problem.crews and TIME in problem.variances:
        in_time = [crew.pace * by_crew[crew.name][TIME] <= cap(crew.time) for crew in problem.crews]
        samples.setdefault("crews_chance", np.all(in_time, axis=0))
    return {"objective": samples[problem.objective_name]} | samples


def _pay(crew: Crew, mean_time: float) -> dict[str, float]:
    """Return what a working crew is due. It is paid for its mean work."""
    return {
        resource: crew.hire.get(resource, 0.0)
        + crew.rate.get(resource, 0.0) * crew.pace * mean_time
        for resource in (*crew.hire, *crew.rate)
    }
