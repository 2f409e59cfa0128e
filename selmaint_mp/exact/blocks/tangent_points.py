"""Where the tangents to the modules' losses touch, found by the method of Frank and Wolfe."""

from dataclasses import replace

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.priced_graphs import PricedGraphs
from selmaint_mp.reliability.modules import Planes
from selmaint_mp.spaces.schedule_form import LOSS
from selmaint_mp.spaces.space import DEAD

_STEP_SIZES = np.append(0, np.geomspace(0.004, 1, 12))
_RISK, _SURVIVAL = -2, -1  # in a point, after the share of each action and the hazard


class TangentPoints:
    """A mixture of paths for each module. `priced` holds the graphs at the latest multipliers."""

    def __init__(self, priced: PricedGraphs) -> None:
        self.priced, self.modules = priced, priced.form.schedule.modules
        _, self.plan, values = priced.shortest_paths()
        self._mixture = self._vertex(self.plan, values)

    @property
    def touching(self) -> Floats:
        """The risks and then the survivals at which the tangents touch, by component and period."""
        return np.moveaxis(self._mixture[..., _RISK:], -1, 0)

    def quantities(self) -> Floats:
        """Return the mixture's quantities, by component and period."""
        found = self._mixture[..., :-1].copy()
        found[..., LOSS] = self._losses(self._mixture)[self.modules.of_component]
        return found

    def move(self, multipliers: Floats, steps: int, clock: Clock) -> Floats:
        """Find good tangents for some multipliers, and return the modules' bounds under them.

        Each step moves the mixture towards the shortest paths, which are then in `plan`.
        """
        modules, priced = self.modules, self.priced.at(multipliers)
        best, tangents = np.full(modules.count, -np.inf), priced.tangents
        curved = priced.prices[modules.first, :, LOSS].any(axis=1)
        for _ in range(steps):
            tried = modules.tangents(self._mixture[..., _RISK], self._mixture[..., _SURVIVAL])
            least, self.plan, values = replace(priced, tangents=tried).shortest_paths()
            tangents, best = self._either(least > best, tried, tangents), np.maximum(least, best)
            direction = self._vertex(self.plan, values) - self._mixture
            size = np.where(curved, self._best_steps(priced.prices, direction), 1.0)
            self._mixture += size[modules.of_component, None, None] * direction
            if clock.expired or not size[curved].any():
                break
        self.priced = replace(priced, tangents=tangents)
        return best

    def _vertex(self, actions: Ints, values: Floats) -> Floats:
        chosen = np.eye(self.priced.form.allowed.shape[-1])[actions]
        return np.concatenate((chosen, values), axis=-1)

    def _losses(self, points: Floats) -> Floats:
        return np.minimum(self.modules.losses(points[..., _RISK], points[..., _SURVIVAL]), DEAD)

    def _best_steps(self, prices: Floats, direction: Floats) -> Floats:
        """Return how far each module's mixture should move to lower its priced value most."""
        linear = self.modules.sums((prices[..., :LOSS] * direction[..., :_RISK]).sum(axis=(1, 2)))
        moves = _STEP_SIZES[:, None, None] * direction[:, None, :, _RISK:]
        losses = self._losses(self._mixture[:, None, :, _RISK:] + moves)
        on_losses = (losses * prices[self.modules.first, None, :, LOSS]).sum(axis=-1)
        return _STEP_SIZES[(np.outer(linear, _STEP_SIZES) + on_losses).argmin(axis=1)]

    def _either(self, chosen: Bools, these: Planes, others: Planes) -> Planes:
        components = chosen[self.modules.of_component, None]
        return Planes(
            np.where(components, these.on_risk, others.on_risk),
            np.where(components, these.on_survival, others.on_survival),
            np.where(chosen[:, None], these.constant, others.constant),
        )
