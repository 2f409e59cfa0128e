"""Handing any reference model to a solver, safely and without changing it.

The model is read into a `Program`. For each solve, that is scaled to the best plan so far and
rounded towards a relaxation. Cuts and exclusions are added to the program alone. Nothing here
knows a formulation.
"""

import math
from collections.abc import Iterator

import numpy as np
from pyomo.core import Constraint, Var

from selmaint_mp.arrays import Floats, Ints, argleast, offsets
from selmaint_mp.clock import Clock
from selmaint_mp.exact.solvers import adapter, completion
from selmaint_mp.exact.solvers.covers import covers
from selmaint_mp.exact.solvers.flatten import Flattener
from selmaint_mp.exact.solvers.knapsack_rows import SIZE
from selmaint_mp.exact.solvers.logic import add_rules
from selmaint_mp.exact.solvers.program import LinearRow, Program, total
from selmaint_mp.exact.solvers.scaling import Scaled
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.models.edited_space import EditedSpace
from selmaint_mp.models.pieces import Model, reference_of
from selmaint_mp.search import Search
from selmaint_mp.spaces.space import DEAD

_BROKEN = 1e-10  # the share of its terms by which a solution must break a cut
_ALIVE = 0.99 * DEAD  # no loss of a system that can work comes near this


def flatten(space: EditedSpace, clock: Clock) -> Flattener:
    """Read a whole model. Its first columns are `choose`."""
    flat, model = Flattener(space.truth), space.model
    for var in model.choose.values():
        flat.column(var)
    for name in sorted(space.reference.definitions):
        clock.check()
        rows = model.find_component(name).values()
        flat.program.rows += [flat.definition(row.expr) for row in rows if row.active]
    add_rules(flat, space.rules)
    flat.program.objective = flat.body(space.score, space.edits.objective.name)
    return flat


def values_at(space: EditedSpace, program: Program, vector: Ints) -> Floats:
    """Return each column's value at a plan, or NaN where that is not known."""
    point, values = space.point(vector[None]), np.full(len(program.variables), np.nan)
    for j, var in enumerate(program.variables):
        if var is not None:
            values[j] = point.true(var)[0] if var in space.truth else space.decisions.get(id(var))
    return np.minimum(values, np.where(np.isinf(values), DEAD, np.inf))


def size_of(model: Model) -> dict[str, int]:
    count = model.component_data_objects
    return {
        "variables": sum(1 for _ in count(Var)),
        "constraints": sum(1 for _ in count(Constraint, active=True)),
    }


class Handover:
    """A reference model as the cut loop sees it. The search's space judges the plans."""

    def __init__(self, model: Model, search: Search, edited: EditedSpace | None = None) -> None:
        self.search, self._size = search, size_of(model)
        edited = edited or EditedSpace(model)
        if reference_of(model).refinements:
            edited = EditedSpace(model.clone(), edited.edits)
        self._starts = offsets(edited.sizes)
        self._excluded: dict[bytes, LinearRow] = {}
        self._tightened: set[bytes] = set()
        self._solution, self._kept_alive = np.zeros(0), False
        self._read(edited)

    def _read(self, edited: EditedSpace) -> None:
        self.edited, self._flat = edited, flatten(edited, self.search.clock)
        self.program = self._flat.program
        self.program.rows += map(self._flat.definition, edited.reference.found_cuts)
        self.program.rows += self._excluded.values()

    @property
    def nonlinear(self) -> bool:
        return self.program.nonlinear

    @property
    def excludes_plans(self) -> bool:
        return bool(self._excluded)

    def size(self) -> dict[str, int]:
        return self._size

    def holds(self, vector: Ints) -> bool:
        dead = self._kept_alive and self.search.score == math.inf
        return vector.tobytes() not in self._excluded and not dead

    def solve(self, search: Search, solver: Solver, clock: Clock) -> tuple[adapter.Outcome, float]:
        """Return the solver's outcome, and a bound on the plans that have not been evaluated."""
        best = search.vector
        typical = None if best is None else values_at(self.edited, self.program, best)
        self._scaled = scaled = Scaled(self.program, clock, search.ceiling, typical)
        warm = best is not None and self.holds(best) and not scaled.empty
        if warm and typical is not None:
            scaled.start(typical)
        size = abs(search.ceiling) if math.isfinite(search.ceiling) else scaled.unit
        gap = 0.4 * search.gap * SIZE * (size / scaled.unit if size < scaled.unit else 1.0)
        outcome = completion.run(scaled, solver, clock, gap, warm)
        bound = scaled.cutoff if outcome.infeasible else scaled.bound(outcome.bound)
        minimises_loss = self.edited.score is self.edited.model.component("loss")
        return outcome, math.inf if minimises_loss and bound > _ALIVE else bound

    @property
    def undecided(self) -> float:
        """A bound on the plans that could be neither accepted nor ruled out."""
        space = self.search.space
        return space.undecided if isinstance(space, completion.CompletedSpace) else math.inf

    def is_too_coarse(self, search: Search, bound: float) -> bool:
        """Whether the best score now lies far below the one that the last solve was scaled to."""
        scaled, score = self._scaled, search.ceiling
        return score < scaled.best and scaled.unit > completion.COARSEST * abs(score)

    def vector(self) -> Ints:
        self._solution = self._scaled.solution()
        vector = argleast(-self._solution[: self._starts[-1]], self._starts) - self._starts[:-1]
        space = self.search.space
        if isinstance(space, completion.CompletedSpace) and space is self.edited and space.free:
            space.suggest(vector, completion.decisions_in(self.program, self._solution))
        return vector

    def tighten(self, vector: Ints) -> bool:
        """Add valid rows that the last solution breaks. Return whether there were any."""
        if vector.tobytes() in self._tightened:
            return False
        self._tightened.add(vector.tobytes())
        model, reference = self.edited.model, self.edited.reference
        rows = [*covers(self._scaled.ranges, self._solution), *self._keeping_alive(vector)]
        for cut in (cut for source in reference.cuts for cut in source(model, vector)):
            if self._is_broken(row := self._flat.definition(cut)):
                rows.append(row)
                reference.found_cuts.append(cut)
        self.program.rows += rows
        refined = [refine(model, vector) for refine in reference.refinements]
        if any(refined):
            reference.found_cuts.clear()  # their variables may be gone
            self._tightened.clear()
            self._read(EditedSpace(model, self.edited.edits))
        return bool(rows) or any(refined)

    def _is_broken(self, row: LinearRow) -> bool:
        body = row.body
        if max(body.columns, default=0) >= len(self._solution):
            return True
        terms = self._solution[body.columns] * body.weights
        value, margin = terms.sum() + body.constant, _BROKEN * np.abs(terms).sum()
        return not row.low - margin <= value <= row.high + margin

    def _keeping_alive(self, vector: Ints) -> Iterator[LinearRow]:
        """Rule out each infinite loss that makes the score infinite, however small its weight."""
        if self.search.vector is not None and not self.program.curves:
            for item in self.edited.fatal_losses(vector):
                self._kept_alive = True
                yield self._flat.definition(item <= _ALIVE)

    def exclude(self, vector: Ints) -> None:
        taken = (vector + self._starts[:-1]).tolist()
        row = LinearRow(total(taken), -math.inf, len(taken) - 1)
        self._excluded[vector.tobytes()] = row
        self.program.rows.append(row)
