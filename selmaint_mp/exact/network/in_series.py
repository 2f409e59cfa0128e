"""Networks in series with many other subsystems, each as one block of a knapsack.

A network has too many patterns to list, so only those that price well are: a plan that holds any
other scores more than the best one known.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from selmaint_mp.arrays import Bools, Floats, offsets
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.blocks.listing import Listing
from selmaint_mp.exact.decomposition.master import price
from selmaint_mp.exact.kernels.mesh.information_relaxation import Hindsight
from selmaint_mp.exact.kernels.mesh.partial_plans import beam, every_plan
from selmaint_mp.exact.kernels.mesh.parts import Network, Part, resources_of
from selmaint_mp.spaces.knapsack import Knapsack
from selmaint_mp.spaces.network_table import NetworkTable

_STEPS = 96  # of the budget, all of which each partial plan is tried with
_BEAM = 0.01  # batches
_NEW_PATTERNS = 8  # that a network adds in a round of pricing
_ROUNDS = 30
_SETTLED = 1e-4  # a round that lightens no network by this share is the last
_MOST_PATTERNS = 300_000  # of one network
_FIRST_REACH, _WIDENING = 1e-5, 8.0  # of the worst score, while no plan sets the reach
_ROUNDING = 1e-12


@dataclass
class Lighter:
    """Judges whether a partial plan can weigh less than `limit`, with a weight for the loss too."""

    network: Network
    weights: Floats
    caps: Floats
    limit: float
    hindsight: Hindsight

    @staticmethod
    def of(
        network: Network, weights: Floats, caps: Floats, limit: float, clock: Clock
    ) -> "Lighter":
        failure = network.typical_failure()
        likely_up = bool(network.diagram.chances(1 - failure, failure)[1] < 0.5)
        hindsight = Hindsight(network, weights[:-1], limit, _STEPS, likely_up, clock)
        return Lighter(network, weights, caps[:-1] * (1 + _ROUNDING), limit, hindsight)

    def fits(self, level: int, use: Floats) -> Bools:
        spent = use @ self.weights[:-1] + self.hindsight.least_ahead[level]
        within = (use + self.network.least_ahead[level] <= self.caps).all(axis=1)
        return within & (spent * (1 - _ROUNDING) < self.limit)

    def bounds(self, level: int, use: Floats, reach: Floats) -> Floats:
        rest = self.hindsight.least_priced(level, reach, self.weights[-1])
        return (use @ self.weights[:-1] + rest) * (1 - _ROUNDING)


def _weighed(part: Part, weights: Floats) -> Floats:
    return part.use @ weights[:-1] + part.loss * weights[-1]


def _joined(parts: Sequence[Part]) -> Part:
    columns = zip(*((part.use, part.loss, part.choices) for part in parts), strict=True)
    joined = Part(*map(np.concatenate, columns), parts[0].entries)  # type: ignore[call-arg]
    return joined.only(np.isfinite(joined.loss))


def _thinned(network: Network, weights: Floats, reach: float) -> Network:
    """Drop each pattern that a no less reliable one undercuts by more than the reach."""
    parts = []
    for part in network.parts:
        by_loss = part.only(np.argsort(part.loss, kind="stable"))
        costs = by_loss.use @ weights[:-1]
        parts.append(
            by_loss.only(costs <= (np.minimum.accumulate(costs) + reach) * (1 + _ROUNDING))
        )
    return replace(network, parts=parts)


class PricedNetwork:
    """A network with the patterns found for it so far, at first its most reliable one."""

    def __init__(self, network: Network, table: NetworkTable) -> None:
        self.network, self.table = network.critical_first(network.typical_failure()), table
        rows = np.array([[part.loss.argmin() for part in self.network.parts]])
        best = [part.only(row) for part, row in zip(self.network.parts, rows.T, strict=True)]
        losses = np.concatenate([part.loss for part in best])
        loss = self.network.diagram.loss(losses[None])
        use = np.sum([part.use for part in best], axis=0)
        self.known = Part(use, loss, self.network.choices(rows), self.network.entries)

    def lightest(self, weights: Floats) -> float:
        return float(_weighed(self.known, weights).min())

    def _judge(self, weights: Floats, reach: float, clock: Clock) -> Lighter:
        limit = self.lightest(weights) + reach
        # The known patterns may break a limit, so they bound the lightest only among all patterns.
        free = np.full(len(weights), np.inf)
        return Lighter.of(_thinned(self.network, weights, reach), weights, free, limit, clock)

    def improve(self, weights: Floats, clock: Clock) -> bool:
        """Look quickly for lighter patterns, and say whether that was worth it."""
        before, judge = self.lightest(weights), self._judge(weights, 0.0, clock)
        found = beam(judge.network, judge, _BEAM, clock)[:_NEW_PATTERNS]
        self.known = _joined([self.known, found.as_part(judge.network)])
        return self.lightest(weights) < before * (1 - _SETTLED)

    def at_least(self, weights: Floats, clock: Clock) -> float:
        """Return a quick bound on the weight of every pattern."""
        judge = self._judge(weights, 0.0, clock)
        root = self.network.diagram.start((1,))
        return min(judge.limit, judge.bounds(0, np.zeros((1, len(weights) - 1)), root)[0])

    def list_within(self, weights: Floats, reach: float, clock: Clock) -> None:
        """Add the patterns that weigh up to `reach` more than the lightest of all."""
        judge, resources = self._judge(weights, reach, clock), resources_of(self.table)
        for plans in every_plan(judge.network, judge, clock):
            self.known = _joined([self.known, plans.as_part(judge.network)]).best(resources)
            judge.limit = self.lightest(weights) + reach
            if len(self.known.loss) > _MOST_PATTERNS:
                raise TooLargeError(f"a network has more than {_MOST_PATTERNS:,} good patterns")


def _prices(table: NetworkTable, parts: Sequence[Part], clock: Clock) -> tuple[Floats, float]:
    """Return the weights of all quantities in the linear relaxation, and what the caps weigh."""
    values = np.concatenate([part.patterns().values for part in parts])[:, table.active]
    start = offsets([len(part.loss) for part in parts])
    knapsack = Knapsack(values, table.caps[table.active[1:]], start, 0.0, start, ())
    weights = price(knapsack, clock)[0].weights
    return table.in_full(weights), float(weights[1:] @ knapsack.caps)


def _listing(table: NetworkTable, parts: Sequence[Part], outside: float) -> Listing:
    if not all(len(part.loss) for part in parts):
        return Listing(None, outside)
    knapsack = Knapsack.of(table, [part.patterns() for part in parts])
    entries = np.concatenate([part.entries for part in parts])
    return Listing(replace(knapsack, entries=entries), outside)


@dataclass
class PartLister:
    """Lists parts that are all in series, at once."""

    table: NetworkTable
    parts: Sequence[Part]
    bound: float = 0.0

    def listing(self, step: int, ceiling: float) -> Listing:
        return _listing(self.table, self.parts, math.inf)


class NetworkLister:
    """Lists the patterns found while pricing, and then all that a better plan can hold.

    Every subsystem in series and every network must be able to work.
    """

    def __init__(
        self, table: NetworkTable, series: Sequence[Part], networks: Sequence[Network], clock: Clock
    ) -> None:
        self.table, self.clock = table, clock
        self.series = [part.only(np.isfinite(part.loss)) for part in series]
        self.networks = [PricedNetwork(network, table) for network in networks]
        for _ in range(_ROUNDS):
            self.weights, self._paid = _prices(table, self._parts(), clock)
            if not sum(network.improve(self.weights, clock) for network in self.networks):
                break
        self._of_series = sum(float(_weighed(part, self.weights).min()) for part in self.series)
        at_least = sum(network.at_least(self.weights, clock) for network in self.networks)
        self.bound = max(self._lagrangian(at_least), 0.0)
        # A network works if all its parts that can work do, so no finite score passes this.
        parts = [*series, *(part for network in networks for part in network.parts)]
        scores = (part.patterns().values[:, table.objective] for part in parts)
        self._worst = sum(own[np.isfinite(own)].max(initial=0.0) for own in scores) * (1 + 1e-9)

    def _parts(self) -> list[Part]:
        return [*self.series, *(network.known for network in self.networks)]

    def _lagrangian(self, of_networks: float) -> float:
        return (self._of_series + of_networks) * (1 - _ROUNDING) - self._paid * (1 + _ROUNDING)

    def _among_known(self) -> float:
        """Return the Lagrangian bound, which is one only once the lightest patterns are known."""
        return self._lagrangian(sum(network.lightest(self.weights) for network in self.networks))

    def listing(self, step: int, ceiling: float) -> Listing:
        if not step:
            return _listing(self.table, self._parts(), self.bound)
        reach = _FIRST_REACH * _WIDENING**step * (self._worst or 1.0)
        if math.isfinite(ceiling):
            reach = max(ceiling - self._among_known(), 0.0)
        for network in self.networks:
            network.list_within(self.weights, reach, self.clock)
        outside = self._among_known() + reach
        return _listing(self.table, self._parts(), math.inf if outside > self._worst else outside)
