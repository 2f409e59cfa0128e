"""An edited model as a space: its objective and its rules at any plan, with the true losses."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import compress

import numpy as np
from pyomo.common.numeric_types import native_types
from pyomo.core import (
    BooleanVar,
    Constraint,
    Expression,
    LogicalConstraint,
    Objective,
    SOSConstraint,
    Var,
    minimize,
)
from pyomo.core.expr import LinearExpression
from pyomo.gdp import Disjunction

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.errors import InputError
from selmaint_mp.models.editing.added_sums import AddedSums, holds_a_loss
from selmaint_mp.models.editing.edits import Edits, listed
from selmaint_mp.models.editing.parts import active_parts, binary_of
from selmaint_mp.models.editing.points import Decisions, Number, Point, Truth
from selmaint_mp.models.pieces import Item, Model, Term, reference_of
from selmaint_mp.spaces.space import Space

_HOPELESS = 1e100  # stands for an infinite score or violation in a batch, where sums are taken
_VALUES_AT_ONCE = 1_000_000  # of `choose` in a batch, which bounds its time and memory


class EditedSpace(Space):
    """The score is the model's objective, negated if that is maximised.

    Where the model has `free` variables, which a plan does not settle, they are held at the values
    in `decisions`. Only a solver can choose those, so the heuristics call `require_no_solver`.
    """

    def __init__(self, model: Model, edits: Edits | None = None) -> None:
        self.edits = edits = edits or Edits(model)
        self.model, self.reference = model, reference_of(model)
        self.unedited = self.reference.problem.space
        self.sizes, self.periods = self.unedited.sizes, self.unedited.periods
        self.truth = Truth(model)
        self._sums = AddedSums.of(edits, self.truth) if edits.model is model else None
        self.groups = self._sums.groups if self._sums else np.array([0, len(self.sizes)])
        self.decisions: Decisions = {}

        objective = model.find_component(edits.objective.name)
        self.own_objective = edits.keeps_objective
        self.sign = 1.0 if objective.sense == minimize else -1.0
        self.score: Term = (
            self.reference.score if self.own_objective else self.sign * objective.expr
        )
        if not self.own_objective or edits.redefines(self.score):
            self.lowest = -math.inf
        left_out = self.reference.definitions
        if edits.names:
            touched = {item.parent_component().name for item in (*edits.added, *edits.changed)}
            left_out = left_out | (self.reference.symmetry_rules - touched)
        self.rules = [
            (item, when)
            for item, when in active_parts(model)
            if item.ctype is not Objective and item.parent_component().name not in left_out
        ]
        restricted = (model.find_component(v.name) for v in edits.changed if v.ctype is Var)
        self.rules += [(var, None) for var in restricted if var in self.truth]

    @property
    def linked(self) -> Ints:
        return self.unedited.linked

    @property
    def plans_at_once(self) -> int:
        return min(self.unedited.plans_at_once, 1 + _VALUES_AT_ONCE // len(self.model.choose))

    def objective_of(self, score: float) -> float:
        """Return a score as the value of the objective, in the user's units."""
        if self.own_objective:
            return self.reference.problem.objective_of(score)
        return self.sign * score + 0.0

    def highest_score(self, vector: Ints, score: float) -> float:
        return self.reference.problem.highest_score(vector, score) if self.own_objective else score

    @property
    def scores_the_loss(self) -> bool:
        """Whether the objective is the instance's own, or holds the loss among other terms."""
        return self.own_objective or holds_a_loss(self.score, self.truth)

    def _is_free(self, terms: list[Term]) -> bool:
        """Whether some terms hold a variable that the plan does not settle."""
        waiting, seen = [term for term in terms if term is not None], set()
        while waiting:
            term = waiting.pop()
            if type(term) in native_types or term in self.truth or id(term) in seen:
                continue
            seen.add(id(term))
            if term.is_expression_type():
                is_settled = type(term) is LinearExpression and self.truth.as_product(term)
                waiting += () if is_settled else term.args
            elif term.is_variable_type():
                var = _number(term)
                if var not in self.truth and not var.fixed:
                    return True
        return False

    @cached_property
    def _needs_decisions(self) -> list[bool]:
        return [self._is_free([when, *_terms(item)]) for item, when in self.rules]

    @cached_property
    def free_rules(self) -> list[tuple[Item, Item]]:
        return list(compress(self.rules, self._needs_decisions))

    @cached_property
    def free(self) -> list[str]:
        """The names of the rules, and of the objective, that need decisions besides the plan."""
        items = [item for item, _ in self.free_rules]
        items += [self.edits.objective] if self._is_free([self.score]) else []
        return list(dict.fromkeys(item.parent_component().name for item in items))

    def meets_settled_rules(self, vector: Ints) -> bool:
        """Whether a plan meets the rules that need no other decision."""
        point = self.point(vector[None])
        rules = compress(self.rules, (not free for free in self._needs_decisions))
        return all(np.all(_excess(point, item, when) <= 0) for item, when in rules)

    def fatal_losses(self, vector: Ints) -> Iterator[Item]:
        """Yield each loss that is infinite at a plan and would alone make the score infinite."""
        point = self.point(vector[None], defaultdict(float))
        if point.of(self.score).value != math.inf:
            return
        for name in self.truth.functions:
            component = self.model.find_component(name)
            if component.ctype is not Expression:
                continue
            for item, loss in zip(component.values(), point.component(name)[0], strict=True):
                if loss == math.inf and point.with_only(item).of(self.score).value == math.inf:
                    yield item

    def require_no_solver(self) -> None:
        if self.free:
            raise InputError(
                f"model: {listed(self.free)} needs variables besides choose, so only an exact "
                "method can solve it"
            )

    def point(self, plans: Ints, decisions: Decisions | None = None) -> Point:
        return Point(self.truth, plans, self.decisions if decisions is None else decisions)

    def measure(self, point: Point) -> Floats:
        """Return a row for each plan: its score, then how far it is past each rule."""
        with np.errstate(all="ignore"):
            columns = [point.of(self.score).value, -1.0]
            for item, when in self.rules:
                columns.append(_excess(point, item, when))
        table = np.column_stack([np.broadcast_to(c, len(point.plans)) for c in columns])
        table[np.isnan(table[:, 0]), 1:] = math.inf  # a plan with no objective is no solution
        return np.where(np.isnan(table), math.inf, table)

    def assess_with(self, vector: Ints, decisions: Decisions) -> tuple[float, bool]:
        score, *excess = self.measure(self.point(vector[None], decisions))[0].tolist()
        return score, all(amount <= 0 for amount in excess)

    def assess(self, vector: Ints) -> tuple[float, bool]:
        return self.assess_with(vector, self.decisions)

    def totals(self, vectors: Ints) -> Floats:
        return self._sums.totals(vectors) if self._sums else self.part(0, vectors)

    def part(self, group: int, vectors: Ints) -> Floats:
        if self._sums:
            return self._sums.part(group, vectors)
        # Searches take totals to be nonnegative, so each column is split into its two signs.
        table = np.clip(self.measure(self.point(vectors)), -_HOPELESS, _HOPELESS)
        return np.maximum(np.hstack((table, -table)), 0)

    def judge(self, totals: Floats) -> tuple[Floats, Floats]:
        if self._sums:
            return self._sums.judge(totals)
        above, below = np.split(totals, 2, axis=-1)
        return (above - below)[..., 0], (above - below)[..., 1:]


def _number(var: Item) -> Item:
    return binary_of(var) if var.ctype is BooleanVar else var


def _terms(item: Item) -> list[Term]:
    if item.ctype is Var:
        return []
    if item.ctype is SOSConstraint:
        return list(item.get_variables())
    if item.ctype in (Constraint, LogicalConstraint):
        return [item.expr]
    return [disjunct.binary_indicator_var for disjunct in item.disjuncts]


def _outside(body: Number, low: float | None, high: float | None) -> Floats:
    """Return how far a value is outside a range, as a share of the side that it passes.

    It is never below −1, and is at most 0 if the value is within the range.
    """
    excess = np.full(np.shape(body.value), -1.0)
    for side, sign in ((low, -1), (high, 1)):
        if side is not None:
            excess = np.maximum(
                excess, (sign * (body.value - side) - body.error) / (abs(side) or 1)
            )
    return excess


def _excess(point: Point, item: Item, when: Item) -> Floats:
    """Return how far each plan is from meeting a rule, which holds where it is switched off."""
    if item.ctype is Disjunction:
        holding = sum(point.of(term).value for term in _terms(item))
        wanted = 1.0 if when is None else point.of(when).value
        return np.where(item.xor or wanted == 0, np.abs(holding - wanted), wanted - holding)
    with np.errstate(all="ignore"):
        return np.where(when is None or point.of(when).value != 0, _breach(point, item), -1.0)


def _breach(point: Point, item: Item) -> Floats:
    if item.ctype is Constraint:
        return _outside(point.of(item.body), item.lb, item.ub)
    if item.ctype is Var:
        inside = _outside(point.of(item), item.lb, item.ub)
        fixed = _outside(point.of(item), item.value, item.value) if item.fixed else -1.0
        return np.maximum(inside, fixed)
    if item.ctype is LogicalConstraint:
        return np.subtract(1.0, point.of(item.expr).value)
    members = [point.of(var) for var, _ in sorted(item.get_items(), key=lambda pair: pair[1])]
    nonzero = [np.abs(member.value) > member.error for member in members]
    # No two nonzero members of a special ordered set may be as far apart as its level.
    clashes = (a & b for k, a in enumerate(nonzero) for b in nonzero[k + item.level :])
    return np.zeros(len(point.plans)) + sum(clashes)
