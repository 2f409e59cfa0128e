"""Cover cuts, for a solution that a solver's tolerance let past a row."""

import math
from collections.abc import Iterator

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.exact.solvers.program import Affine, LinearRow
from selmaint_mp.exact.solvers.ranges import Ranges


def covers(ranges: Ranges, solution: Floats) -> Iterator[LinearRow]:
    """For each broken row over binaries, rule out all choices that weigh as much everywhere."""
    rows, weights = ranges.rows, ranges.shifted.weights
    binary = ranges.whole & (ranges.lower >= 0) & (ranges.upper <= 1)
    broken = rows.sums(weights * solution[rows.column]) > ranges.shifted.sides
    for k in np.flatnonzero(broken & (rows.sums(1.0 * ~binary[rows.column]) == 0)).tolist():
        entries = (rows.row == k) & (ranges.upper[rows.column] > 0)
        columns, weight = rows.column[entries], weights[entries]
        taken, group = solution[columns] > 0, rows.group[columns]
        spent, unspent = taken & (weight > 0), ~taken & (weight < 0)
        # Within a group, whatever weighs at least as much as the choice made stands in for it.
        level = np.full(len(binary) + 1, np.inf)
        level[group[spent & (group >= 0)]] = weight[spent & (group >= 0)]
        signs = 1.0 * (spent | (weight >= level[group])) - unspent
        used = np.flatnonzero(signs)
        body = Affine(columns[used].tolist(), signs[used].tolist())
        yield LinearRow(body, -math.inf, float(spent.sum() - 1))
