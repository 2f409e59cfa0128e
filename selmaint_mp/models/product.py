"""The papers' own nonlinear form: reliability as sums of products of the chosen probabilities.

A subsystem's unreliability is multiplied out one component at a time. For a parallel subsystem
that is Π(1 − r) (Pandey 2014, Eq. 2.18), and in general it is the generating function (Eq. 5.14).
Each partial product is a variable in units of the largest value that can matter, and every
rounding errs towards a lower loss, so the model is a relaxation at any scale.
"""

import math
from typing import Any

import numpy as np
from pyomo.core import ConstraintList, NonNegativeReals, VarList, log

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.errors import TooLargeError
from selmaint_mp.models.formulation import SIZE, linear, rounded_down
from selmaint_mp.models.single_break import TableModel
from selmaint_mp.problems.base import Problem
from selmaint_mp.reliability.blocks import Block, Capacity
from selmaint_mp.spaces.table import Table

MAX_PRODUCTS = 100_000
_RANGE = 100.0  # of a scaled probability
_STEEPEST = 1e5
_FAINTEST = 1e-7

Scaled = tuple[Any, float]
"""A probability, as an expression between 0 and _RANGE and what its top end stands for."""


def _as_capacity(block: Block) -> Capacity:
    if isinstance(block, Capacity):
        return block
    chances = [np.hstack((np.exp(o), -np.expm1(o))) for o in block.options]
    return Capacity(block.name, chances, ((0, 1),) * len(chances), (1,))


class ProductModel(TableModel):
    nonlinear = True

    def __init__(self, problem: Problem, table: Table, unit: float) -> None:
        super().__init__(problem, table, unit, None)
        self._blocks = [_as_capacity(block) for block in table.blocks]
        if (
            sum(s.target.size * len(b.demands) for b in self._blocks for s in b.steps)
            > MAX_PRODUCTS
        ):
            raise TooLargeError(f"the minlp would have more than {MAX_PRODUCTS:,} products")
        self._losses: dict[int, Any] = {}
        self.build_scaled_part()

    def build_loss(self, detail: Any) -> Any:
        detail.probability = VarList(bounds=(0, _RANGE))
        detail.subsystem_loss = VarList(domain=NonNegativeReals)
        detail.product = ConstraintList()
        # Plans that fail more often than this are left out, and `beyond` accounts for them.
        window = -math.expm1(-self.loss_ceiling)
        if self.table.objective >= self.table.resources and window < 1:
            self.beyond = self.ceiling
        else:
            self.beyond = math.inf
        self._losses = {}
        if self.table.mixture is not None:
            return self._loss(self._mixed_failure(window))
        terms = []
        for g, block in enumerate(self._blocks):
            if len(block.options) == 1:
                terms.append(self.direct_loss(g))
            else:
                self._losses[g] = self._loss(self._failure(g, 0, window))
        return sum(terms) + sum(self._losses.values())

    def _above(self, expression: Any, top: float) -> Scaled:
        """Return a new variable that is at least an expression in units of `top` / _RANGE."""
        var = self.model.detail.probability.add()
        self.model.detail.product.add(var >= expression)
        return var, top

    def _failure(self, group: int, demand: int, window: float) -> Scaled:
        """Return the chance that a block misses a demand, working back from its last component."""
        block, members = self._blocks[group], self.members(group)
        states = [block.empty()]
        for i, options in enumerate(block.options):
            best = block.best_of(options, np.array([0, len(options)]))
            states.append(block.join(states[-1], i, best))
        worst = (np.arange(states[-1].shape[1]) < block.short[demand]).astype(float)
        later: list[Scaled] = [(_RANGE, top) for top in worst.tolist()]
        sure = worst == 1
        for i in reversed(range(len(block.options))):
            options, target = block.options[i], block.steps[i].target
            worst = (worst[target] @ options.T).max(axis=1)
            sure = sure[target].all(axis=1)
            # Even at best, the block is at or below each level this often.
            reached = np.maximum(np.cumsum(states[i][0]), 1e-300)
            tops = np.minimum(worst, window / reached)
            binaries = self.binaries_of(members[i])
            later = [
                (_RANGE, 1.0) if certain else self._step(options, row, later, binaries, top)
                for row, top, certain in zip(target, tops.tolist(), sure.tolist(), strict=True)
            ]
        return later[0]

    def _step(
        self, options: Floats, target: Ints, later: list[Scaled], binaries: list[Any], top: float
    ) -> Scaled:
        if top < 1e-290:
            return 0.0, 0.0
        total = 0.0
        for level in np.unique(target).tolist():
            factor, size = later[level]
            chance = options[:, target == level].sum(axis=1) * size / top
            if chance.any():
                total += factor * linear(
                    rounded_down(np.minimum(chance, _STEEPEST), _FAINTEST), binaries
                )
        return self._above(total, top)

    def _mixed_failure(self, window: float) -> Scaled:
        """Return Σ p(d) (1 − Π over blocks of the chance to meet d)."""
        assert self.table.mixture is not None
        total = 0.0
        for d, chance in enumerate(self.table.mixture.tolist()):
            top, failed = min(1.0, window / chance), 0.0
            for g in range(len(self._blocks)):
                own, size = self._failure(g, d, top)
                own = own * float(rounded_down(np.array(size / top), _FAINTEST))
                both = max(top, 1e-6) / _RANGE * failed * own
                failed, _ = self._above(failed + own - both, top)
            total += float(rounded_down(np.array(chance * top / window), _FAINTEST)) * failed
        return self._above(total, window)

    def _loss(self, failure: Scaled) -> Any:
        """Return a variable that is at least −ln(1 − failure), on the scale of the objective."""
        scaled, top = failure
        loss = self.model.detail.subsystem_loss.add()
        slope = min(top / _RANGE / self.loss_unit * SIZE, 1e9)
        if isinstance(scaled, float) or slope < 1e-7:
            self.model.detail.product.add(loss >= (slope * scaled if slope >= 1e-7 else 0))
        elif top < 2e-3:  # 1 − failure would round it away, so use the start of the series
            share = scaled / _RANGE
            terms = [(slope * _RANGE * top ** (n - 1) / n, n) for n in (2, 3)]
            series = sum(size * share**n for size, n in terms if size > 1e-7)
            self.model.detail.product.add(loss >= slope * scaled + series)
        else:
            spare = 1e-6 if top > 1 - 1e-6 else 0.0  # keeps the logarithm finite
            success = 1 - (top - spare) / _RANGE * scaled
            self.model.detail.product.add(loss >= -min(SIZE / self.loss_unit, 1e9) * log(success))
        return loss

    def tighten(self, vector: Ints) -> bool:
        if super().tighten(vector):
            return True
        return bool(
            self._losses and self.once(vector) and self.underestimated(vector, self._losses)
        )
