"""A module of a schedule as a block of the decomposition, whose columns the label search finds.

A column is a *pattern*: a sequence of actions for each component of the module, with its true sums.
"""

from __future__ import annotations

from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Floats, Ints, most, offsets
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.exact.blocks.priced_graphs import ARC_HAZARD, PricedGraphs
from selmaint_mp.exact.blocks.tangent_points import TangentPoints
from selmaint_mp.exact.decomposition.columns import Activity, Columns
from selmaint_mp.exact.decomposition.master import ROUNDING, above
from selmaint_mp.exact.kernels.labels import search_labels, widest_beam
from selmaint_mp.reliability.modules import logarithms
from selmaint_mp.spaces.schedule_form import ACTIONS, HAZARD, LOSS
from selmaint_mp.spaces.space import DEAD

_STEPS = 8  # that move the tangents; they only steer the search, whose values are true
_BEAMS = (300, 3_000, 30_000)  # for pricing, each tried if the last overflowed on exact graphs
_LABELS_OF_A_COLUMN = 30  # in a listing, since tangents make many labels look better than they are
_LARGEST_HAZARD = 1e12  # at which every evaluator cuts a hazard off


class ModuleBlocks:
    """What the blocks of one form share: graphs, which are priced once for all of them."""

    def __init__(self, priced: PricedGraphs, clock: Clock) -> None:
        self.form, self.clock, self._points = priced.form, clock, TangentPoints(priced)
        self._least: Floats | None = None
        self.blocks = [ModuleBlock(self, module) for module in range(self._points.modules.count)]

    def at(self, weights: Floats) -> tuple[PricedGraphs, Floats, Ints]:
        """Return the graphs under some weights, the modules' bounds by tangents, and a plan."""
        if self._least is None or not np.array_equal(weights, self._points.priced.multipliers):
            self._least = self._points.move(weights, _STEPS, self.clock)
        return self._points.priced, self._least, self._points.plan

    @cached_property
    def highest(self) -> Floats:
        """The most that each quantity can be, by component and period."""
        graphs, modules = self._points.priced.graphs, self._points.modules
        found = np.ones(self.form.columns.shape)
        found[..., ACTIONS] = self.form.allowed
        found[..., HAZARD] = np.minimum(self.form.hazard_cap, _LARGEST_HAZARD)
        for t, stage in enumerate(graphs.stages if graphs.exact else ()):
            hazards = np.where(stage.barred, 0, stage.values[ARC_HAZARD]).max(axis=0)
            found[:, t, HAZARD] = most(hazards, offsets(stage.counts))
        losses = modules.losses(*logarithms(found[..., HAZARD]))
        found[..., LOSS] = np.minimum(losses, DEAD)[modules.of_component]
        return found


class ModuleBlock:
    def __init__(self, shared: ModuleBlocks, module: int) -> None:
        self.shared, self.form, self.module = shared, shared.form, np.array([module])
        self.components = self.form.schedule.modules.components(self.module)
        self._plans = np.zeros((0, len(self.components), self.form.schedule.periods), dtype=int)
        self._sums = np.zeros((0, len(self.form.sides)))  # of those plans, which pricing has met

    @cached_property
    def activity(self) -> Activity:
        highest = self.shared.highest[self.components]
        terms = self.form.terms(self.components).toarray().reshape(-1, *highest.shape) * highest
        high = (terms[..., ACTIONS].max(axis=-1) + terms[..., HAZARD:].sum(axis=-1)).sum(
            axis=(1, 2)
        )
        return Activity(0 * high, high * (1 + ROUNDING))

    def fitting(self, room: Floats) -> ModuleBlock:
        return self

    def within(self, weights: Floats, gap: float, most: int) -> tuple[Columns, float]:
        whole, least, plan = self.shared.at(weights)
        priced, bound = whole.of(self.module), float(least[self.module[0]])
        if not len(self._plans):
            self._keep(plan[None, self.components])
        with suppress(Stopped):  # the tangents' bound still holds
            bound = max(bound, self._price(priced, 1 if gap else most))
        values = self._sums @ weights
        cheapest = self._plans[np.argsort(values)[: 1 if gap else most]]
        if gap:
            beam = min(max(_LABELS_OF_A_COLUMN * most, _BEAMS[-1]), widest_beam(self.form))
            threshold, clock = above(values.min() + gap), self.shared.clock
            found = search_labels(priced, None, threshold, beam, clock, most, listing=True)
            cheapest, bound = np.concatenate((cheapest, found.plans)), max(bound, found.bound)
        return self._columns(np.unique(cheapest, axis=0)), bound

    def _price(self, priced: PricedGraphs, count: int) -> float:
        """Keep so many patterns that beat those met so far, and return a bound on all."""
        for beam in _BEAMS:
            known = float((self._sums @ priced.multipliers).min())
            found = search_labels(priced, None, known, beam, self.shared.clock, count)
            self._keep(found.plans)
            if not (found.overflowed and priced.graphs.exact):
                break
        return found.bound

    def _keep(self, plans: Ints) -> None:
        self._plans = np.concatenate((self._plans, plans))
        self._sums = np.vstack((self._sums, self.form.sums(self.components, plans)))

    def _columns(self, plans: Ints) -> Columns:
        schedule = self.form.schedule
        start = offsets(schedule.sizes)
        taken = (start[:-1].reshape(-1, schedule.periods)[self.components] + plans).ravel()
        lines = np.arange(len(plans) + 1) * len(self.components) * schedule.periods
        options = sparse.csr_array((np.ones(len(taken)), taken, lines), (len(plans), start[-1]))
        values = sparse.csr_array(self.form.sums(self.components, plans))
        return Columns(values, options, offsets([len(plans)]))
