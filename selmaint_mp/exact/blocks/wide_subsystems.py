"""The patterns of one parallel subsystem that price well, where there are too many to list.

Tangents to the losses make a pattern's weighted value at least a sum over its components, so only
combinations whose terms stay below a threshold need be tried.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from selmaint_mp.arrays import Floats, Ints, offsets, pieces, spread
from selmaint_mp.clock import Clock
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.decomposition.master import ROUNDING
from selmaint_mp.exact.dominance import undominated
from selmaint_mp.reliability.blocks import SURE, complement, loss_slope
from selmaint_mp.spaces.knapsack import Patterns
from selmaint_mp.spaces.space import DEAD
from selmaint_mp.spaces.table import Table

_MAX_TRIED = 40_000_000  # whole patterns, which are tried in chunks in some seconds
_MAX_PARTIAL = 4_000_000  # partial patterns, which are all in memory at once
_MAX_LISTED = 600_000  # of one block; a core with more would not be searched in time
_CHUNK = 200_000  # patterns, whose values take a few megabytes
_TANGENT_STEPS = 150  # the error falls as 1 / steps, and only costs patterns tried in vain
_FIRST_STRIDE = 4  # step k goes 2 / (k + this) of the way, as the last point is a good start
_HIGHEST_POINT = -1e-2  # of ln(chance of failure); a tangent nearer 0 is too steep to bound well
_LARGEST_LOSS = 1e3  # stands for that of a block that cannot work, so that prices of 0 give no NaN
_NEARLY_SURE = 1 - 1e-12  # likewise for a failure, in the local search
_STARTS = 2  # of the local search; further ones seldom reach another optimum
_PROPOSED, _PROPOSED_IF_WIDE = 3, 2  # patterns for each round of pricing; more slow the programme
_REMEMBERED = 20  # patterns of an exact search, as starts for the next prices
_WIDE_POINTS = (-700.0, -1e-3)  # of ln(chance of failure), between which a slope is finite
_GRID, _ZOOMS = 16, 4  # points tried at once, and rounds, which narrow those to a hundredth
_NOISY_BITS = 6  # the last of a long sum, which depend on the order of its terms


@dataclass
class _Linearised:
    """The weighted value of a pattern is at least `floor` plus its options' `reduced` values."""

    floor: float
    reduced: list[Floats]
    order: list[Ints]


class Pricer:
    """Finds the patterns of one subsystem whose weighted value is below a threshold."""

    def __init__(self, table: Table, group: int, caps: Floats, clock: Clock) -> None:
        self.uses, self.block = table.uses(group), table.blocks[group]
        self.logs = [np.maximum(options, SURE) for options in self.block.options]
        self.caps, self.resources, self.clock = caps, table.resources, clock
        self._failures = [np.exp(logs) for logs in self.logs]
        self.known: Ints = np.array([[use.sum(axis=1).argmin() for use in self.uses]])
        self._point = self._log_failure(self.known[0])
        self._linearised: dict[bytes, _Linearised] = {}

    def _log_failure(self, choice: Sequence[int] | Ints) -> Floats:
        return reduce(np.add, (logs[c] for logs, c in zip(self.logs, choice, strict=True)))

    def _linearise(self, weights: Floats) -> _Linearised:
        """Replace the losses by the tangents that bound best, found by Frank-Wolfe steps."""
        prices = weights[self.resources :]
        priced = [use @ weights[: self.resources] for use in self.uses]
        if len(priced) == 1:
            best = (
                0.0,
                [priced[0] + np.minimum(self.block.loss(self.logs[0]), _LARGEST_LOSS) @ prices],
            )
        else:
            point, floor = self._point, -math.inf
            for k in range(_TANGENT_STEPS):
                point = np.minimum(point, _HIGHEST_POINT)
                slopes = prices * loss_slope(point)
                values = [w + logs @ slopes for w, logs in zip(priced, self.logs, strict=True)]
                constant = float(-complement(point) @ prices - slopes @ point)
                if (bound := constant + sum(v.min() for v in values)) > floor:
                    floor, best, self._point = bound, (constant, values), point
                aim = self._log_failure([int(v.argmin()) for v in values])
                point = point + (aim - point) * 2 / (k + _FIRST_STRIDE)
        return self._sorted(*best)

    def _sorted(self, constant: float, values: list[Floats]) -> _Linearised:
        order = [np.argsort(v) for v in values]
        floor = constant + sum(v.min() for v in values)
        floor -= ROUNDING * (abs(constant) + sum(abs(v.min()) for v in values))
        return _Linearised(
            floor, [v[o] - v[o[0]] for v, o in zip(values, order, strict=True)], order
        )

    def _below(self, weights: Floats, lin: _Linearised, threshold: float) -> Patterns:
        spent, choices = np.zeros(1), np.zeros((1, 0), dtype=np.int32)
        found = [Patterns(np.zeros((0, len(weights))), np.zeros((0, len(self.uses)), np.int32))]
        for i, (reduced, order) in enumerate(zip(lin.reduced, lin.order, strict=True)):
            counts = np.searchsorted(reduced, threshold - lin.floor - spent, "right")
            last = i == len(self.uses) - 1
            if counts.sum() > (_MAX_TRIED if last else _MAX_PARTIAL):
                raise TooLargeError(f"subsystem {self.block.name!r} has too many patterns to price")
            if not last:
                old, new = spread(counts)
                spent, choices = (
                    spent[old] + reduced[new],
                    np.column_stack((choices[old], order[new])),
                )
                keep = self._worth_extending(choices)
                spent, choices = spent[keep], choices[keep]
                continue
            for rows in pieces(counts, _CHUNK):
                self.clock.check()
                old, new = spread(counts[rows])
                found.append(
                    self._kept(
                        np.column_stack((choices[rows[old]], order[new])), weights, threshold
                    )
                )
                if sum(len(some.values) for some in found) > _MAX_LISTED:
                    raise TooLargeError(
                        f"subsystem {self.block.name!r} has too many patterns in the gap"
                    )
        return Patterns(np.vstack([p.values for p in found]), np.vstack([p.choices for p in found]))

    def _worth_extending(self, choices: Ints) -> Ints | slice:
        """Over several periods few partial patterns dominate others, so all of them go on."""
        return slice(None)

    def _kept(self, choices: Ints, weights: Floats, threshold: float) -> Patterns:
        values = self._values(choices)
        keep = (values @ weights <= threshold) & (values <= self.caps).all(axis=1)
        return Patterns(values[keep], choices[keep])

    def below(self, weights: Floats, threshold: float) -> Patterns:
        if weights.tobytes() not in self._linearised:
            self._linearised = {weights.tobytes(): self._linearise(weights)}
        return self._below(weights, self._linearised[weights.tobytes()], threshold)

    def slopes(self, weights: Floats) -> Floats:
        """Return the slopes of the tangents that `below` last used, if it used any."""
        return (
            weights[self.resources :] * loss_slope(self._point)
            if len(self.uses) > 1
            else weights[:0]
        )

    def _values(self, choices: Ints) -> Floats:
        use = sum(amounts[choices[:, i]] for i, amounts in enumerate(self.uses))
        return np.hstack((use, np.minimum(self.block.evaluate(choices), DEAD)))

    def good(self, weights: Floats) -> Floats:
        """Return the values of some good patterns, best first: local optima from the known ones."""
        priced = [use @ weights[: self.resources] for use in self.uses]
        prices = weights[self.resources :]
        starts = self.known[np.argsort(self._values(self.known) @ weights)[:_STARTS]]
        found = [self.known]
        for choice in starts:
            settled, i = 0, 0
            while settled < len(priced):
                rest = self._log_failure(choice)
                others = np.exp(rest - self.logs[i][choice[i]])
                losses = -np.log1p(-np.minimum(self._failures[i] * others, _NEARLY_SURE))
                values = priced[i] + losses @ prices
                best = int(values.argmin())
                settled = 1 if values[best] < values[choice[i]] else settled + 1
                choice[i] = best
                found.append(choice[None].copy())
                i = (i + 1) % len(priced)
        self.known = np.unique(np.vstack(found), axis=0)
        values = self._values(self.known)
        return values[np.argsort(values @ weights)[:_PROPOSED]]

    def least(self, weights: Floats) -> float:
        """Return a lower bound on the weighted value of the patterns within the caps."""
        known = float(self.good(weights)[0] @ weights)
        found = self.below(weights, known)
        best = np.argsort(found.values @ weights)[:_REMEMBERED]
        self.known = np.vstack((self.known, found.choices[best]))
        return float((found.values @ weights).min(initial=known))


class WidePricer(Pricer):
    """For many components and one mission, where one number, the slope, ties them together."""

    def __init__(self, table: Table, group: int, caps: Floats, clock: Clock) -> None:
        super().__init__(table, group, caps, clock)
        # A row for each component, filled up with copies of its last option.
        sizes = np.array([len(use) for use in self.uses])
        rows = offsets(sizes)[:-1, None] + np.minimum(np.arange(sizes.max()), sizes[:, None] - 1)
        self._use, self._log = np.vstack(self.uses)[rows], np.vstack(self.logs)[rows, 0]
        self._columns = [q for q in table.active if q < table.resources]

    def _near_best(self, weights: Floats) -> Ints:
        """Move the tangent to where it bounds best, and return the patterns that price best."""
        priced, every = self._use @ weights[:-1], np.arange(len(self._log))
        low, high = max(self._log.min(axis=1).sum(), _WIDE_POINTS[0]), _WIDE_POINTS[1]
        for _ in range(_ZOOMS):
            points = np.linspace(min(low, high), high, _GRID)
            slopes = weights[-1] * loss_slope(points)
            choices = (priced + slopes[:, None, None] * self._log).argmin(axis=2)
            # A steeper tangent buys more reliability. The best is where that meets its own point.
            k = int((self._log[every, choices].sum(axis=1) > points).sum())
            low, high = points[max(k - 1, 0)], points[min(k, _GRID - 1)]
        self._point = np.array([(low + high) / 2])
        # Identical components switch all at once, so take the steps in between as well.
        before, after = choices[max(k - 1, 0)], choices[min(k, _GRID - 1)]
        switched = np.cumsum(before != after)
        return np.where(switched <= np.arange(switched[-1] + 1)[:, None], after, before)

    def _linearise(self, weights: Floats) -> _Linearised:
        if len(self.uses) == 1:
            return super()._linearise(weights)
        self._near_best(weights)
        slopes = weights[-1:] * loss_slope(self._point)
        constant = float(-complement(self._point) @ weights[-1:] - slopes @ self._point)
        pairs = zip(self.uses, self.logs, strict=True)
        return self._sorted(constant, [use @ weights[:-1] + logs @ slopes for use, logs in pairs])

    def _totals(self, choices: Ints) -> tuple[Floats, Floats]:
        every = np.arange(choices.shape[1])
        return self._use[every, choices].sum(axis=1), self._log[every, choices].sum(axis=1)

    def _worth_extending(self, choices: Ints) -> Ints | slice:
        self.clock.check()
        if len(choices) > _CHUNK:
            raise TooLargeError(f"subsystem {self.block.name!r} has too many patterns to price")
        use, log = self._totals(choices)
        keys = np.column_stack((use[:, self._columns], -log))
        keys = ((keys.view(np.int64) + 2 ** (_NOISY_BITS - 1)) >> _NOISY_BITS << _NOISY_BITS).view(
            float
        )
        return undominated(keys * np.append(np.ones(len(self._columns)), -1))

    def good(self, weights: Floats) -> Floats:
        use, log = self._totals(self._near_best(weights))
        values = np.column_stack((use, np.minimum(0.0 - complement(log), DEAD)))
        return values[np.argsort(values @ weights)[:_PROPOSED_IF_WIDE]]
