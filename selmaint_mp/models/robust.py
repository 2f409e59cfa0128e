"""The models of `robust`: a MILP on networks of ages, and the paper's own nonlinear form."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from pyomo.core import Binary, Constraint, ConstraintList, NonNegativeIntegers, Var, VarList, exp

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.errors import TooLargeError
from selmaint_mp.models.choice import ChoiceModel
from selmaint_mp.models.flows import FlowModel
from selmaint_mp.models.formulation import SIZE, SMALLEST, linear, rounded_down
from selmaint_mp.problems.base import Problem
from selmaint_mp.spaces.criterion import Term
from selmaint_mp.spaces.scenarios import Scenarios

MAX_AGES = 5_000
_STEEPEST = 1e7
_FAILURES = 100.0


class _CriterionModel(ChoiceModel):
    """`model.shutdown[break]` besides `choose`. Each total is scaled so that its top is SIZE."""

    space: Scenarios

    def add_shutdowns(self, space: Scenarios) -> None:
        self.space, model = space, self.model
        self._visited: list[Floats] = []
        model.shutdown = Var(model.breaks, domain=Binary)
        model.link = Constraint(
            model.components,
            model.breaks,
            rule=lambda m, c, t: m.shutdown[t] + m.choose[c, t, "nothing"] >= 1,
        )
        self.ceiling = 2 * self.unit

    def total(self, detail: Any, j: int, top: float) -> Any:
        """Return a total without its shutdowns, scaled so that `top` is SIZE."""
        raise NotImplementedError

    def build_criterion(self, detail: Any) -> None:
        space, criterion = self.space, self.space.criterion
        most = space.most
        tops = criterion.highest(criterion.level_of(self.ceiling), most)
        self.beyond = self.ceiling if (tops < most).any() else math.inf
        tops = np.maximum(tops, 1e-200)
        self._level = max(criterion.level_of(self.unit), 1e-200)
        detail.shutdowns = Var(domain=NonNegativeIntegers, doc="Their number, to branch on")
        detail.count = Constraint(expr=detail.shutdowns == sum(self.model.shutdown.values()))
        detail.total = Var(space.active, bounds=(0, SIZE * (1 + 1e-7)))
        detail.term = Var(space.active, bounds=(0, None), dense=False)
        detail.level = Var(bounds=(0, None))
        detail.rows = ConstraintList()
        detail.piece = VarList(bounds=(0, 1))
        for j in space.active:
            each = float(rounded_down(np.minimum(space.shutdown[j] / tops[j], 2) * SIZE))
            detail.rows.add(
                detail.total[j] >= self.total(detail, j, tops[j]) + each * detail.shutdowns
            )
        for _, term in criterion.terms:
            self.build_term(detail, term, float(tops[term.total]))
        for row in criterion.rows:
            terms = sum(detail.term[term.total] for term in row.terms)
            detail.rows.add(detail.level >= terms - row.shift / self._level * SIZE)
        self.model.objective.set_value(detail.level)

    def build_term(self, detail: Any, term: Term, top: float) -> None:
        """Hold a term by tangents where it is convex, and by secants where it is concave."""
        total, height = detail.total[term.total], SIZE / self._level
        if top <= term.origin:
            return
        bend = min(top, term.origin + math.log(term.power)) if term.saturates else top
        seen = np.array([totals[term.total] for totals in self._visited])
        at: Any = np.append(np.linspace(term.origin, bend, 1 if term.power == 1 else 60), seen)
        at = np.unique(at[(at >= term.origin) & (at <= bend)])
        below = 0.0
        if bend < top:
            # Beyond the bend, what the term falls short of its last tangent is concave.
            inner = np.append(bend + np.geomspace(1e-3, 1, 12) * min(top - bend, 30), seen)
            inner = inner[(inner > bend + 1e-6 * top) & (inner < top * (1 - 1e-6))]
            ends = np.unique(np.append(inner, (0, bend, top * (1 + 1e-6))))
            tangent = term(bend) + term.slope(np.array(bend)) * (ends - bend)
            short = np.where(ends > bend, tangent - term(ends), 0) * height
            if short[-1] > _STEEPEST * SIZE:
                return  # too wide a range for a solver, and leaving a term out is a relaxation
            pieces = [detail.piece.add() for _ in ends[1:]]
            for before, after in pairwise(pieces):
                full = detail.piece.add()
                full.domain = Binary
                detail.rows.add(after <= full)
                detail.rows.add(full <= before)
            detail.rows.add(total >= linear(rounded_down(np.diff(ends) / top * SIZE), pieces))
            below = linear(-rounded_down(-np.diff(short)), pieces)
        lines = np.column_stack((at / top * SIZE, term(at), term.slope(at) * top / SIZE))
        for point, value, slope in (lines * [1, height, height]).tolist():
            if SMALLEST * 1e-2 < slope < _STEEPEST:
                own = detail.term[term.total]
                detail.rows.add(own >= value + slope * (total - point) - below)

    def score(self, objective: float) -> float:
        return self.space.criterion.score_of(objective / SIZE * self._level)

    @property
    def mean_reliability(self) -> bool:
        return self.space.criterion.mean_reliability

    def level_per_objective(self) -> float:
        return self._level / SIZE

    def tolerance(self, gap: float, bound: float) -> float:
        flat = math.exp(-self.unit) if self.space.criterion.mean_reliability else 1.0
        return super().tolerance(gap, bound) * flat

    def start(self, vector: Ints) -> bool:
        stops = vector.reshape(-1, self.space.periods).max(axis=0)
        for var, stop in zip(self.model.shutdown.values(), stops, strict=True):
            if not var.fixed:
                var.set_value(int(stop > 0))
        return super().start(vector)

    def visit(self, vector: Ints) -> bool:
        """Make the terms exact at a plan when they are next built. Return whether they were not."""
        totals = self.space.quantities(vector)
        curved = not all(term.linear for _, term in self.space.criterion.terms)
        if not curved or any(np.array_equal(totals, seen) for seen in self._visited):
            return False
        self._visited.append(totals)
        return True


class NetworkModel(_CriterionModel, FlowModel):
    def __init__(
        self, problem: Problem, space: Scenarios, unit: float, width: int, near: Ints | None
    ) -> None:
        FlowModel.__init__(self, problem, space.dynamics, unit, width, None, near)
        self.add_shutdowns(space)
        if near is not None:
            self.visit(near)
        self.build_scaled_part()

    def build_scaled_part(self) -> None:
        detail = self.fresh_detail()
        self.build_flows(detail)
        self.build_criterion(detail)

    def total(self, detail: Any, j: int, top: float) -> Any:
        return self.along(
            lambda values: rounded_down(np.minimum(values[:, j], 2 * top) / top * SIZE),
            range(len(self.networks)),
            range(self.space.periods),
        )

    def tighten(self, vector: Ints) -> bool:
        fresh = self.visit(vector)
        if self.refine(vector):
            return True
        if fresh:
            self.build_scaled_part()
        return fresh


def _lines_below(length: float, shape: float, top: float) -> Floats:
    """Return (height at 0, slope) of lines below (x + length)^shape − x^shape, for x up to `top`.

    A solver sees only a difference of powers. It is concave for shapes from 1 to 2, and convex for
    the others.
    """
    at = np.linspace(0, max(top, 1e-3), 7)
    values = (at + length) ** shape - at**shape
    if 1 <= shape <= 2:
        lines = np.array([[values[0], (values[-1] - values[0]) / at[-1]]])
    else:
        slopes = shape * ((at[1:] + length) ** (shape - 1) - at[1:] ** (shape - 1))
        lines = np.column_stack((values[1:] - slopes * at[1:], slopes))
    return rounded_down(lines - 1e-12, 1e-6)


class AgeModel(_CriterionModel):
    """Molaei et al. (2014), Eq. 9 and 11, with each age as a share of the oldest possible."""

    nonlinear = True

    def __init__(self, problem: Problem, space: Scenarios, unit: float) -> None:
        if space.dynamics.shape.size * space.periods > MAX_AGES:
            raise TooLargeError(f"the minlp would have more than {MAX_AGES:,} ages")
        super().__init__(problem, unit)
        self.add_shutdowns(space)
        self.build_scaled_part()

    def build_scaled_part(self) -> None:
        detail = self.fresh_detail()
        detail.age = VarList(doc="At the start of a period if an action ends it, and otherwise 0")
        detail.failures = VarList()
        detail.ageing = ConstraintList()
        self._failures = {
            (i, s): self._ageing(detail, i, s)
            for i, s in np.ndindex(self.space.dynamics.shape.shape)
        }
        self.build_criterion(detail)

    def _ageing(self, detail: Any, i: int, s: int) -> tuple[Any, float]:
        """Return a component's failures in a scenario, and what one unit of them stands for.

        The age is split among the actions, which makes Eq. 2 linear and leaves only Eq. 3.
        """
        wear, periods = self.space.dynamics, self.space.periods
        oldest = float(wear.age[i, 0] + periods * wear.length[i].max())
        lengths, shape = (wear.length[i] / oldest).tolist(), float(wear.shape[i, s])
        age = top = float(wear.age[i, 0]) / oldest
        terms = []
        for t in range(periods):
            choose = self.binaries_of(i * periods + t)
            parts = [detail.age.add() for _ in choose]
            detail.ageing.add(sum(parts) == age)
            for part, chosen, length in zip(parts, choose, lengths, strict=True):
                part.setlb(0)
                part.setub(top)
                detail.ageing.add(part <= top * chosen)
                terms.append(detail.failures.add())
                terms[-1].setlb(0)
                # Where the action is not chosen, the part is 0 and so is this.
                rise = (part + length) ** shape - part**shape - length**shape * (1 - chosen)
                detail.ageing.add(terms[-1] >= _FAILURES * rise)
                for height, slope in (_FAILURES * _lines_below(length, shape, top)).tolist():
                    detail.ageing.add(terms[-1] >= height * chosen + slope * part)
            ends = zip(wear.factor[i, :, s].tolist(), parts, choose, lengths, strict=True)
            age = sum(factor * (part + length * chosen) for factor, part, chosen, length in ends)
            top += max(lengths)
        return sum(terms), float(wear.intensity[i, s]) * oldest**shape / _FAILURES

    def total(self, detail: Any, j: int, top: float) -> Any:
        wear, periods = self.space.dynamics, self.space.periods
        is_loss, s = divmod(j, wear.shape.shape[1])
        found = 0.0
        for i in range(len(wear.counts)):
            failures, size = self._failures[i, s]
            size *= SIZE / top * (1.0 if is_loss else float(wear.failure_cost[i, 0]))
            found += float(rounded_down(np.array(min(size, _STEEPEST)), 1e-8)) * failures
            costs = rounded_down(np.minimum(wear.cost[i, :, s], 2 * top) / top * SIZE)
            for t in range(0 if is_loss else periods):
                found += linear(costs, self.binaries_of(i * periods + t))
        return found

    def build_term(self, detail: Any, term: Term, top: float) -> None:
        if top <= term.origin:
            return
        farthest, share = float(term.distance(top)), detail.piece.add()
        share.setub(1.001)
        above = detail.total[term.total] * (top / SIZE) - term.origin
        distance = 1 - exp(-above) if term.saturates else above / term.unit
        detail.rows.add(share >= distance / farthest)
        height = min(float(term(top)) / self._level * SIZE, _STEEPEST * SIZE)
        detail.rows.add(detail.term[term.total] >= height * share**term.power)
