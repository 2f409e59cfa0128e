"""A random mission compiles to the loss at each level, and the loss of their mean as a curve."""

import math
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.exact.decomposition.builder import Builder
from selmaint_mp.exact.decomposition.form import Line
from selmaint_mp.exact.decomposition.master import ROUNDING, TINY
from selmaint_mp.reliability.blocks import mean_loss

_HIGHEST_RISE = 12.0  # of the loss above the low corner; a secant beyond it would be too steep


@dataclass(frozen=True)
class MeanLoss:
    """L = −ln Σ π_d exp(−L_d), for levels d with the probabilities π."""

    probabilities: Floats

    def at(self, arguments: Floats) -> float:
        return float(mean_loss(arguments, self.probabilities))

    def _shares(self, losses: Floats) -> Floats:
        """Return each level's share of the mean reliability, which is the gradient of L."""
        shares = self.probabilities * np.exp(losses.min() - losses)
        return shares / shares.sum()

    def secant(self, low: Floats, high: Floats, level: float) -> Line:
        """L is L(low) − ln(1 − G), where G = Σ share_d (1 − exp(low_d − L_d)).

        Each term of G lies above its secant, and −ln(1 − G) above its tangent at the level.
        """
        least = self.at(low)
        rise = min(max(level - least, 0.0), _HIGHEST_RISE)
        slopes = math.exp(rise) * self._shares(low) * _secant_slopes(high - low)
        terms = (least, rise, -math.expm1(rise), -float(slopes @ low))
        return Line(slopes * (1 - ROUNDING), sum(terms) - ROUNDING * sum(map(abs, terms)))

    def tangent(self, point: Floats, high: Floats) -> Line:
        slopes, loss = self._shares(point), self.at(point)
        return Line(slopes * (1 + ROUNDING), loss * (1 + ROUNDING) - float(slopes @ point))

    def errors(self, low: Floats, high: Floats, arguments: Floats) -> Floats:
        rise = arguments - low
        return self._shares(low) * (-np.expm1(-rise) - _secant_slopes(high - low) * rise)


def _secant_slopes(widths: Floats) -> Floats:
    """Return the slope of 1 − exp(−x) between 0 and each width."""
    widths = np.maximum(widths, TINY)
    return -np.expm1(-widths) / widths


def add_mean_loss(builder: Builder, probabilities: Floats, weights: Floats) -> None:
    """Add the system's loss, which has a weight in each rule."""
    if weights.any():
        rows = builder.add_curve(MeanLoss(probabilities), len(probabilities), weights)
        builder.on_levels.add(rows, np.arange(len(rows)), 1.0)
