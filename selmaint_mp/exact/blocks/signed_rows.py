"""Turning signed linear rules into rows that only grow along the paths of state graphs.

A component takes one action in each period, so the least weight on those actions can move to the
row's side. No weight on an action is then negative. A partial plan that breaks a row therefore
stays broken, and of two partial plans in the same states, the one with the smaller sums dominates.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.exact.decomposition.form import NotDecomposable
from selmaint_mp.rounding import RELAXED
from selmaint_mp.spaces.linear_rules import ALWAYS, VARIABLES, LinearRules


@dataclass(frozen=True)
class GrowingRows:
    """Rows with no negative weight. The first is the objective, less `offset`."""

    matrix: sparse.csr_array
    sides: Floats
    offset: float
    source: Ints  # the rule that each row is
    allowed: Bools  # like the columns of the actions
    upper: Floats  # by column, from the rules that hold only it


def picking(columns: Ints, count: int) -> sparse.csr_array:
    """Return the matrix by which each entry of a quantity is one of so many columns."""
    entries = np.arange(columns.size)
    return sparse.csr_array(
        (np.ones(columns.size), (entries, columns.ravel())), (columns.size, count)
    )


def growing_rows(
    rules: LinearRules,
    meanings: Mapping[str, sparse.csr_array],
    choice: Ints,
    offered: Bools,
    bounded: Bools,
) -> GrowingRows:
    """Return the rules over the columns of a route, without their side variables.

    `meanings` says what each entry of each named quantity is in those columns. `choice` has the
    columns of the actions, which are on its last axis, and `offered` says which exist. A rule that
    only forbids actions, or only caps a column that the route keeps `bounded`, needs no row.
    """
    matrix = _in_columns(rules, meanings, len(bounded))
    matrix, least = _shifted(matrix, choice.reshape(-1, choice.shape[-1]), offered)
    sides = rules.sides - least.sum(axis=1) - 2 * RELAXED * least.minimum(0).sum(axis=1)
    sides[0] = np.inf
    plain = (rules.switch == ALWAYS) & np.isfinite(sides)
    plain &= abs(rules.on(VARIABLES, len(rules.variables.names))).sum(axis=1) == 0
    # Such as the lower bound of 0 on a loss.
    always = plain & (sides >= 0) & (matrix.maximum(0).sum(axis=1) == 0)
    for row in np.flatnonzero((matrix.minimum(0).sum(axis=1) < 0) & ~always)[:1]:
        # Merged states understate hazards, and would then overstate the row.
        raise NotDecomposable(f"{rules.names[row]} rewards a loss, a failure or a shutdown")
    sides[always], plain[always] = np.inf, False
    single = plain & (np.diff(matrix.indptr) == 1) & (matrix @ bounded > 0)
    allowed = offered & (_upper_bounds(matrix, sides, plain)[choice] >= 1)
    most = np.where(np.isin(np.arange(len(bounded)), choice), 0.0, np.inf)
    most[choice[allowed]] = 1
    idle = plain & (sides >= 0) & (single | (matrix @ most <= sides))
    kept = np.flatnonzero((np.isfinite(sides) & ~idle) | (np.arange(len(sides)) == 0))
    upper, offset = _upper_bounds(matrix, sides, single), rules.offset + float(least[[0]].sum())
    return GrowingRows(matrix[kept], np.append(0.0, sides[kept[1:]]), offset, kept, allowed, upper)


def _in_columns(
    rules: LinearRules, meanings: Mapping[str, sparse.csr_array], count: int
) -> sparse.csr_array:
    matrix = sparse.csr_array((len(rules.sides), count))
    for name, weights in rules.terms.items():
        if name == VARIABLES:
            continue
        meaning = meanings.get(name, sparse.csr_array((weights.shape[1], count)))
        for row in np.flatnonzero(abs(weights) @ (meaning.count_nonzero(axis=1) == 0))[:1]:
            raise NotDecomposable(f"{rules.names[row]} uses {name}")
        matrix += weights @ meaning
    return matrix


def _shifted(
    matrix: sparse.csr_array, choice: Ints, offered: Bools
) -> tuple[sparse.csr_array, sparse.csr_array]:
    """Return the rows less their least weight on each line of `choice`, and those least weights."""
    offered = offered.reshape(choice.shape)
    # An action that is not on offer repeats the first, which always is.
    by_action = [matrix[:, columns] for columns in np.where(offered, choice, choice[:, :1]).T]
    least = reduce(sparse.csr_array.minimum, by_action)
    lines = (offered.astype(float).ravel(), (np.indices(choice.shape)[0].ravel(), choice.ravel()))
    shifted = matrix - least @ sparse.csr_array(lines, (len(choice), matrix.shape[1]))
    shifted.eliminate_zeros()
    return shifted, least


def _upper_bounds(matrix: sparse.csr_array, sides: Floats, rows: Bools) -> Floats:
    """Return the most that each column can be, by any one of some rows."""
    entries, found = matrix[np.flatnonzero(rows)].tocoo(), np.full(matrix.shape[1], np.inf)
    np.minimum.at(found, entries.col, sides[rows][entries.row] / entries.data)
    return found
