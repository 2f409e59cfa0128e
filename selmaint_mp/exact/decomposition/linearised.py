"""A node's rows with lines in place of its curves, and where to branch if a line is far off."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.exact.decomposition.form import CurveTerm, Line, Solution
from selmaint_mp.exact.decomposition.master import ROUNDING
from selmaint_mp.exact.decomposition.node import Node

_EXACT = 1e-11  # a line or a range that is this close, as a share, is not worth a branch
_EXPLAINS = 0.1  # of a gap; a line that is off by less is not what keeps it open
_INSIDE = 1e-6  # of a range; a point closer to its end would split off next to nothing


class Estimate(NamedTuple):
    """A line that stands for a curve in one row."""

    term: CurveTerm
    row: int
    weight: float
    line: Line

    def shortfall(self, totals: Floats) -> float:
        """Return by how much the row is higher with the curve than with the line."""
        arguments = np.maximum(totals[self.term.arguments], 0)
        return self.weight * (self.term.curve.at(arguments) - self.line.at(arguments))


@dataclass(frozen=True)
class Linearised:
    """Minimise `objective` plus `offset`, with each of `rows` at most its cap.

    They are weights on the totals of the form's rows, and each stems from the row in `source`.
    """

    node: Node
    objective: Floats
    offset: float
    rows: sparse.csr_array
    caps: Floats
    source: Ints
    estimates: Sequence[Estimate]

    @staticmethod
    def of(node: Node, primal_bound: float, by_tangents: bool = False) -> Linearised:
        """Return a relaxation of the node. With `by_tangents` it is only an approximation, which
        is exact at the node's point."""
        estimates = list(_estimates(node, primal_bound, by_tangents))
        count = len(node.low)
        constants, rows, columns = np.zeros(count), [np.arange(count)], [np.arange(count)]
        weights = [np.ones(count)]
        for term, row, weight, line in estimates:
            constants[row] += weight * line.constant
            rows.append(np.full(len(term.arguments), row))
            columns.append(term.arguments)
            weights.append(weight * line.slopes)
        places = np.concatenate(rows), np.concatenate(columns)
        matrix = sparse.csr_array((np.concatenate(weights), places), shape=(count, count))
        above = np.flatnonzero(node.binding)
        below = np.flatnonzero(node.binding & np.isfinite(node.low))
        caps = (node.high - constants + ROUNDING * np.abs(constants))[above]
        return Linearised(
            node,
            objective=matrix[[0]].toarray()[0],
            offset=node.form.offset + constants[0] - ROUNDING * abs(constants[0]),
            rows=sparse.vstack((matrix[above], -matrix[below]), format="csr"),
            caps=np.append(caps, -node.low[below]),
            source=np.append(above, below),
            estimates=estimates,
        )

    def with_cutoff(self, primal_bound: float) -> Linearised:
        """Return the same with one more row, which keeps the objective within the primal bound."""
        if math.isinf(primal_bound):
            return self
        cap = primal_bound - self.offset + ROUNDING * (abs(primal_bound) + abs(self.offset))
        return replace(
            self,
            rows=sparse.vstack((self.rows, sparse.csr_array(self.objective[None])), format="csr"),
            caps=np.append(self.caps, cap),
            source=np.append(self.source, 0),
        )

    def error(self, totals: Floats, multipliers: Floats) -> float:
        """Return roughly what the bound would gain if the lines were exact at some totals."""
        return sum(max(multipliers[e.row] * e.shortfall(totals), 0.0) for e in self.estimates)

    def at_fault(self, solution: Solution, primal_bound: float) -> Floats:
        """Return a weight for each row in which a line hides that a solution breaks the row.

        Where there is none, the objective has the weight if lines explain enough of why the
        solution looks better than the best plan.
        """
        totals = solution.totals
        true, weights = totals.copy(), np.zeros(len(totals))
        for curve, arguments, rows, times in self.node.form.curves:
            true[rows] += times * curve.at(np.maximum(totals[arguments], 0))
        for estimate in self.estimates:
            row, size = estimate.row, abs(true[estimate.row]) + abs(totals[estimate.row])
            if true[row] > self.node.high[row] and estimate.shortfall(totals) > _EXACT * size:
                weights[row] = 1 / size
        of_objective = sum(e.shortfall(totals) for e in self.estimates if e.row == 0)
        weights[0] = (
            not weights.any() and of_objective > _EXPLAINS * (primal_bound - solution.value) > 0
        )
        return weights

    def branches(self, totals: Floats, multipliers: Floats) -> list[Node]:
        """Return two children whose lines are closer at some totals, or none if none can be."""
        errors = [multipliers[e.row] * e.shortfall(totals) for e in self.estimates]
        if max(errors, default=0.0) <= 0:
            return []
        curve, rows, _, _ = self.estimates[int(np.argmax(errors))].term
        low, high, at = self.node.low[rows], self.node.high[rows], totals[rows]
        inside = np.minimum(at - low, high - at) > _INSIDE * (high - low)
        by_argument = curve.errors(low, high, np.clip(at, low, high)) * inside
        if by_argument.max() > 0:
            k = int(by_argument.argmax())
        else:  # a tangent is at fault, so bisect
            k, at = int(np.argmax(high - low)), (low + high) / 2
        if high[k] - low[k] <= _EXACT * high[k]:
            return []
        return replace(self.node, point=totals).split(int(rows[k]), float(at[k]))


def _estimates(node: Node, primal_bound: float, by_tangents: bool) -> Iterator[Estimate]:
    """A row with a positive weight on a curve takes a secant, and any other a tangent."""
    activity = node.activity() if node.form.curves else None
    for term in node.form.curves:
        assert activity is not None
        low, high = node.low[term.arguments], node.high[term.arguments]
        point = np.clip(node.point[term.arguments], low, high)
        least, most = term.curve.at(low), term.curve.at(high)
        for row, weight in zip(term.rows.tolist(), term.weights.tolist(), strict=True):
            if row and not node.binding[row]:
                continue
            if by_tangents or weight < 0:
                yield Estimate(term, row, weight, term.curve.tangent(point, high))
                continue
            level = term.curve.at(point)
            side = node.high[row] if row else primal_bound - node.form.offset
            others = activity.high[row] - activity.low[row] - weight * (most - least)
            if math.isfinite(side) and others <= _INSIDE * weight * most:
                # The curve is all that varies, so only the level at which the row binds matters.
                level = least + (side - activity.low[row]) / weight
            yield Estimate(term, row, weight, term.curve.secant(low, high, min(level, most)))
