"""The state graphs of a schedule under Lagrange multipliers for its linking rows.

With a tangent in place of each module's loss in each period, the Lagrangian falls apart into a
shortest path for each component.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.state_graphs import Stage, StateGraphs, build_graphs, widths
from selmaint_mp.exact.decomposition.master import ROUNDING
from selmaint_mp.reliability.modules import Planes, logarithms
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.schedule_form import ACTIONS, HAZARD, LOSS, ScheduleForm
from selmaint_mp.spaces.space import DEAD

ARC_HAZARD, RISK, SURVIVAL = ARC_VALUES = range(3)


def graph_widths(schedule: Schedule) -> list[int]:
    return widths(schedule.dynamics, len(ARC_VALUES))


@dataclass(frozen=True)
class PricedGraphs:
    """The graphs of the components of some modules."""

    form: ScheduleForm
    graphs: StateGraphs
    components: Ints  # of the form, for each graph
    multipliers: Floats  # by row, with 1 for the objective
    form_prices: Floats  # what they make of each quantity, by component of the form and period
    tangents: Planes  # by component or module of the form, and by period

    @staticmethod
    def unpriced(form: ScheduleForm, width: int, clock: Clock) -> PricedGraphs:
        """Return all graphs of a form, whose arcs weigh what they add to the objective."""
        flat, multipliers = np.zeros(form.hazard_cap.shape), np.eye(1, len(form.sides))[0]
        tangents = Planes(flat, flat, flat[: form.schedule.modules.count])
        graphs, every = _build(form, width, clock), np.arange(len(flat))
        return PricedGraphs(form, graphs, every, multipliers, form.prices(multipliers), tangents)

    def rebuilt(self, width: int, clock: Clock, merge: bool = True) -> PricedGraphs:
        """Return graphs of another width, which are finest along the shortest paths of these."""
        if self.graphs.exact:
            return self
        return replace(self, graphs=_build(self.form, width, clock, self, merge))

    def at(self, multipliers: Floats) -> PricedGraphs:
        return replace(self, multipliers=multipliers, form_prices=self.form.prices(multipliers))

    def of(self, modules: Ints) -> PricedGraphs:
        """Return some modules' part of the graphs of a whole form."""
        components = self.form.schedule.modules.components(modules)
        return replace(self, graphs=self.graphs.of(components), components=components)

    @cached_property
    def modules(self) -> Ints:
        """The module of each graph."""
        return self.form.schedule.modules.of_component[self.components]

    @cached_property
    def holders(self) -> Ints:
        """For each graph, the one whose quantities hold the loss of its module."""
        _, first, module = np.unique(self.modules, return_index=True, return_inverse=True)
        return first[module]

    @cached_property
    def prices(self) -> Floats:
        """By graph, period and quantity."""
        return self.form_prices[self.components]

    def weigh(self, t: int, stage: Stage, prices: Floats | None = None) -> Floats:
        """Return the weight of each arc, under these prices or others for the period."""
        prices = self.prices[:, t] if prices is None else prices
        on_loss, tangents = prices[self.holders, LOSS], self.tangents
        slopes = (
            prices[:, HAZARD],
            on_loss * tangents.on_risk[self.components, t],
            on_loss * tangents.on_survival[self.components, t],
        )
        weights = np.repeat(prices[:, ACTIONS].T, stage.counts, axis=1)
        for slope, values in zip(slopes, stage.values, strict=True):
            if slope.any():
                weights += np.repeat(slope, stage.counts) * values
        weights[stage.barred] = np.inf
        return weights

    def shortest_paths(self) -> tuple[Floats, Ints, Floats]:
        """Return a bound on each module's priced value, and the paths that give it.

        Their actions and their arcs' values are by component and period.
        """
        modules = self.form.schedule.modules
        lengths, actions, values = self.graphs.shortest_paths(self.graphs.weights(self.weigh))
        constants = self.prices[modules.first, :, LOSS] * self.tangents.constant
        least = modules.sums(lengths * (1 - ROUNDING * np.sign(lengths))) + constants.sum(axis=1)
        return least, actions, values

    def dearest(self) -> float:
        """Return the most that paths add to the objective. A bound above it leaves no plan."""
        free = replace(self.tangents, on_risk=0 * self.tangents.on_risk)
        free = replace(free, on_survival=free.on_risk)
        unpriced = replace(self.at(np.eye(1, len(self.multipliers))[0]), tangents=free)
        savings = [np.where(np.isinf(w), w, -w) for w in self.graphs.weights(unpriced.weigh)]
        on_losses = DEAD * float(unpriced.prices[..., LOSS].sum())
        return on_losses - math.fsum(self.graphs.cost_to_go(savings)[0])


def _build(
    form: ScheduleForm,
    width: int,
    clock: Clock,
    guide: PricedGraphs | None = None,
    merge: bool = True,
) -> StateGraphs:
    def measure(t: int, component: Ints, action: Ints, rows: Floats) -> tuple[Floats, Bools]:
        hazard = rows[..., 1]
        allowed = form.allowed[component, t, action] & (hazard <= form.hazard_cap[component, t])
        return np.stack((hazard, *logarithms(hazard))), allowed

    lead = None if guide is None else (guide.graphs, guide.weigh)
    return build_graphs(form.schedule.dynamics, measure, width, clock, lead, merge)


def unlimited_bound(schedule: Schedule, clock: Clock) -> float:
    """Return a bound on the score that ignores the rows which link the components."""
    if schedule.hopeless:
        return math.inf
    form = ScheduleForm.of(schedule)
    least = PricedGraphs.unpriced(form, graph_widths(schedule)[0], clock).shortest_paths()[0]
    return math.fsum(least) + form.offset * (1 - ROUNDING)
