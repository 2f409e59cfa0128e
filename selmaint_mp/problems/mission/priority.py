"""The priority rule of Garg & Singh, section 3.2."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from selmaint_mp.errors import InputError
from selmaint_mp.problems.life_field import lives_of
from selmaint_mp.problems.rules import offer_plan_of_rule
from selmaint_mp.results import Rows
from selmaint_mp.search import Search
from selmaint_mp.spaces.ledger import Ledger

if TYPE_CHECKING:
    from selmaint_mp.problems.mission.problem import Mission

THRESHOLD = 0.65


def priority(
    search: Search, problem: Mission, threshold: float | None, age_threshold: float | None
) -> None:
    """Serve failed components first and then worn ones, the least reliable first.

    A component is worn if its reliability over the mission, as it is, falls below `threshold`
    or its age exceeds `age_threshold`. Worn components are replaced, other failed ones are
    minimally repaired, and an action that no longer fits the limits is passed over. Of the
    crews, the first that has the time does it.
    """
    table = problem.table
    threshold = THRESHOLD if threshold is None else threshold
    queue = []
    for i, c in enumerate(problem.components):
        if c.options:
            raise InputError(
                f"the priority rule needs each component's age and state, but {c.name!r} gives "
                "its options outright"
            )
        kinds = ["nothing", *(action.kind for action in problem.offered(c))]
        as_is = "nothing" if c.working else "minimal_repair"
        if as_is in kinds:
            hazard = problem.outcomes.hazard[table.start[i] + kinds.index(as_is)]
        else:
            life, age = lives_of([c]), np.array([c.age])
            hazard = np.concatenate(
                [problem.hazard(life, age, length) for length in problem.lengths]
            )
        reliability = float(np.exp(-hazard) @ problem.length_chances)
        worn = reliability < threshold or (age_threshold is not None and c.age > age_threshold)
        wanted = [k for k in (("replace", as_is) if worn else (as_is, "replace")) if k in kinds]
        if wanted[:1] not in ([], ["nothing"]):
            queue.append((c.working, reliability, i, kinds.index(wanted[0])))

    vector, ledger = np.zeros_like(table.sizes), Ledger(problem.space)
    work: Rows = []
    for working, reliability, i, action in sorted(queue):
        if (choice := ledger.add(i, action)) is not None:
            vector[i], used, name = choice, ledger.use, problem.components[i].name
            work.append(
                {
                    "step": len(work) + 1,
                    "component": name,
                    "action": problem.choice_names[name][choice],
                    "state": "working" if working else "failed",
                    "reliability_before": reliability,
                }
                | {f"total {r}": x for r, x in zip(problem.resources, used.tolist(), strict=True)}
            )
    if offer_plan_of_rule(search, problem, vector):
        search.details["work_list"] = work
