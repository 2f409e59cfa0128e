"""A Pyomo model together with what the solving loop must know about it."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from pyomo.core import ConcreteModel, Constraint, ConstraintList, NonNegativeIntegers, Var, VarList
from pyomo.core.expr import LinearExpression

from selmaint_mp.arrays import Floats, Ints, argleast, least, owners

SIZE = 1e4
"""What a typical objective or right-hand side is scaled to.

Solvers' tolerances are absolute, near 1e-7. At the natural scale of an unreliability they exceed
the differences between plans, and both HiGHS and SCIP then call wrong plans optimal.
"""

SMALLEST = 1e-4
"""The smallest coefficient in a linear row. HiGHS drops those below 1e-9 in whichever direction
that errs, and its presolve cuts off optima when they are near its tolerance."""

_BASE = 1e5


def linear(coefficients: Floats, variables: Sequence[Any], constant: float = 0.0) -> Any:
    used = np.flatnonzero(coefficients).tolist()
    if not used:
        return constant
    return LinearExpression(
        constant=constant,
        linear_coefs=coefficients[used].tolist(),
        linear_vars=[variables[i] for i in used],
    )


def rounded_down(coefficients: Floats, smallest: float = SMALLEST) -> Floats:
    """Replace coefficients too small for a solver by lower ones that it can handle."""
    tiny = np.abs(coefficients) < smallest
    return np.where(tiny, np.where(coefficients < 0, -smallest, 0.0), coefficients)


def _clustered(amounts: Floats) -> bool:
    """Whether many amounts differ only by about a solver's tolerance, as 1e8 and 1e8 + 1 do."""
    distinct = np.unique(amounts[amounts > 0])
    steps = np.diff(distinct) / distinct[1:]
    return bool(((steps < 1e-6) & (steps > 1e-12)).sum() > 0.05 * len(steps))


class Formulation(ABC):
    """A relaxation, with one binary set in each segment of `binaries`, that can be tightened.

    The objective is SIZE times the score over `unit`. Amounts beyond `ceiling` may be counted as
    `ceiling`, which keeps the coefficients in range and the model a relaxation.
    """

    nonlinear = False
    binaries: list[Any]
    segments: Ints

    def __init__(self, name: str, unit: float) -> None:
        self.model = ConcreteModel(name=name)
        self.model.cuts = ConstraintList(doc="Valid inequalities added while solving")
        self.model.excluded = ConstraintList(doc="Plans already evaluated in this solve")
        self.model.carry = VarList(domain=NonNegativeIntegers)
        self.unit = unit if 0 < unit < math.inf else 1.0
        self.ceiling = 1e5 * self.unit
        self.beyond = math.inf  # plans that score less than this are all in the model
        self._excluded: set[bytes] = set()

    @abstractmethod
    def build_scaled_part(self) -> None:
        """Make, or make again, whatever depends on `unit` and `ceiling`."""

    def at_most(self, amounts: Floats, cap: float) -> Any:
        """Return a well-scaled row that admits every choice whose amounts sum to at most `cap`.

        It may also admit one that is over by a hair, which evaluation then rejects.
        """
        binaries = self.binaries
        if cap < 0:
            return binaries[0] <= -1
        if cap <= 1e6 and np.array_equal(amounts, np.rint(amounts)):
            rhs = float(math.floor(cap))
        elif cap == 0:
            amounts, rhs = np.sign(amounts), 0.0
        elif _clustered(amounts):
            # Presolve takes such amounts for equal, now one way and now the other, and can lose
            # the optimum. So add them as two-digit numbers in a large base, with a carry.
            high, low = np.divmod(np.floor(np.minimum(amounts / cap, 2) * _BASE**2), _BASE)
            carry = self.model.carry.add()
            carry.setub(len(self.segments))
            self.model.cuts.add(linear(low, binaries) - _BASE * carry <= 1)
            return linear(high, binaries) + carry <= _BASE
        else:
            amounts, rhs = np.minimum(amounts, 2 * cap) / cap * SIZE, SIZE * (1 + 1e-7)
        body = linear(rounded_down(np.minimum(amounts, 2 * rhs + 1)), binaries)
        return binaries[0] <= 1 if isinstance(body, float) else body <= rhs

    def rescale(self, score: float, bound: float) -> bool:
        """Fit the scale to the best score and bound so far. Return whether the model changed."""
        if 0 < score < math.inf:
            if score * 1.01 < self.ceiling < 20 * score and self.unit > score / 20:
                return False
            self.unit, self.ceiling = score, 2 * score
        elif math.isinf(score) and bound > 0.4 * self.ceiling:
            self.unit, self.ceiling = 10 * bound, 1000 * bound
        else:
            return False
        self.build_scaled_part()
        return True

    def score(self, objective: float) -> float:
        return objective / SIZE * self.unit

    def level_per_objective(self) -> float:
        return self.unit / SIZE

    def tolerance(self, gap: float, bound: float) -> float:
        """Return the absolute gap on the objective that a relative gap on the score allows."""
        return gap * SIZE * min(max(bound / self.unit, 0.05), 1e6)

    def chosen(self) -> Ints:
        """Return the binary that is set in each segment. An unused variable has no value."""
        return argleast(-np.array([var.value or 0.0 for var in self.binaries]), self.segments)

    def rows_of(self, vector: Ints) -> Ints | None:
        """Return the binaries that a plan sets, or None if the model does not hold it."""
        return vector + self.segments[:-1]

    def vector(self) -> Ints:
        return self.chosen() - self.segments[:-1]

    def start(self, vector: Ints) -> bool:
        """Put a plan in the variables as a warm start. Return whether the model holds it."""
        rows = self.rows_of(vector)
        if rows is None or vector.tobytes() in self._excluded:
            return False
        values = np.zeros(len(self.binaries), dtype=int)
        values[rows] = 1
        for var, value in zip(self.binaries, values.tolist(), strict=True):
            if not var.fixed:
                var.set_value(value, skip_validation=True)
        return True

    def admits(self, vector: Ints) -> bool:
        """Whether the solver's plan meets constraints that the evaluator knows nothing of."""
        return True

    def tighten(self, vector: Ints) -> bool:
        """Add valid cuts that the solver's last solution breaks. Return whether there were any."""
        return False

    def exclude(self, vector: Ints) -> None:
        self._excluded.add(vector.tobytes())
        rows = self.chosen().tolist()
        self.model.excluded.add(sum(self.binaries[row] for row in rows) <= len(rows) - 1)

    def forget_exclusions(self) -> None:
        """Let back the plans that were set aside, which a later solve would know nothing of."""
        self.model.excluded.clear()
        self._excluded.clear()

    def cut_cover(self, amounts: Floats) -> None:
        """Rule out the last solution, which broke a limit, and all that use as much everywhere."""
        own = amounts[self.chosen()]
        matters = own > least(amounts, self.segments)
        owner = owners(self.segments)
        cover = matters[owner] & (amounts >= own[owner])
        if cover.any():
            self.model.cuts.add(linear(cover.astype(float), self.binaries) <= matters.sum() - 1)
        else:
            self.model.cuts.add(self.binaries[0] <= -1)

    def size(self) -> dict[str, int]:
        count = self.model.component_data_objects
        return {
            "variables": sum(1 for _ in count(Var)),
            "constraints": sum(1 for _ in count(Constraint, active=True)),
        }
