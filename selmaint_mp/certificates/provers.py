"""Finding the multipliers of an argument. The checker then decides what they prove."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from selmaint_mp.arrays import Floats, Ints, least, offsets
from selmaint_mp.certificates.checker import claims, paths
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.layout import MAX_WORK, PathProof, PatternProof
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.prices import price
from selmaint_mp.exact.scenarios.shutdown_prices import ShutdownPricer
from selmaint_mp.exact.schedule import paths as relaxed
from selmaint_mp.exact.table.beam_search import nearby_prices
from selmaint_mp.exact.table.patterns import PatternBuilder
from selmaint_mp.exact.table.tangent_listing import price_blocks
from selmaint_mp.reliability.blocks import Capacity, Parallel
from selmaint_mp.spaces.knapsack import Knapsack
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.space import DEAD, Space
from selmaint_mp.spaces.table import Table

Argument = PatternProof | PathProof


def _for_pricing(table: Table, target: float) -> Table:
    """Return the table whose prices serve. To show that nothing fits, a limit is minimised."""
    if table.mixture is not None:
        lowest = [
            Capacity(b.name, b.options, b.capacities, b.demands[:1])
            for b in table.blocks
            if isinstance(b, Capacity)
        ]
        table = replace(table, blocks=lowest, mixture=None)
    limited = np.flatnonzero(np.isfinite(table.caps))
    return table.minimising(int(limited[-1])) if math.isinf(target) and len(limited) else table


def _by_listing(table: Table, clock: Clock) -> tuple[Floats, Floats, list[Floats]]:
    """Return sets of prices, the floors at the first, and no slopes, from undominated patterns."""
    patterns = PatternBuilder(table, width=30_000).all(clock)
    values = np.concatenate([own.values for own in patterns])
    values[:, table.resources :] = np.minimum(values[:, table.resources :], DEAD)
    start, active = offsets([len(own.values) for own in patterns]), table.active
    knapsack = Knapsack(values[:, active], table.caps[active[1:]], start, 0.0, start, ())
    found = price(knapsack, clock)[0]
    around = nearby_prices(knapsack, found.weights, 1e-3 * min(abs(found.bound), 1e100))
    prices = np.array([table.in_full(weights) for weights in around.T])
    return prices[:200], least(values @ prices[0], start), []


def _by_pricing(table: Table, target: float, clock: Clock) -> tuple[Floats, Floats, list[Floats]]:
    """The same with the slopes of tangents, for parallel blocks with too many patterns to list."""
    root = price_blocks(table, target, min(target, 1e200), clock)
    steps = np.eye(len(root.weights))[np.flatnonzero(np.isfinite(table.caps))] * root.weights
    around = [
        root.weights + size * step for size in (-1, -0.4, 0.4, 2) for step in steps if step.any()
    ]
    slopes = [pricer.slopes(root.weights) for pricer in root.pricers]
    return np.array([root.weights, *around][:200]), np.array(root.least), slopes


def pattern_argument(space: Space, target: float, clock: Clock) -> tuple[PatternProof, float]:
    """Return an argument for targets up to this one, and the bound of its prices alone."""
    question = claims.as_table(space, target)
    if question is None:
        return PatternProof(kind="patterns", work=0, prices=((),), floors=(), slopes=()), math.inf
    whole, target = question
    table = _for_pricing(whole, target)
    try:
        if isinstance(space, Schedule):
            raise TooLargeError("sequences are priced")
        prices, floors, slopes = _by_listing(table, clock)
    except TooLargeError:
        if all(isinstance(block, Parallel) for block in table.blocks):
            ceiling = target if table.objective == whole.objective else whole.caps[table.objective]
            prices, floors, slopes = _by_pricing(table, ceiling * (1 + 1e-9), clock)
        else:
            prices, slopes = np.eye(len(table.caps))[[table.objective]], []
            floors = np.zeros(len(table.blocks))
    if math.isinf(target):
        prices[:, np.isinf(whole.caps)] = 0
        floors = floors * np.isfinite(whole.caps).any()
    prices, floors = np.minimum(prices, 1e200), np.minimum(floors, 1e200) * (1 - 1e-10)
    paid = np.where(np.isfinite(whole.caps), whole.caps, 0) @ prices[0]
    bound = floors.sum() - paid + whole.offset if math.isfinite(target) else 0.0
    argument = PatternProof(
        kind="patterns",
        work=MAX_WORK,
        prices=tuple(map(tuple, prices.tolist())),
        floors=tuple(floors.tolist()),
        slopes=tuple(tuple(own.tolist()) for own in slopes),
    )
    return argument, bound - 1e-9 * (floors.sum() + paid)


def _path_proof(prices: Floats, width: int) -> PathProof:
    return PathProof(kind="paths", width=width, prices=tuple(np.minimum(prices, 1e100).tolist()))


class Prover:
    """Proves targets for one space, up to `goal`, with the cheapest argument that will do."""

    def __init__(self, space: Space, goal: float, plans: list[Ints]) -> None:
        self.space, self.goal, self.plans = space, goal, plans
        self.proved: float = 0.0
        self.argument: Argument | None = None
        self._patterns: PatternProof | None = None

    def _try(self, target: float, argument: Argument, clock: Clock) -> bool:
        target = min(target, self.goal)
        if target > self.proved:
            with suppress(Unproved, Stopped, TooLargeError):
                work = claims.check_case(self.space, target, argument, clock)
                if isinstance(argument, PatternProof):  # with room for other machines' last digits
                    allowed = min(int(1.1 * work) + 1000, MAX_WORK)
                    argument = argument.model_copy(update={"work": allowed})
                self.proved, self.argument = target, argument
        return self.proved >= target

    def start(self, clock: Clock) -> None:
        """Prove what the components alone give, where that is quick."""
        space = self.space
        if isinstance(space, Schedule):
            count = 2 + int((np.diff(space.members) > 1).sum())
            self._by_paths(space, _path_proof(np.zeros(count * space.periods), 60), 0.0, clock)

    def _by_paths(self, space: Schedule, argument: PathProof, claimed: float, clock: Clock) -> None:
        if space.hopeless or space.by_time or math.isinf(self.goal):
            self._try(self.goal, argument, clock) or self._try(claimed * 0.9999, argument, clock)
        else:
            bound = paths.schedule_bound(space, True, argument, clock)
            self._try(bound * (1 - 1e-9), argument, clock)

    def root(self, clock: Clock) -> None:
        """Prove the Lagrangian bound."""
        space = self.space
        if isinstance(space, Scenarios):
            return self._by_scenarios(space, clock)
        with suppress(TooLargeError, Stopped):
            if not (isinstance(space, Schedule) and space.by_time):
                self._patterns, bound = pattern_argument(space, self.goal, clock.portion(0.5))
                if self._try(bound, self._patterns, clock) and math.isfinite(self.goal):
                    return None
        if isinstance(space, Schedule) and self.proved < self.goal:
            priced = replace(space, goal="time") if math.isinf(self.goal) else space
            oracle = relaxed.PathOracle(priced, relaxed.fitting_width(space, clock), clock)
            prices = relaxed.path_prices(oracle, clock.portion(0.6), self.goal * 1.001)[0]
            weights, n = prices.weights[1:].copy(), space.periods
            weights[:n] *= math.isfinite(space.time_cap) or space.by_time
            weights[n : 2 * n] *= math.isfinite(space.loss_cap)
            self._by_paths(space, _path_proof(weights, 2 * oracle.width), prices.bound, clock)
        return None

    def _by_scenarios(self, space: Scenarios, clock: Clock) -> None:
        level, pricer = space.level_for(self.goal), ShutdownPricer(space, self.plans)
        for width in pricer.widths[:3]:
            found = pricer.price(width, level * 1.0001, clock.portion(0.7))
        weights = np.zeros(len(space.caps))
        weights[space.active] = found.weights
        # Shares that add up to a hair over 1 would tie the bound to the level.
        prices = np.concatenate((found.shares, weights, found.tolls.ravel()))
        argument = _path_proof(prices / max(1, found.shares.sum()), 3 * width)
        bound = paths.scenario_bound(space, level, argument, clock)
        if not self._try(self.goal if bound > level else 0, argument, clock) or not self.proved:
            for share in (1e-7, 1e-4, 1e-2):  # the staircases shift a little with the level
                if self._try(space.criterion.score_of(bound * (1 - share)), argument, clock):
                    break

    def reach(self, target: float, clock: Clock) -> bool:
        """Try to prove a target by listing the patterns within the gap."""
        if self.proved >= min(target, self.goal):
            return True
        argument = self._patterns
        if isinstance(self.space, Schedule) and self.space.by_time:
            with suppress(TooLargeError, Stopped):
                argument = pattern_argument(self.space, min(target, self.goal), clock)[0]
        return argument is not None and self._try(target, argument, clock)
