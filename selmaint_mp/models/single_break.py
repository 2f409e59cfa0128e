"""What the formulations of a single break share, and its two linear ones."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from pyomo.core import Binary, Constraint, ConstraintList, Expression, NonNegativeReals, Var

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models import tangents
from selmaint_mp.models.choice import ChoiceModel
from selmaint_mp.models.formulation import SIZE, SMALLEST, linear, rounded_down
from selmaint_mp.problems.base import Problem
from selmaint_mp.reliability.blocks import SURE
from selmaint_mp.spaces.knapsack import Patterns, whole_units
from selmaint_mp.spaces.table import Table

_LARGEST_LOSS = 750  # of one component that can work: e^−750 is 0 in floating point


class TableModel(ChoiceModel):
    """`model.use[resource]` in the instance's units, and `model.limit[resource]`."""

    def __init__(self, problem: Problem, table: Table, unit: float, near: Ints | None) -> None:
        super().__init__(problem, unit)
        self.table, self.near = table, near
        self.loss_unit = self.loss_ceiling = 1.0
        names, model = table.labels[: table.resources], self.model
        model.use = Expression(names)
        model.limit = Constraint(names)
        for j, name in enumerate(names):
            model.use[name] = linear(table.use[:, j], self.binaries)
            if math.isfinite(table.caps[j]):
                amounts, cap = whole_units(table.use[:, j], table.caps[j] * (1 + 1e-13))
                model.limit[name] = self.at_most(amounts, cap)

    def build_loss(self, detail: Any) -> Any:
        """Return −ln R, scaled so that `loss_unit` is SIZE."""
        raise NotImplementedError

    def build_scaled_part(self) -> None:
        table, detail = self.table, self.fresh_detail()
        detail.cuts = ConstraintList()
        by_loss = table.objective >= table.resources
        cap = float(table.caps[-1]) if len(table.caps) > table.resources else math.inf
        if by_loss:
            self.loss_unit, self.loss_ceiling = self.unit, self.ceiling
        else:
            self.loss_unit = max(cap, 1e-200)
            self.loss_ceiling = 2 * self.loss_unit
            costs = np.minimum(table.use[:, table.objective], self.ceiling) / self.unit * SIZE
            self.model.objective.set_value(linear(costs, self.binaries))
        if by_loss or math.isfinite(cap):
            detail.loss = Expression(expr=self.build_loss(detail))
            if by_loss:
                self.model.objective.set_value(detail.loss)
            if cap < self.loss_ceiling and not detail.loss.is_fixed():
                detail.floor = Constraint(expr=detail.loss <= (cap / self.loss_unit + 1e-8) * SIZE)

    def scaled(self, loss: Floats) -> Floats:
        scaled = np.minimum(loss, self.loss_ceiling) / self.loss_unit * SIZE
        return rounded_down(scaled, SMALLEST if np.isfinite(self.table.caps[-1]) else 1e-8)

    def score(self, objective: float) -> float:
        score = super().score(objective)
        dead = self.table.maximises_reliability and score > _LARGEST_LOSS * len(self.table.sizes)
        return math.inf if dead else score

    def members(self, group: int) -> range:
        return range(self.table.groups[group], self.table.groups[group + 1])

    def direct_loss(self, group: int) -> Any:
        """Return the loss of a subsystem of one component, which is linear as it stands."""
        block = self.table.blocks[group]
        loss = self.table.shown(block.evaluate(np.arange(len(block.options[0]))[:, None]))
        return linear(self.scaled(loss[:, 0]), self.binaries_of(self.members(group)[0]))

    def underestimated(self, vector: Ints, losses: Mapping[int, Any]) -> list[int]:
        """Return the blocks whose loss variable is too low, with a cut that makes each exact.

        The loss can fall only if some component takes an option that is in some way better.
        """
        true, found = self.scaled(self.table.losses(vector[None])[0, :, 0]), []
        for group, loss in losses.items():
            if (loss.value or 0) < true[group] - 1e-9 * SIZE / len(losses) and true[
                group
            ] > SMALLEST:
                block = self.table.blocks[group]
                better = []
                for i, options in zip(self.members(group), block.options, strict=True):
                    keys = block.rank(options)
                    rows = np.flatnonzero((keys < keys[vector[i]]).any(axis=1)).tolist()
                    better += [self.binaries_of(i)[row] for row in rows]
                height = float(true[group])
                self.model.detail.cuts.add(
                    loss + linear(np.full(len(better), height), better) >= height
                )
                found.append(group)
        return found

    def tighten(self, vector: Ints) -> bool:
        table = self.table
        over = (table.quantities(vector) > table.caps)[: table.resources]
        for j in np.flatnonzero(over).tolist():
            self.cut_cover(table.use[:, j])
        return bool(over.any())

    def once(self, vector: Ints) -> bool:
        """Whether this is the first time that the present detail block is cut at a plan."""
        seen = self.model.detail.__dict__.setdefault("cut_at", set())
        first = vector.tobytes() not in seen
        seen.add(vector.tobytes())
        return first


class LinearModel(TableModel):
    """`patterns` for the blocks that are given patterns, and `outer` tangents for the others."""

    def __init__(
        self,
        problem: Problem,
        table: Table,
        patterns: Mapping[int, Patterns],
        unit: float,
        near: Ints | None = None,
    ) -> None:
        super().__init__(problem, table, unit, near)
        self.patterns = patterns
        self._losses: dict[int, Any] = {}
        self._pattern_vars: dict[int, list[Any]] = {}
        model, names = self.model, [block.name for block in table.blocks]
        index = [(names[g], p) for g, own in patterns.items() for p in range(len(own.values))]
        model.pattern = Var(index, domain=Binary, doc="A combination of actions in a subsystem")
        model.link = ConstraintList(doc="An action is chosen if the chosen pattern holds it")
        for g, own in patterns.items():
            variables = [model.pattern[names[g], p] for p in range(len(own.values))]
            self._pattern_vars[g] = variables
            for i, column in zip(self.members(g), own.choices.T, strict=True):
                for option, choose in enumerate(self.binaries_of(i)):
                    model.link.add(choose == linear((column == option).astype(float), variables))
        self.build_scaled_part()

    def build_loss(self, detail: Any) -> Any:
        table = self.table
        curved = [
            g for g, b in enumerate(table.blocks) if g not in self.patterns and len(b.options) > 1
        ]
        names = [table.blocks[g].name for g in curved]
        detail.subsystem_loss = Var(names, domain=NonNegativeReals)
        detail.log_unreliability = Var(names)
        detail.sum_of_logs = Constraint(names)
        self._losses = {g: detail.subsystem_loss[n] for g, n in zip(curved, names, strict=True)}
        for g, name in zip(curved, names, strict=True):
            options = [o[:, 0] for o in table.blocks[g].options]
            # One very reliable component takes y below the range that matters on its own.
            logs = np.maximum(
                np.concatenate(options), min(tangents.lowest_useful(self.loss_unit), -32)
            )
            binaries = [var for i in self.members(g) for var in self.binaries_of(i)]
            y = detail.log_unreliability[name]
            detail.sum_of_logs[name] = y >= linear(rounded_down(logs), binaries)
            low, high = sum(o.min() for o in options), sum(o.max() for o in options)
            near = None if self.near is None else self._log_unreliability(g, self.near)
            at = tangents.points(low, high, self.loss_unit, self.loss_ceiling, near)
            tangents.add_tangents(detail.cuts, self._losses[g], y, at, self.loss_unit)
            if high == 0:  # no tangent reaches the infinite loss of a subsystem that is down
                alive = linear((np.concatenate(options) < 0).astype(float), binaries)
                dead = float(self.scaled(np.array(np.inf)))
                detail.cuts.add(self._losses[g] + dead * alive >= dead)
        return sum(self._block_loss(g) for g in range(len(table.blocks)))

    def _block_loss(self, group: int) -> Any:
        if group in self.patterns:
            return linear(
                self.scaled(self.patterns[group].values[:, -1]), self._pattern_vars[group]
            )
        return self._losses[group] if group in self._losses else self.direct_loss(group)

    def _log_unreliability(self, group: int, vector: Ints) -> float:
        pairs = zip(self.members(group), self.table.blocks[group].options, strict=True)
        return max(sum(float(options[vector[i], 0]) for i, options in pairs), SURE)

    def start(self, vector: Ints) -> bool:
        held = super().start(vector)
        self.near = vector
        for g, own in self.patterns.items():
            same = (own.choices == vector[self.members(g)]).all(axis=1)
            held = held and bool(same.any())
            for var, value in zip(self._pattern_vars[g], same.tolist(), strict=True):
                if not var.fixed:
                    var.set_value(int(value))
        return held

    def tighten(self, vector: Ints) -> bool:
        if super().tighten(vector):
            return True
        if not self._losses or not self.once(vector):
            return False
        detail, low = self.model.detail, self.underestimated(vector, self._losses)
        for g in low:
            y = detail.log_unreliability[self.table.blocks[g].name]
            at = self._log_unreliability(g, vector)
            around = at + np.array([0, -0.03, -0.01, 0.01, 0.03]) * min(1, -at)
            tangents.add_tangents(detail.cuts, self._losses[g], y, around, self.loss_unit)
        return bool(low)
