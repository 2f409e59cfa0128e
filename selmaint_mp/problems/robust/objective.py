"""The objectives and robustness measures of `robust`, as one criterion over the scenarios."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from selmaint_mp.errors import InputError
from selmaint_mp.spaces.criterion import Criterion, Row, Term

if TYPE_CHECKING:
    from selmaint_mp.problems.robust.problem import Robust


def _row(problem: Robust, s: int, side: int) -> Row:
    """Return a scenario's objective or regret, with one side of each reference's span."""
    name, loss = problem.considered[s], s + len(problem.considered)
    alone = problem.spans["own optimum", name][side] if problem.by_regret else 0.0
    if problem.objective == "max_reliability":
        if not problem.by_regret and problem.robustness != "expected":
            return Row((Term(loss),))
        share = Row((Term(loss, origin=alone, saturates=True),))
        return share.times(math.exp(-alone)) if problem.robustness == "deviation" else share
    row = Row((Term(s),), alone)
    if problem.objective == "global_criterion":  # Eq. 10
        cheapest, safest = (
            problem.spans[f"ideal {x}", name][side] for x in ("cost", "reliability")
        )
        _require_above_zero(cheapest, side, f"the ideal cost in {name!r}")
        terms = (
            Term(s, problem.weights.cost, cheapest, max(cheapest, 1e-20), problem.exponent),
            Term(loss, problem.weights.reliability, safest, 1.0, problem.exponent, True),
        )
        row = Row(terms, alone).times(1)
    if problem.robustness != "relative":
        return row
    _require_above_zero(alone, side, f"the optimum of {name!r}")
    return row.times(1 / max(alone, 1e-20))


def _require_above_zero(value: float, side: int, what: str) -> None:
    if side and value < 1e-20:
        raise InputError(f"objective: {what} is 0, so nothing can be measured relative to it")


def criterion(problem: Robust, side: int) -> Criterion:
    """Return the objective, with each reference at its least (side 0) or its most (side 1)."""
    rows = [_row(problem, s, side) for s in range(len(problem.considered))]
    if problem.robustness != "expected":
        return Criterion(rows)
    chances = [1.0 if s.probability is None else s.probability for s in problem.scenarios]
    weighted = [row.times(p / math.fsum(chances)) for row, p in zip(rows, chances, strict=True)]
    terms = tuple(term for row in weighted for term in row.terms)
    return Criterion([Row(terms)], problem.objective == "max_reliability")
