"""Concave functions that never fall, with a line below and a line above each within a box.

A line is its slopes, and terms that add up to its constant. Their sizes measure its rounding.
"""

import math
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.reliability.blocks import mean_loss

Line = tuple[Floats, list[float]]

_HIGHEST_RISE = 12.0  # any number from 0 is valid, and a larger one makes a secant too steep


@dataclass(frozen=True)
class Deviation:
    """The standard deviation of a use less its limit, given the variance of the use."""

    limit_variance: float

    def at(self, arguments: Floats) -> Floats:
        return np.sqrt(arguments[..., 0] + self.limit_variance)

    def below(self, low: Floats, high: Floats, level: float) -> Line:
        least, most = float(self.at(low)), float(self.at(high))
        slope = 1 / (least + most) if most else 0.0
        return np.array([slope]), [slope * (least * most + self.limit_variance)]

    def above(self, point: Floats) -> Line:
        touching = float(self.at(point)) or 1.0  # the tangent at any point is valid
        return np.array([0.5 / touching]), [touching / 2, 0.5 * self.limit_variance / touching]


@dataclass(frozen=True)
class MeanLoss:
    """L = −ln Σ π_d exp(−L_d), for levels d with the probabilities π."""

    probabilities: Floats

    def at(self, arguments: Floats) -> Floats:
        return mean_loss(arguments, self.probabilities)

    def _gradient(self, losses: Floats) -> Floats:
        shares = self.probabilities * np.exp(losses.min() - losses)
        return shares / shares.sum()

    def below(self, low: Floats, high: Floats, level: float) -> Line:
        """L is L(low) − ln(1 − G), where G = Σ gradient_d(low) · (1 − exp(low_d − L_d)).

        Each term of G lies above its secant, and −ln(1 − G) above its tangent where L is `level`.
        """
        least, widths = float(self.at(low)), np.maximum(high - low, 1e-200)
        rise = min(max(level - least, 0.0), _HIGHEST_RISE)
        slopes = math.exp(rise) * self._gradient(low) * (-np.expm1(-widths) / widths)
        return slopes, [least, rise, -math.expm1(rise), -float(slopes @ low)]

    def above(self, point: Floats) -> Line:
        slopes = self._gradient(point)
        return slopes, [float(self.at(point)), -float(slopes @ point)]
