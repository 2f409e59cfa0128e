"""A chance constraint compiles to a sum of variances, and its square root as a curve."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Floats
from selmaint_mp.exact.decomposition.builder import Builder
from selmaint_mp.exact.decomposition.form import Line
from selmaint_mp.features.chance.term import ChanceConstraints

_STEEPEST = 1e-3  # of the largest deviation; a tangent nearer to 0 is of no use to a solver


@dataclass(frozen=True)
class Deviation:
    """The standard deviation of a use less its limit, given the variance of the use."""

    limit_variance: float

    def at(self, arguments: Floats) -> float:
        return math.sqrt(arguments[0] + self.limit_variance)

    def secant(self, low: Floats, high: Floats, level: float) -> Line:
        least, most = self.at(low), self.at(high)
        slope = 1 / (least + most) if most else 0.0
        return Line(np.array([slope]), slope * (least * most + self.limit_variance))

    def tangent(self, point: Floats, high: Floats) -> Line:
        touching = max(self.at(point), _STEEPEST * self.at(high))
        slope = 1 / (2 * touching) if touching else 0.0
        return Line(np.array([slope]), touching / 2 + slope * self.limit_variance)

    def errors(self, low: Floats, high: Floats, arguments: Floats) -> Floats:
        return np.array([self.at(arguments) - self.secant(low, high, 0.0).at(arguments)])


def add_deviations(builder: Builder, reserves: ChanceConstraints) -> None:
    weights = builder.rules.on("deviation", len(reserves.resources)).toarray()
    for j in np.flatnonzero(weights.any(axis=0)).tolist():
        curve = Deviation(float(reserves.limit_variances[j]))
        variances = sparse.coo_array(reserves.variances[:, [j]])
        builder.on_options.add(
            builder.add_curve(curve, 1, weights[:, j]), variances.row, variances.data
        )
