"""Rules of every kind as linear rows: disjunctions, logical constraints and special ordered sets.

Pyomo's own transformations need a clone of the model, and take each big M from the variables'
declared bounds. Here a row is only marked with the binary that switches it on, and its M comes
later from the bounds that hold for plans better than the best known.
"""

import math
from collections.abc import Iterable

from pyomo.common.numeric_types import native_types
from pyomo.core import Constraint, LogicalConstraint, SOSConstraint, Var, value
from pyomo.core.expr import logical_expr as logical
from pyomo.core.expr.relational_expr import NotEqualExpression, RelationalExpression

from selmaint_mp.errors import InputError
from selmaint_mp.exact.solvers.flatten import Flattener
from selmaint_mp.exact.solvers.program import Affine, LinearRow, total
from selmaint_mp.models.editing.parts import binary_of, comparisons
from selmaint_mp.models.pieces import Item, Term


def add_rules(flat: Flattener, rules: Iterable[tuple[Item, Item]]) -> None:
    """Add each rule, with the binary variable that switches it on, if any."""
    for item, switch in rules:
        when = None if switch is None else flat.column(switch)
        if item.ctype is Constraint:
            flat.rule(item, when)
        elif item.ctype is LogicalConstraint:
            truth = _Logic(flat, item).truth(item.expr)
            flat.program.rows.append(LinearRow(truth, 1.0, math.inf, item, when))
        elif item.ctype is SOSConstraint:
            _ordered_set(flat, item, when)
        elif item.ctype is not Var:  # whose bounds are those of its column
            _disjunction(flat, item, when)


def _disjunction(flat: Flattener, item: Item, when: int | None) -> None:
    """One disjunct holds, or at least one; and none inside a disjunct that does not hold."""
    holding = total([flat.column(disjunct.binary_indicator_var) for disjunct in item.disjuncts])
    wanted = Affine(constant=1.0) if when is None else total([when])
    most = 1 if item.xor else len(item.disjuncts)
    flat.program.rows += [
        LinearRow(Affine().add(holding).add(wanted, -1), 0.0, math.inf, item),
        LinearRow(Affine().add(holding).add(wanted, -most), -math.inf, 0.0, item),
    ]


def _ordered_set(flat: Flattener, item: Item, when: int | None) -> None:
    """One window of `level` neighbours is chosen, and every member outside it is 0."""
    program = flat.program
    members = [var for var, _ in sorted(item.get_items(), key=lambda pair: pair[1])]
    windows = [program.binary() for _ in range(max(len(members) - item.level + 1, 1))]
    program.rows.append(LinearRow(total(windows), 1.0, 1.0, item, when))
    for k, var in enumerate(members):
        outside = program.binary()
        covering = windows[max(k - item.level + 1, 0) : k + 1]
        program.rows += [
            LinearRow(total([outside, *covering]), 1.0, 1.0, item, when),
            LinearRow(flat.body(var, item.name), 0.0, 0.0, item, outside),
        ]


class _Logic:
    """Turns a logical expression into a sum of binaries that is 1 if it is true and 0 if not."""

    def __init__(self, flat: Flattener, item: Item) -> None:
        self.flat, self.item = flat, item

    def truth(self, term: Term) -> Affine:
        if type(term) in native_types or not term.is_potentially_variable():
            return Affine(constant=float(bool(value(term))))
        if term.is_variable_type():
            return self.flat.body(binary_of(term), self.item.name)
        if isinstance(term, RelationalExpression):
            return self._comparison(term)
        kind = type(term)
        if kind in (logical.AtLeastExpression, logical.AtMostExpression, logical.ExactlyExpression):
            count = self.flat.body(term.args[0], self.item.name)
            surplus = self._sum(term.args[1:]).add(count, -1)
            if not self._is_whole(count):
                raise InputError(f"model: the count in {self.item.name} must be a whole number")
            return self._compared(surplus, kind)
        if kind is logical.NotExpression:
            return _negation(self.truth(term.args[0]))
        if kind in (logical.AndExpression, logical.OrExpression):
            needed = len(term.args) if kind is logical.AndExpression else 1
            return self._at_least(self._sum(term.args), needed)
        if kind in (logical.ImplicationExpression, logical.EquivalenceExpression):
            surplus = self.truth(term.args[1]).add(self.truth(term.args[0]), -1)
            implies = kind is logical.ImplicationExpression
            return self._at_least(surplus, 0) if implies else self._compared(surplus, None)
        if kind is logical.XorExpression:
            return self._compared(self._sum(term.args).add(Affine(constant=-1.0)), None)
        raise InputError(f"model: {self.item.name} holds a {kind.__name__}, which is not logic")

    def _comparison(self, term: Term) -> Affine:
        steps, holding = comparisons(term), Affine()
        for small, large, strict in steps:
            surplus = self.flat.body(large, self.item.name)
            surplus.add(self.flat.body(small, self.item.name), -1)
            if strict:
                holding.add(_negation(self._at_least(Affine().add(surplus, -1), 0)))
            else:
                holding.add(self._at_least(surplus, 0))
        holds = holding if len(steps) == 1 else self._at_least(holding, len(steps))
        return _negation(holds) if isinstance(term, NotEqualExpression) else holds

    def _is_whole(self, amount: Affine) -> bool:
        integers = all(self.flat.program.whole[j] for j in amount.columns)
        return integers and not any(number % 1 for number in (*amount.weights, amount.constant))

    def _sum(self, terms: Iterable[Term]) -> Affine:
        found = Affine()
        for term in terms:
            found.add(self.truth(term))
        return found

    def _compared(self, surplus: Affine, kind: type | None) -> Affine:
        """Return whether a whole number is at least 0, at most 0, or else exactly 0."""
        if kind is logical.AtLeastExpression:
            return self._at_least(surplus, 0)
        if kind is logical.AtMostExpression:
            return _negation(self._at_least(surplus, 1))
        return self._at_least(surplus, 0).add(self._at_least(surplus, 1), -1)

    def _at_least(self, count: Affine, least: int) -> Affine:
        """A tie of fractional amounts may count either way, which leaves a relaxation."""
        program, step = self.flat.program, 1 if self._is_whole(count) else 0
        holds, fails = program.binary(), program.binary()
        program.rows += [
            LinearRow(total([holds, fails]), 1.0, 1.0, self.item),
            LinearRow(count, least, math.inf, self.item, holds),
            LinearRow(count, -math.inf, least - step, self.item, fails),
        ]
        return total([holds])


def _negation(truth: Affine) -> Affine:
    return Affine(constant=1.0).add(truth, -1)
