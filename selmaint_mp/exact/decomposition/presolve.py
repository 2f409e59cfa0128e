"""Making a form ready for pricing: finite bounds, big Ms, and the allowance for rounding."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import owners
from selmaint_mp.exact.decomposition.form import Decomposition, NotDecomposable
from selmaint_mp.exact.decomposition.node import Node
from selmaint_mp.rounding import RELAXED
from selmaint_mp.spaces.linear_rules import ALWAYS


def root_of(form: Decomposition, primal_bound: float) -> Node | None:
    """Return the root of the tree, or None if no solution is within the primal bound.

    A Lagrangian bound needs a finite range for each side variable, so one without is refused.
    """
    conditional = form.switch != ALWAYS
    node = Node.root(replace(form, sides=np.where(conditional, np.inf, form.sides)))
    if (form.variables.lower > form.variables.upper).any():
        return None
    missing = np.inf  # of the bounds; one variable's new bound may lead to another's
    while len(node.lower) and missing:
        if (tighter := _with_allowance(node).propagated(primal_bound)) is None:
            return None
        node = replace(node, lower=tighter.lower, upper=tighter.upper)
        node = _by_optimality(_by_optimality(node, form, 1.0), form, -1.0)
        is_infinite = np.isinf((node.lower, node.upper))
        if is_infinite.sum() == missing:
            name = form.variables.names[int(is_infinite.any(axis=0).argmax())]
            raise NotDecomposable(f"{name} has no finite bounds")
        missing = is_infinite.sum()
    variables = replace(form.variables, lower=node.lower, upper=node.upper)
    sides = _with_allowance(replace(node, high=form.sides)).high
    form = _with_big_ms(replace(form, variables=variables, sides=sides))
    return Node.root(form).propagated(primal_bound)


def _with_allowance(node: Node) -> Node:
    """The evaluator forgives a share of all terms of a row, which its side does not show where
    some of them are negative. A variable with no bound is left to the solver's own margin."""
    side, least = node.form.side, node.side_terms().low
    negative = np.where(np.isfinite(least), np.minimum(least, 0), 0)
    mass = np.bincount(side.indices, negative, len(node.high)) + np.minimum(
        node.fixed_terms().low, 0
    )
    return replace(node, high=node.high - 2 * RELAXED * mass)


def _by_optimality(node: Node, form: Decomposition, direction: float) -> Node:
    """Bound each variable that gains nothing by going further in a direction (dual fixing).

    It need go no further than it takes to satisfy outright every row that it eases.
    """
    side, variable = form.side, owners(form.side.indptr)
    weights, most = direction * side.data, node.side_terms().high
    is_endless = np.isinf(most)
    most[is_endless] = 0
    rows, count = side.indices, len(form.sides)
    others = (node.fixed_terms().high + np.bincount(rows, most, count))[rows] - most
    others[np.bincount(rows, is_endless, count)[rows] > is_endless] = np.inf
    eases = weights < 0
    sides = np.where(rows == 0, -np.inf, form.sides[rows])  # the objective is never satisfied
    near, far = (node.lower, node.upper) if direction > 0 else (-node.upper, -node.lower)
    needed = np.where(np.isinf(near), 0.0, near)
    np.maximum.at(needed, variable[eases], (others[eases] - sides[eases]) / -weights[eases])
    if direction < 0:  # a switch eases its rows by being 0, which no weight shows yet
        needed[form.switch[form.switch != ALWAYS]] = np.inf
    needed = np.where(form.variables.integer, np.ceil(needed), needed + RELAXED * np.abs(needed))
    far = np.minimum(far, needed)
    return replace(node, upper=far) if direction > 0 else replace(node, lower=-far)


def _with_big_ms(form: Decomposition) -> Decomposition:
    """Loosen each conditional row, while its switch is 0, by the most that it can be broken."""
    rows = np.flatnonzero(form.switch != ALWAYS)
    big_m = np.maximum(Node.root(form).activity().high[rows] - form.sides[rows], 0)
    sides = form.sides.copy()
    sides[rows] += big_m * (1 + RELAXED)
    side = form.side + sparse.csr_array((big_m, (form.switch[rows], rows)), shape=form.side.shape)
    side.eliminate_zeros()
    return replace(form, side=side, sides=sides, switch=np.full(len(sides), ALWAYS))
