"""The best values of a user's variables at a plan, which a certificate stores beside it."""

import math
from collections.abc import Mapping
from contextlib import suppress

import highspy
import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.rules import ALLOWANCE, ALWAYS, Rules
from selmaint_mp.exact.solvers import highs_runs

_EXACTLY = {"mip_rel_gap": 0.0, "mip_abs_gap": 0.0, "primal_feasibility_tolerance": 1e-10}
_REFINEMENTS, _REACH = 4, 1e4  # each moves a value by at most this multiple of the worst breach
_MOST_PROGRAMMES = 2_000  # so that hopeless logic ends in a message


class _Programme:
    """The rules at a plan. A conditional row counts only once its switch is fixed at 1."""

    def __init__(self, rules: Rules, vector: Ints) -> None:
        self.rules, self.weights = rules, rules.weights["variable"]
        totals, self.sizes = rules.totals(vector, np.zeros(len(rules.variables)))
        self.room = np.append(math.inf, rules.sides[1:] - totals[1:])
        self.costs = self.weights[[0]].toarray()[0]

    def broken(self, values: Floats) -> Ints:
        """Return the rows that some values break."""
        allowed = self.room + ALLOWANCE * (self.sizes + abs(self.weights) @ np.abs(values))
        applies = np.append(values, 1)[self.rules.switch] == 1
        return np.flatnonzero(applies & (self.weights @ values > allowed))

    def best(self, lower: Floats, upper: Floats) -> Floats | None:
        rows = (np.append(lower, 1)[self.rules.switch] == 1) & (self.room < math.inf)
        values, integer = self._optimum(rows, lower, upper), self.rules.integer
        if values is not None and integer.any():  # with those exact, the others are found again
            lower, upper = (np.where(integer, np.rint(values), end) for end in (lower, upper))
            values = self._optimum(rows, lower, upper)
        return None if values is None else self._refined(values, rows, lower, upper)

    def _refined(self, values: Floats, rows: Bools, lower: Floats, upper: Floats) -> Floats:
        """Mend what the solver's absolute tolerances leave broken (iterative refinement)."""
        weights = self.weights[rows]
        for _ in range(_REFINEMENTS):
            sizes = self.sizes[rows] + abs(weights) @ np.abs(values)
            left = self.room[rows] + ALLOWANCE / 2 * sizes - weights @ values
            if (left >= -ALLOWANCE / 4 * sizes).all():
                break
            unit = -left.min()
            low, high = (
                np.clip(end - values, -_REACH * unit, _REACH * unit) for end in (lower, upper)
            )
            sides = np.full(len(left), -np.inf), np.minimum(left, _REACH**2 * unit) / unit
            step = highs_runs.linear_programme(
                0 * values, weights, sides, (low / unit, high / unit)
            )
            if step is None:
                break
            values = np.clip(values + unit * step.values, lower, upper)
        return values

    def _optimum(self, rows: Bools, lower: Floats, upper: Floats) -> Floats | None:
        integer = self.rules.integer & (lower < upper)
        room = (self.room + ALLOWANCE / 2 * self.sizes)[rows]
        if np.isinf(room).any():
            return None
        scale = 1 / np.where(self.sizes > 0, np.minimum(self.sizes, 1), 1)[rows]
        matrix = sparse.csr_array(sparse.diags_array(scale) @ self.weights[rows])
        highs = highs_runs.configured({**highs_runs.FOR_PRICING, **_EXACTLY, "presolve": "on"})
        every = np.arange(len(lower), dtype=np.int32)
        highs.addVars(len(lower), lower, upper)
        highs.changeColsCost(len(lower), every, self.costs / (np.abs(self.costs).max() or 1))
        highs.changeColsIntegrality(len(lower), every, integer.astype(np.uint8))
        entries = matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
        highs.addRows(len(room), np.full(len(room), -np.inf), room * scale, *entries)
        if highs_runs.run(highs) != highspy.HighsModelStatus.kOptimal:
            return None
        return np.clip(highs.getSolution().col_value, lower, upper)


def _by_branching(programme: _Programme) -> Floats | None:
    rules, best, least = programme.rules, None, math.inf
    upper, settled = rules.upper.copy(), np.diff(programme.weights.indptr) == 0
    hopeless = settled & (programme.room + ALLOWANCE * programme.sizes < 0)
    upper[rules.switch[hopeless & (rules.switch != ALWAYS)]] = 0
    waiting = [(rules.lower, upper)]
    for _ in range(_MOST_PROGRAMMES):
        if not waiting:
            break
        lower, upper = waiting.pop()
        values = programme.best(lower, upper) if (lower <= upper).all() else None
        if values is None or programme.costs @ values >= least:
            continue
        broken = rules.switch[programme.broken(values)].tolist()
        switches = [k for k in broken if k != ALWAYS and not lower[k]]
        if not switches:
            best, least = values, programme.costs @ values
            continue
        is_it = np.arange(len(lower)) == switches[0]
        waiting += [(lower, np.where(is_it, 0, upper)), (np.where(is_it, 1, lower), upper)]
    return best


def best_values(rules: Rules, vector: Ints, known: Mapping[str, float | None]) -> dict[str, float]:
    """Return values that meet the rules at a plan: the `known` ones if they do, or the best."""
    names = [variable.name for variable in rules.variables]
    values = {name: value for name in names if (value := known.get(name)) is not None}
    with suppress(Unproved):
        rules.score(vector, values)
        return values
    found = _by_branching(_Programme(rules, vector)) if names else np.zeros(0)
    if found is None:
        raise Unproved("no values of the model's variables meet its rules at the plan")
    return dict(zip(names, (found + 0.0).tolist(), strict=True))
