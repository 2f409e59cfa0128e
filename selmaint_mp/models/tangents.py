"""Tangents to the loss of a parallel subsystem.

With y = Σ ln(1 − r), which is linear in the choices, the loss −ln(1 − e^y) is convex. Each of its
tangents therefore lies below it, and any set of them gives a true relaxation.
"""

from typing import Any

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.models.formulation import SIZE, SMALLEST
from selmaint_mp.reliability.blocks import SURE, complement, loss_slope

_STEEPEST = 1e3


def lowest_useful(unit: float) -> float:
    """Return the y below which a loss is lost in the solver's tolerance."""
    return float(np.log(unit)) - 32


def points(
    low: float, high: float, unit: float, ceiling: float, near: float | None, density: float = 2.5
) -> Floats:
    """Return where to start with tangents: across the losses that matter, and more near one."""
    top = min(high, float(complement(np.array(-min(ceiling, 100 * unit, 4.0)))))
    top = max(top, SURE)
    bottom = max(low, top - 12)
    grid = np.linspace(bottom, top, 2 + int(density * max(top - bottom, 0)))
    if near is not None:
        offsets = np.array([0.02, 0.05, 0.1, 0.2, 0.3]) * min(1, -near)
        grid = np.concatenate((grid, [near], near + offsets, near - offsets))
    return np.unique(grid[(grid >= low) & (grid <= top)])


def add_tangents(cuts: Any, loss: Any, y: Any, at: Floats, unit: float) -> None:
    """Add loss >= tangent for each point, where `loss` is scaled so that `unit` is SIZE."""
    at = at[(at > SURE) & (at < -1 / _STEEPEST)]
    heights, slopes = -complement(at) / unit * SIZE, loss_slope(at) / unit * SIZE
    for point, height, rise in zip(at.tolist(), heights.tolist(), slopes.tolist(), strict=True):
        if SMALLEST < rise < 1e8:
            cuts.add(loss - rise * y >= height - rise * point)
