"""Linear inequalities that every period meets if the system's reliability is at its floor.

A component's risk is y = ln(1 − r). The risks of a subsystem's components add up to u, the
logarithm of its chance to fail; v is that of its chance to work. A network fails with the chance
Σ exp(Σ u + Σ v) over the paths of its diagram that end down. The logarithm of such a sum is convex
in u and v, and so is the loss −ln(1 − e^z) that follows from it. Tangents therefore lie below it.

A lone component's v is minus its hazard. That of a larger subsystem is concave in u, so a secant
over the range of u lies below it. Either way, a cut is a sum over components.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.reliability.blocks import complement, loss_slope
from selmaint_mp.reliability.diagrams import DOWN, ROOT, Diagram
from selmaint_mp.spaces.network_schedule import NetworkSchedule

_RAREST = -25.0  # the least u or v at which a tangent touches, so that no path's chance underflows
_SUREST = -1e-3  # the largest z at which one touches; nearer to 0 it is too steep
_LEAST_CAP = 1e-200  # stands for a loss of 0, which has no logarithm
_NARROWEST = 1e-3  # range of u; the slope of a shorter secant has too few digits
_SAFETY = 1e-9  # the share of a cut's terms that is given up for their rounding


@dataclass(frozen=True)
class Cuts:
    """In each period, Σ on_risk · u + Σ on_hazard · hazard + constant ≤ 0, over the subsystems."""

    on_risk: Floats  # by period and subsystem
    on_hazard: Floats  # the same, and 0 unless the subsystem is a lone component
    constant: Floats  # by period


def failure_tangent(diagram: Diagram, u: Floats, v: Floats) -> tuple[Floats, Floats, Floats]:
    """Return ln Σ over the paths that end down, and its derivatives in u and in v.

    The arguments are by period and subsystem. The derivatives are the chances, given that the
    network fails, that its path turns on the subsystem failing and on it working.
    """
    steps = []
    down = np.repeat(np.eye(ROOT)[DOWN][:, None], len(u), axis=1)
    for level in reversed(range(len(diagram.order))):
        s, works, fails = diagram.order[level], diagram.works[level], diagram.fails[level]
        asked = (works != fails)[:, None]  # any other node passes all that reaches it on
        chances = np.where(asked, np.exp(v[:, s]), 1.0), np.where(asked, np.exp(u[:, s]), 0.0)
        steps.append((s, asked, (works, fails), chances, down))
        down = chances[0] * down[works] + chances[1] * down[fails]
    total, reach = down[-1], diagram.start((len(u),)).T
    slopes = np.zeros((2, *u.shape))
    for s, asked, heads, chances, ahead in steps[::-1]:
        onwards = np.zeros(ahead.shape)
        for slope, head, chance in zip(slopes, heads, chances, strict=True):
            slope[:, s] = (asked * reach * chance * ahead[head]).sum(axis=0) / total
            np.add.at(onwards, head, reach * chance)
        reach = onwards
    return np.log(total), slopes[1], slopes[0]


class Floor:
    """Makes cuts for plans whose u lie between `lowest` and `highest`, by period and subsystem."""

    def __init__(self, schedule: NetworkSchedule, lowest: Floats, highest: Floats) -> None:
        self.structure, self.cap = schedule.structure, max(schedule.system_cap, _LEAST_CAP)
        # A part made only of subsystems that never matter has no path that ends down.
        self.networks = [n for n in self.structure.networks if len(n.unused()) < len(n.order)]
        self.lone = np.diff(schedule.members) == 1
        self.sizes = abs(lowest)  # no u is further from 0
        lowest = np.minimum(lowest, highest - _NARROWEST)
        self.slope = (complement(highest) - complement(lowest)) / (highest - lowest)
        self.intercept = complement(highest) - self.slope * highest

    def cuts_at(self, risks: Floats, hazards: Floats) -> Cuts:
        """Return cuts that touch the floor near a point, which may be the mean of some plans."""
        u = np.maximum(risks, _RAREST)
        v = np.maximum(np.where(self.lone, -hazards, self.intercept + self.slope * u), _RAREST)
        series = self.structure.series
        alone, shared = series[self.lone[series]], series[~self.lone[series]]
        tangents = [failure_tangent(network, u, v) for network in self.networks]
        z = np.minimum(np.column_stack([*(own[0] for own in tangents), u[:, shared]]), _SUREST)

        # Touch each part's loss where it has its present share of the cap.
        losses = -complement(z)
        whole = np.maximum(losses.sum(axis=1) + hazards[:, alone].sum(axis=1), _LEAST_CAP)
        touch = complement(-np.maximum(losses * (self.cap / whole)[:, None], _LEAST_CAP**1.5))
        touch = np.minimum(touch, _SUREST)
        steep = loss_slope(touch)
        constant = (-complement(touch) - steep * touch).sum(axis=1) - self.cap

        on_u, on_v = np.zeros((2, *u.shape))
        on_u[:, shared], on_v[:, alone] = steep[:, len(tangents) :], -1
        for (value, by_u, by_v), weight in zip(tangents, steep.T, strict=False):
            on_u += weight[:, None] * by_u
            on_v += weight[:, None] * by_v
            constant += weight * (value - (by_u * u + by_v * v).sum(axis=1))
        secant = on_v * ~self.lone
        constant += (secant * self.intercept).sum(axis=1)
        size = abs(constant) + self.cap + ((on_u - secant * self.slope) * self.sizes).sum(axis=1)
        return Cuts(
            (on_u + secant * self.slope) / self.cap,
            -on_v * self.lone / self.cap,
            (constant - _SAFETY * size) / self.cap,
        )
