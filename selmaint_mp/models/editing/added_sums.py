"""The commonest edits, which are linear in `choose`, in a form that a search updates by moves."""

from collections.abc import Iterator

import numpy as np
from pyomo.common.numeric_types import native_types
from pyomo.core import Constraint
from pyomo.repn import generate_standard_repn

from selmaint_mp.arrays import Bools, Floats, Ints, offsets
from selmaint_mp.models.editing.edits import Edits
from selmaint_mp.models.editing.points import Truth
from selmaint_mp.models.pieces import Item, Term
from selmaint_mp.rounding import TOLERANCE
from selmaint_mp.spaces.space import Space

_MOST_ADDED = 100  # each is a dense column, beside every move of a search


class AddedSums(Space):
    """An instance's space with further limits: a plan's rows of `weights` sum to at most `sides`.

    It only guides a search. The edited model still has the last word on each plan.
    """

    def __init__(self, space: Space, weights: Floats, sides: Floats) -> None:
        self.space, self.sizes, self.groups = space, space.sizes, space.groups
        self.periods, self._first = space.periods, offsets(space.sizes)[:-1]
        least = np.minimum.reduceat(weights, self._first)
        rounding = 2 * TOLERANCE * np.maximum.reduceat(np.abs(weights), self._first).sum(axis=0)
        # Searches take totals to be nonnegative, so each entry's least weight goes to the side.
        self._weights = weights - np.repeat(least, space.sizes, axis=0)
        self._sides = sides - least.sum(axis=0) + rounding
        self._units = np.where(sides != 0, np.abs(sides), 1.0)

    @staticmethod
    def of(edits: Edits, truth: Truth) -> "AddedSums | None":
        """Return the space, if the only edits are fixed choices and a few added linear rows."""
        choose = edits.model.choose
        only_added = not edits.removed and all(
            v.parent_component() is choose for v in edits.changed
        )
        if not only_added or len(edits.added) > _MOST_ADDED:
            return None
        space, rows = edits.reference.problem.space, [_fixings(list(choose.values()))]
        places = {id(var): k for k, var in enumerate(choose.values())}
        for item in edits.added:
            if (row := _linear(item, places, truth)) is None:
                return None
            rows += _one_sided(item, *row)
        weights, sides = zip(*rows, strict=True)
        by_option = np.pad(np.column_stack(weights), ((0, 1), (0, 0)))
        options = _options(space, truth, edits.reference.choosing)
        return AddedSums(space, by_option[options], np.array(sides))

    def part(self, group: int, vectors: Ints) -> Floats:
        first = self._first[self.groups[group] : self.groups[group + 1]]
        return np.hstack((self.space.part(group, vectors), self._weights[vectors + first].sum(1)))

    def totals(self, vectors: Ints) -> Floats:
        sums = [column[vectors + self._first].sum(axis=1) for column in self._weights.T]
        return np.column_stack((self.space.totals(vectors), *sums))

    def judge(self, totals: Floats) -> tuple[Floats, Floats]:
        of_instance, sums = np.split(totals, [-len(self._sides)], axis=-1)
        scores, excess = self.space.judge(of_instance)
        return scores, np.concatenate((excess, (sums - self._sides) / self._units), axis=-1)

    def assess(self, vector: Ints) -> tuple[float, bool]:
        score, feasible = self.space.assess(vector)
        return score, feasible and all(self._weights[vector + self._first].sum(0) <= self._sides)


def _options(space: Space, truth: Truth, choosing: Bools | None) -> Ints:
    """Return the place in `choose` of each value of each entry, or −1 if it has none.

    With crews, several share one.
    """
    first, found = offsets(space.sizes)[:-1], np.full(space.sizes.sum(), -1)
    held = slice(None) if choosing is None else choosing
    for value in range(space.sizes.max()):
        plan = np.minimum(value, space.sizes - 1)
        found[(first + plan)[held]] = np.flatnonzero(truth.functions["choose"](plan[None])[0])
    return found


def _linear(item: Item, places: dict[int, int], truth: Truth) -> tuple[Floats, float] | None:
    """Return the weights and the constant of a constraint that is linear in the choices alone."""
    if item.ctype is not Constraint or holds_a_loss(item.body, truth):
        return None
    try:
        form = generate_standard_repn(item.body, quadratic=False)
    except (ArithmeticError, ValueError, TypeError):  # the hand-over says what is wrong with it
        return None
    if not form.is_linear() or any(id(var) not in places for var in form.linear_vars):
        return None
    weights = np.zeros(len(places))
    weights[[places[id(var)] for var in form.linear_vars]] = form.linear_coefs
    return (weights, form.constant) if np.isfinite(weights.sum() + form.constant) else None


def holds_a_loss(term: Term, truth: Truth) -> bool:
    """A loss may look linear, though its expression is only an estimate of it."""
    if type(term) in native_types or not term.is_expression_type():
        return False
    return term in truth or any(holds_a_loss(argument, truth) for argument in term.args)


def _one_sided(item: Item, weights: Floats, constant: float) -> Iterator[tuple[Floats, float]]:
    for sign, side in ((-1, item.lb), (1, item.ub)):
        if side is not None:
            yield sign * weights, sign * (side - constant) + 2 * TOLERANCE * abs(constant)


def _fixings(binaries: list[Item]) -> tuple[Floats, float]:
    """Return one row that counts the binaries which are not at the values left to them."""
    ranges = [(v.value, v.value) if v.fixed and v.value is not None else v.bounds for v in binaries]
    low, high = np.array(ranges, dtype=float).T
    return (high < 1).astype(float) - (low > 0), -float((low > 0).sum())
