"""A fleet's places as side variables, and each of its systems as a module."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.certificates.checker.arithmetic import Unproved, lowered, raised
from selmaint_mp.certificates.checker.decomposition.builder import SLACK, Builder
from selmaint_mp.certificates.checker.decomposition.form import Columns
from selmaint_mp.certificates.checker.decomposition.modules import Found, Member, Module
from selmaint_mp.certificates.checker.effort import Effort, require_room
from selmaint_mp.certificates.checker.quantities import FleetQuantities
from selmaint_mp.certificates.checker.rules import ALWAYS

_NO_CAP = 1e300  # which only an infinite loss passes
_FEW = 4  # patterns for each mission, which are enough to price by


def systems_of(builder: Builder, named: FleetQuantities, members: Sequence[Member]) -> list[Module]:
    """Add the fleet's rows, and return its systems. `members` are the blocks of its table."""
    _add_places(builder, named)
    table, systems = named.fleet, list[Module]()
    choice = np.where(np.eye(1 + len(table.levels)), 0.0, np.inf)
    for v, caps in enumerate(_caps(builder, named)):
        first, end = table.systems[v : v + 2].tolist()
        parts = [Member(members[first].parts, [choice])]
        for g in range(first + 1, end):
            if members[g].wide:
                raise Unproved(f"{table.blocks[g].name} has too many patterns to list")
            losses = table.on_missions(members[g].outcomes[0], g)
            parts.append(Member(members[g].parts, [np.pad(losses, ((0, 0), (1, 0)))]))
        # No plan has a breach, so any weight on it is valid. This one keeps such patterns dear.
        breach = builder.variables(1, 1.0)
        builder.on_variables.add(0, breach, 1 + min(abs(builder.sides[0]), 1e15))
        systems.append(System(parts, None, None, breach, np.append(0, np.minimum(caps, _NO_CAP))))
    return systems


def _add_places(builder: Builder, named: FleetQuantities) -> None:
    """[those that fly a mission] + [its empty places] − [its extra systems] = [its places]."""
    options, places, weights = named.fleet.assignments, named.places.places, builder.weights
    builder.on_options.add_matrix(weights["assign_mission"], options.ravel())
    builder.on_options.add_matrix(weights["stays"], options[:, 0] - 1)
    empty = builder.variables(len(places), places.max(), integer=True, decision=True)
    extra = builder.variables(len(places), len(options), integer=True, decision=True)
    builder.on_variables.add_matrix(weights["empty_places"], empty)
    builder.on_variables.add_matrix(weights["extra_systems"], extra)
    for sign in (1.0, -1.0):
        rows = builder.rows(len(places))
        builder.sides[rows] = sign * places
        builder.on_options.add(rows, options, sign)
        builder.on_variables.add(rows, [empty, extra], [[sign], [-sign]])


def _caps(builder: Builder, named: FleetQuantities) -> Floats:
    """Return the most that each system's loss can be on each mission that it flies.

    They follow from the rules that hold nothing else. Every rule then goes on without its losses,
    which only loosens it.
    """
    weights = builder.weights
    on_losses, flying = weights["mission_loss"].tocoo(), weights["assign_mission"].todok()
    if (on_losses.data < 0).any():
        raise Unproved("a rule rewards a higher mission_loss")
    terms = np.sum([np.diff(matrix.indptr) for matrix in weights.values()], axis=0)
    caps = np.full(on_losses.shape[1], math.inf)
    for row, entry, weight in zip(*on_losses.coords, on_losses.data, strict=True):
        if builder.switch[row] == ALWAYS and terms[row] == 1 + bool(flying[row, entry]):
            most = raised(np.array([builder.sides[row], -flying[row, entry]]), SLACK).sum()
            caps[entry] = min(caps[entry], most / weight)
    return raised(caps, SLACK).reshape(named.fleet.assignments.shape)


@dataclass(frozen=True, eq=False)
class System(Module):
    """Parts in series, of which the first picks a mission or none, and so one of the `caps`.

    A part's outcomes are its losses under each cap. The one output is 1 if no cap is met.
    """

    caps: Floats

    def losses(self, outcomes: Sequence[Floats]) -> Floats:
        return 1.0 - (np.sum(outcomes, axis=0) <= self.caps).any(axis=1, keepdims=True)

    def search(
        self, columns: Columns, costs: Floats, prices: Floats, gap: float = 0.0
    ) -> Knapsacks:
        return Knapsacks(self, columns, costs)


class Knapsacks:
    """Finds a system's patterns that meet a cap, by dynamic programming from its last part."""

    def __init__(self, system: System, columns: Columns, costs: Floats) -> None:
        self.caps = raised(system.caps, columns.margin)
        self.parts = [columns.of_block(part) for part in system.parts.tolist()]
        self.paid = [lowered(costs[listed], columns.margin) for listed in self.parts]
        pairs = zip(system.members, self.parts, strict=True)
        self.losses = [member.outcomes[0][columns.pattern[listed]] for member, listed in pairs]

    def _fronts(self, k: int, effort: Effort) -> list[tuple[Floats, Floats]]:
        """Return for each part the undominated losses and costs of those after it."""
        fronts = [(np.zeros(1), np.zeros(1))]
        for paid, losses in zip(self.paid[:0:-1], self.losses[:0:-1], strict=True):
            part, later = _front(losses[:, k], paid, self.caps[k]), fronts[0]
            _spend(effort, len(part[0]) * len(later[0]))
            loss, cost = (np.add.outer(a, b).ravel() for a, b in zip(part, later, strict=True))
            fronts.insert(0, _front(loss, cost, self.caps[k]))
        return fronts

    def _under(self, k: int, limit: float, width: int, effort: Effort) -> tuple[Found, float]:
        """Return the cheapest patterns under one cap, and at most the cost of any."""
        picks, loss, cost = np.zeros((1, 0), dtype=np.int64), np.zeros(1), np.zeros(1)
        dropped, fronts = math.inf, self._fronts(k, effort)
        steps = zip(self.parts, self.paid, self.losses, fronts, strict=True)
        for listed, paid, losses, (ahead, to_pay) in steps:
            _spend(effort, len(loss) * len(listed))
            loss = np.add.outer(loss, losses[:, k]).ravel()
            cost = np.add.outer(cost, paid).ravel()
            fitting = np.searchsorted(ahead, self.caps[k] - loss, "right")
            bounds = cost + np.append(math.inf, to_pay)[fitting]
            kept = np.flatnonzero((bounds <= limit) & (fitting > 0))
            kept = kept[np.argsort(bounds[kept], kind="stable")]
            dropped, kept = min(dropped, bounds[kept[width:]].min(initial=math.inf)), kept[:width]
            picks = np.column_stack((picks[kept // len(listed)], listed[kept % len(listed)]))
            loss, cost = loss[kept], cost[kept]
        return Found(picks, cost, np.zeros((len(cost), 1)), dropped), cost.min(initial=dropped)

    def _all(self, limit: float, width: int, effort: Effort) -> tuple[Found, float]:
        on_offer = np.flatnonzero(np.isfinite(self.losses[0]).any(axis=0)).tolist()
        each, bounds = zip(*(self._under(k, limit, width, effort) for k in on_offer), strict=True)
        picks, costs, losses = (np.concatenate([found[j] for found in each]) for j in range(3))
        order, dropped = np.argsort(costs, kind="stable"), min(found.dropped for found in each)
        return Found(picks[order], costs[order], losses[order], dropped), min(bounds)

    def within(self, limit: float, width: int, effort: Effort) -> Found:
        return self._all(limit, width, effort)[0]

    def cheapest(self, width: int, effort: Effort) -> tuple[Found, float]:
        """The bound is exact at any width."""
        return self._all(math.inf, min(width, _FEW), effort)


def _front(losses: Floats, costs: Floats, cap: float) -> tuple[Floats, Floats]:
    """Return the pairs within a cap in order of loss, each cheaper than all before it."""
    order: Ints = np.argsort(losses, kind="stable")[: np.count_nonzero(losses <= cap)]
    before = np.minimum.accumulate(np.append(math.inf, costs[order]))[:-1]
    order = order[costs[order] < before]
    return losses[order], costs[order]


def _spend(effort: Effort, pairs: int) -> None:
    require_room(8 * pairs)
    effort.spend(pairs)
