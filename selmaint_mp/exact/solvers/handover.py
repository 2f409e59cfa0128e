"""Handing any reference model to a solver, safely and without changing it.

The model is read into a `Program`. For each solve, that is scaled to the best plan so far and
rounded towards a relaxation. Cuts and exclusions are added to the program alone. Nothing here
knows a formulation.
"""

import math
from collections.abc import Iterator

import numpy as np

from selmaint_mp.arrays import Floats, Ints, offsets
from selmaint_mp.clock import Clock
from selmaint_mp.exact.solvers.adapter import Outcome
from selmaint_mp.exact.solvers.completion import CompletedSpace, decisions_in
from selmaint_mp.exact.solvers.flatten import Flattener
from selmaint_mp.exact.solvers.logic import add_rules
from selmaint_mp.exact.solvers.program import LinearRow, Program
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.exact.solvers.tightening import Tightening
from selmaint_mp.models.editing.edited_space import EditedSpace
from selmaint_mp.models.pieces import Model, reference_of
from selmaint_mp.models.size import size_of
from selmaint_mp.search import Search
from selmaint_mp.spaces.space import DEAD

_BROKEN = 1e-10  # the share of its terms by which a solution must break a cut
_ALIVE = 0.99 * DEAD  # no loss of a system that can work comes near this


def flatten(space: EditedSpace, clock: Clock) -> Flattener:
    """Read a whole model. Its first columns are the binaries of the plan."""
    flat, model = Flattener(space.truth), space.model
    for var in space.reference.plan_binaries(model):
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


class Handover(Tightening):
    """A reference model as the cut loop sees it. The search's space judges the plans."""

    def __init__(self, model: Model, search: Search, edited: EditedSpace | None = None) -> None:
        self.search, self._size = search, size_of(model)
        edited = edited or EditedSpace(model)
        if reference_of(model).refinements:
            edited = EditedSpace(model.clone(), edited.edits)
        super().__init__(Program(), offsets(edited.sizes))
        self._tightened: set[bytes] = set()
        self._kept_alive = False
        self._read(edited)

    def _read(self, edited: EditedSpace) -> None:
        self.edited, self._flat = edited, flatten(edited, self.search.clock)
        self.program = self._flat.program
        self.program.rows += map(self._flat.definition, edited.reference.found_cuts)
        self.program.rows += self.excluded.values()

    @property
    def nonlinear(self) -> bool:
        return self.program.nonlinear

    @property
    def excludes_plans(self) -> bool:
        return bool(self.excluded)

    def size(self) -> dict[str, int]:
        return self._size

    def plan_of(self, taken: Ints) -> Ints:
        return taken - self.segments[:-1]

    def values_at(self, vector: Ints) -> Floats:
        return values_at(self.edited, self.program, vector)

    def holds(self, vector: Ints) -> bool:
        ruled_out = self._kept_alive and self.search.score == math.inf
        return vector.tobytes() not in self.excluded and not ruled_out

    def solve(self, search: Search, solver: Solver, clock: Clock) -> tuple[Outcome, float]:
        outcome, bound = super().solve(search, solver, clock)
        space = self.edited
        if outcome.solved and isinstance(space, CompletedSpace) and space.free:
            space.suggest(self.vector(), decisions_in(self.program, self.solution))
        minimises_loss = space.score is space.model.component("loss")
        return outcome, math.inf if minimises_loss and bound > _ALIVE else bound

    def tighten(self, vector: Ints) -> bool:
        if vector.tobytes() in self._tightened:
            return False
        self._tightened.add(vector.tobytes())
        model, reference = self.edited.model, self.edited.reference
        covered, rows = super().tighten(vector), list(self._keeping_alive(vector))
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
        return covered or bool(rows) or any(refined)

    def _is_broken(self, row: LinearRow) -> bool:
        body = row.body
        if max(body.columns, default=0) >= len(self.solution):
            return True
        terms = self.solution[body.columns] * body.weights
        value, margin = terms.sum() + body.constant, _BROKEN * np.abs(terms).sum()
        return not row.low - margin <= value <= row.high + margin

    def _keeping_alive(self, vector: Ints) -> Iterator[LinearRow]:
        """Rule out each infinite loss that makes the score infinite, however small its weight."""
        if self.search.vector is not None and not self.program.curves:
            for item in self.edited.fatal_losses(vector):
                self._kept_alive = True
                yield self._flat.definition(item <= _ALIVE)
