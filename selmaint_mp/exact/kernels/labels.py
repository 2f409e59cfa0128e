"""A label search, which takes components through the periods together, one action at a time.

A *label* is a partial plan: a node in each state graph, and its sums in the rows that are still
open. Its dual bound is the Lagrangian of those sums plus each node's cost-to-go. A label is dropped
when it breaks a row, when its bound reaches a threshold, when another dominates it, or when it is
among the worst of more than a *beam* holds. The least bound of the last holds for all they lead to.

The same search prices one module, plans a few anew within what the others leave of the rows, and
solves a whole schedule.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.priced_graphs import ARC_HAZARD, RISK, SURVIVAL, PricedGraphs
from selmaint_mp.exact.decomposition.master import ROUNDING
from selmaint_mp.spaces.schedule_form import ACTIONS, HAZARD, LOSS, ScheduleForm
from selmaint_mp.spaces.space import DEAD

# Within a period, the actions so far soon make the multipliers of the rows that end in it too high
# or too low. A label therefore also has a bound for each of these multiples, once for the rows on
# losses and once for the others. More of them dropped hardly any more labels.
_MULTIPLES = (0.0, 0.6, 1.6, 4.0)
_MEMORY = 700_000_000  # bytes
_BYTES_OF_A_COMPONENT = 24  # in a label within a period: its node and step, in a few copies
_NUMBERS_A_SECOND = 1e8  # at least; a step between two looks at the clock must end within a second

Step = tuple[Ints, Ints]
"""For each label after one component has acted: the label that it extends, and the action."""


@dataclass(frozen=True)
class Found:
    plans: Ints  # by plan, graph and period, the best first
    bound: float  # on the value of plans, and at most the threshold
    overflowed: bool  # whether the beam dropped a label
    work: int  # the labels that were extended


def widest_beam(form: ScheduleForm) -> int:
    """Return the most labels that fit in memory, when all components are searched together."""
    components, periods, quantities = form.columns.shape
    structure = form.schedule.structure
    sums = max(len(rows) for rows, _ in form.by_period) + len(structure.networked)
    extended = (quantities - 2) * 2 * (1 + len(_MULTIPLES)) + 2 * sums
    trail = components * (periods + _BYTES_OF_A_COMPONENT)
    by_memory = _MEMORY / (trail + 2 * 8 * extended)  # in two copies of eight bytes
    return int(min(by_memory, _NUMBERS_A_SECOND / (extended + 4 * structure.nodes)))


def search_labels(
    priced: PricedGraphs,
    sides: Floats | None,
    threshold: float,
    beam: int,
    clock: Clock,
    count: int = 1,
    listing: bool = False,
) -> Found:
    """Return so many of the best plans with a value below the threshold, and a bound on the value.

    With `sides`, plans keep each row within its side, and their value is row 0. Without, it is the
    sum of all rows times their multipliers. A `listing` keeps dominated plans too, and its bound is
    only on the plans that it does not return.
    """
    graphs, kept = priced.graphs, _Beam(threshold, beam)
    to_go = graphs.cost_to_go(graphs.weights(priced.weigh))
    nodes, sums = np.arange(graphs.count, dtype=np.int32)[:, None], np.zeros((1, 1))
    history = []
    for t, stage in enumerate(graphs.stages):
        period = _Period(priced, t, _Rows.of(priced, sides, t), to_go[t + 1], kept, clock)
        origin, actions, sums = period.cross(nodes, sums)
        nodes = stage.head.astype(np.int32)[actions, nodes[:, origin]]
        if t == len(graphs.stages) - 1:
            best, others = np.split(np.argsort(sums[0]), [count])
            least = sums[0, others if listing else best].min(initial=np.inf)
        else:
            best = np.arange(len(origin)) if listing else _undominated(nodes, sums)
        nodes, sums = nodes[:, best], sums[:, best]
        history.append((origin[best], actions[:, best]))
    label = np.arange(sums.shape[1])
    by_period: list[Ints] = []
    for origin, actions in history[::-1]:
        by_period.insert(0, actions[:, label].T)
        label = origin[label]
    bound = min(kept.least_lost, least * (1 - ROUNDING))
    plans = np.stack(by_period, axis=-1).astype(np.int64)
    return Found(plans, bound, kept.least_lost < threshold, kept.work)


class _Beam:
    def __init__(self, threshold: float, width: int) -> None:
        self.threshold = self.least_lost = threshold
        self.width, self.work = width, 0

    def keep(self, bounds: Floats) -> Ints:
        kept = np.flatnonzero(bounds < self.threshold)
        if len(kept) > self.width:
            order = np.argpartition(bounds[kept], self.width)
            self.least_lost = min(self.least_lost, float(bounds[kept[order[self.width]]]))
            kept = kept[order[: self.width]]
        return kept


@dataclass(frozen=True)
class _Rows:
    """The rows that are open in a period. The first is the value, and has no side."""

    terms: Floats  # by row, graph and quantity
    sides: Floats
    multipliers: Floats  # by variant and row
    paid: Floats  # by variant: what the sides of these rows and of all later ones are worth
    entering: Ints  # the rows that labels carry into the period
    leaving: Ints

    @staticmethod
    def of(priced: PricedGraphs, sides: Floats | None, t: int) -> _Rows:
        if sides is None:
            value = np.zeros(1, dtype=int)
            terms, free = priced.prices[None, :, t], np.full(1, np.inf)
            return _Rows(terms, free, np.ones((1, 1)), np.zeros(1), value, value)
        (rows, terms), (first, last) = priced.form.by_period[t], priced.form.spans
        terms, multipliers = terms[:, priced.components], priced.multipliers[rows]
        ending, on_losses = last[rows] == t, terms[..., HAZARD:].any(axis=(1, 2))
        variants = [multipliers]
        for varied in (ending & on_losses, ending & ~on_losses):
            if multipliers[varied].any():
                variants += [np.where(varied, k, 1) * multipliers for k in _MULTIPLES]
        later = (first > t) & (last > t)
        paid = np.array(variants)[:, 1:] @ sides[rows[1:]] + priced.multipliers @ (sides * later)
        return _Rows(
            terms,
            np.append(np.inf, sides[rows[1:]]),
            np.array(variants),
            paid + ROUNDING * np.abs(paid),
            np.flatnonzero((first[rows] < t) | (rows == 0)),
            np.flatnonzero(~ending),
        )


@dataclass(frozen=True)
class _Labels:
    """Within a period. The last axis of each array is the label."""

    origin: Ints  # the label at the start of the period
    bounds: Floats  # by variant of the multipliers
    sums: Floats  # by open row
    logs: Floats  # within a module: its tangent so far, and then the risk of each subsystem


class _Period:
    """Takes labels through one period, a module at a time."""

    def __init__(
        self, priced: PricedGraphs, t: int, rows: _Rows, to_go: Floats, beam: _Beam, clock: Clock
    ) -> None:
        self.priced, self.t, self.rows, self.beam, self.clock = priced, t, rows, beam, clock
        self.steps: dict[int, Step] = {}  # by graph, in the order in which they act
        self.stage, self.modules = priced.graphs.stages[t], priced.form.schedule.modules
        self.limited: list[list[int]] = [[] for _ in priced.components]  # the rows of each graph
        for row, graph in np.argwhere(rows.terms[1:, :, :LOSS].any(axis=2)).tolist():
            self.limited[graph].append(1 + row)
        self.curved = rows.terms[..., LOSS].sum(axis=0) > 0  # by graph: if a row holds its loss
        self.prices = np.tensordot(rows.multipliers, rows.terms, 1)  # by variant
        through = np.array([priced.weigh(t, self.stage, prices) for prices in self.prices])
        through += to_go[self.stage.head]
        self.to_go = through.min(axis=1)
        self.reduced_costs = through - np.where(np.isfinite(self.to_go), self.to_go, 0)[:, None]

    def cross(self, nodes: Ints, carried: Floats) -> tuple[Ints, Ints, Floats]:
        """Return the labels after the period: their origins, their actions and what they carry."""
        labels = self._start(nodes, carried)
        for graph, holder in enumerate(self.priced.holders.tolist()):
            if not self.curved[holder]:
                labels = self._act(graph, nodes[graph], labels)
            elif graph == holder:
                labels = self._through_module(holder, nodes, labels)
        fit = np.flatnonzero(labels.bounds.max(axis=0) < self.beam.threshold)
        actions, label = np.empty((len(nodes), len(fit)), dtype=np.int8), fit
        for graph, (old, action) in reversed(self.steps.items()):
            actions[graph], label = action[label], old[label]
        return label.astype(np.int32), actions, labels.sums[self.rows.leaving].take(fit, axis=1)

    def _start(self, nodes: Ints, carried: Floats) -> _Labels:
        priced, rows, t = self.priced, self.rows, self.t
        sums = np.zeros((len(rows.sides), carried.shape[1]))
        sums[rows.entering] = carried
        constants = priced.tangents.constant[priced.modules]
        later = (priced.prices[:, t + 1 :, LOSS] * constants[:, t + 1 :]).sum()
        fixed = self.prices[..., LOSS] @ constants[:, t] + later - rows.paid
        bounds = rows.multipliers @ sums + fixed[:, None]
        for node in nodes:
            bounds += self.to_go.take(node, axis=1)
        bounds *= 1 - ROUNDING * np.sign(bounds)
        return _Labels(np.arange(sums.shape[1]), bounds, sums, sums[:0])

    def _through_module(self, holder: int, nodes: Ints, labels: _Labels) -> _Labels:
        """Let each component of a module act, and then put its true loss for its tangent."""
        priced, graphs = self.priced, np.flatnonzero(self.priced.holders == holder)
        module, on_loss = int(priced.modules[holder]), self.rows.terms[:, holder, LOSS, None]
        subsystems = np.searchsorted(self.modules.members, priced.components[graphs], "right")
        groups = np.split(graphs, np.flatnonzero(np.diff(subsystems)) + 1)
        safest = [self._safest(nodes[group]) for group in groups[1:]]
        labels = replace(labels, logs=np.zeros((1 + len(groups), len(labels.origin))))
        for done, group in enumerate(groups):
            for graph in group.tolist():
                labels = self._act(graph, nodes[graph], labels, 1 + done)
            # Subsystems that have yet to act count with the least risk that they can have.
            risks = [*labels.logs[1 : 2 + done], *(risk[labels.origin] for risk in safest[done:])]
            loss = np.minimum(self.modules.loss_of(module, np.array(risks)), DEAD)
            sums = labels.sums + on_loss * loss
            labels.bounds[0, (sums > self.rows.sides[:, None]).any(axis=0)] = np.inf
        tangent = labels.logs[0] + priced.tangents.constant[module, self.t]
        gain = self.prices[:, holder, LOSS, None] * (loss * (1 - ROUNDING) - tangent)
        return _Labels(labels.origin, labels.bounds + gain, sums, sums[:0])

    def _safest(self, nodes: Ints) -> Floats:
        """Return the least risk of a subsystem, from its components' nodes in each label."""
        risks = np.where(self.stage.barred, 0, self.stage.values[RISK]).min(axis=0)
        return risks[nodes].sum(axis=0)

    def _act(self, graph: int, nodes: Ints, labels: _Labels, log: int | None = None) -> _Labels:
        """Extend labels by each action of a component, whose risk adds to one of their `logs`."""
        self.clock.check()
        node, terms = nodes[labels.origin], self.rows.terms[:, graph]
        self.beam.work += len(node)
        bounds = labels.bounds[:, None] + self.reduced_costs.take(node, axis=2)
        best, hazard = bounds.max(axis=0), self.stage.values[ARC_HAZARD]
        for row in self.limited[graph]:
            added = terms[row, ACTIONS, None]
            if terms[row, HAZARD]:
                added = added + terms[row, HAZARD] * hazard.take(node, axis=1)
            best[added > self.rows.sides[row] - labels.sums[row]] = np.inf
        kept = self.beam.keep(best.ravel())
        action, old = np.divmod(kept, max(len(node), 1))
        self.steps[graph] = old.astype(np.int32), action.astype(np.int8)
        sums, logs = labels.sums.take(old, axis=1), labels.logs.take(old, axis=1)
        arc = action * hazard.shape[1] + node[old]
        for row in (0, *self.limited[graph]):
            sums[row] += terms[row].take(action)
            if terms[row, HAZARD]:
                sums[row] += terms[row, HAZARD] * hazard.take(arc)
        if log is not None:
            tangents, at = self.priced.tangents, (self.priced.components[graph], self.t)
            risk, survival = (self.stage.values[value].take(arc) for value in (RISK, SURVIVAL))
            logs[0] += tangents.on_risk[at] * risk + tangents.on_survival[at] * survival
            logs[log] += risk
        bounds = bounds.reshape(len(bounds), -1).take(kept, axis=1)
        return _Labels(labels.origin[old], bounds, sums, logs)


def _undominated(nodes: Ints, sums: Floats) -> Ints:
    """Drop labels that another at the same nodes matches in every row, since both go on alike.

    Each is compared only with the cheapest of those, and with the one just cheaper than itself.
    """
    hashes = np.random.default_rng(0).integers(1, 2**62, size=len(nodes)) @ nodes
    order = np.lexsort((sums[0], hashes))
    nodes, sums, place = nodes.take(order, axis=1), sums[1:, order], np.arange(len(order))
    first = np.append(True, (nodes[:, 1:] != nodes[:, :-1]).any(axis=0))[: len(order)]
    cheapest = np.maximum.accumulate(place * first)
    beaten = (sums[:, cheapest] <= sums).all(axis=0) | (sums[:, place - 1] <= sums).all(axis=0)
    return order[first | ~beaten]
