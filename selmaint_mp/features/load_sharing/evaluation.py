"""The loss of every pattern of a subsystem that shares its load.

The set S of working components is a Markov chain. With cumulative hazards H_i, the load factor f of
S, and Λ = f Σ H_i over S, the chance V_S(t) of an outcome at the end of the mission satisfies

    V_S(t) = e^(Λ(t) − Λ(b)) V_S(b) + ∫_t^b e^(Λ(t) − Λ(u)) f Σ_i V_(S−i)(u) dH_i(u).

It is solved from the end of the mission backwards, on panels [a, b] in which polynomials fit. V_S
depends only on the options of the components in S, so the patterns share most of the work.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import combinations

import numpy as np

from selmaint_mp.arrays import Floats, most, offsets
from selmaint_mp.errors import TooLargeError
from selmaint_mp.features.load_sharing.fields import Subsystem
from selmaint_mp.reliability import panels
from selmaint_mp.reliability.blocks import ByPattern, loss_of

FIRST_INSTANT = 1e-300  # what fails by then was never working, and no load has a part in that
_GRADING = 4  # time is the length times s to this power, which smooths t^β at a new part's start
_SPENT = 60.0  # past this hazard, a component counts as sure to have failed
_MISFIT = 1e-10  # of a panel, as a share of a component's hazard over the mission
_NOISE = 1e-14  # in a hazard that comes from 1 − cdf
_STEEPEST = 4.0  # the most that Λ may rise in a panel
_NARROWEST = 2.0**-44  # a panel that is still rough at this width holds a step
_MOST_WORK = 20_000_000  # panels times states, which take about 20 seconds
_WORK_OF_A_SET = 200  # the states that take as long as NumPy's calls for one working set

Hazards = Callable[[Floats], Floats]
"""From times to the hazard that each option gathers by then, with a row for each option."""

_Chances = dict[frozenset[int], Floats]
"""For each working set, the chances of success and of failure, by each component's option."""


def load_factor(components: int, working: int | Floats, exponent: float) -> float | Floats:
    return (components / working) ** exponent


def shared_load(
    subsystem: Subsystem, sizes: Sequence[int], hazards: Hazards, lengths: Iterable[float]
) -> ByPattern:
    """Return the block of a subsystem whose components have these numbers of options."""
    name, chain = subsystem.name, _Chain(sizes, subsystem.k, subsystem.load_sharing or 0.0)
    try:
        losses = [chain.losses(hazards, length) for length in lengths]
    except TooLargeError as error:
        raise TooLargeError(f"load_sharing (in {name!r}): {error}") from None
    return ByPattern(name, np.stack(losses, axis=-1))


class _Chain:
    """An array has an axis for the outcome, one for each component's options, and one for time."""

    def __init__(self, sizes: Sequence[int], k: int, exponent: float) -> None:
        self.n, self.start = len(sizes), offsets(sizes)
        counts = range(k, self.n + 1)
        self.factors = {j: float(load_factor(self.n, j, exponent)) for j in counts}
        self.sets = [frozenset(subset) for j in counts for subset in combinations(range(self.n), j)]
        work = math.prod(size + 1 for size in sizes) + _WORK_OF_A_SET * len(self.sets)
        self.most_panels = _MOST_WORK // work
        self.success, self.failure = np.eye(2).reshape(2, 2, *[1] * (self.n + 1))

    def losses(self, hazards: Hazards, length: float) -> Floats:
        at_start, at_end = hazards(np.array([FIRST_INSTANT, length])).T[:, :, None]
        unloaded = dict.fromkeys(self.factors, 1.0)
        chances = dict.fromkeys(self.sets, self.success)
        chances = self._before_step(chances, np.where(at_end > _SPENT, np.inf, 0.0), unloaded)
        pieces = sorted(self._panels(hazards, length, at_end), key=lambda panel: -panel[0])
        for _, is_step, gain in pieces:
            if is_step:
                chances = self._before_step(chances, gain[:, -1:], self.factors)
            else:
                chances = self._before_panel(chances, gain)
        success, failure = self._before_step(chances, at_start, unloaded)[self.sets[-1]][..., 0]
        return 0.0 + loss_of(np.maximum(success, 0), np.maximum(failure, 0))

    def _panels(
        self, hazards: Hazards, length: float, at_end: Floats
    ) -> Iterator[tuple[float, bool, Floats]]:
        """Yield each panel's start, whether it is a step, and the hazards gained at its nodes."""
        whole = np.clip(at_end, _NOISE, _SPENT)
        low, width, count = np.array([0.0, 0.5]), 0.5, 0
        while len(low):
            if count + len(low) > self.most_panels:
                raise TooLargeError("its components' hazards are too steep, or have too many steps")
            times = length * (low[:, None] + width * panels.NODES) ** _GRADING
            reached = hazards(np.maximum(times.ravel(), FIRST_INSTANT)).reshape(-1, *times.shape)
            reached = np.where(reached[..., :1] > _SPENT, 0.0, np.minimum(reached, 2 * _SPENT))
            gain, share = reached - reached[..., :1], reached / whole[..., None]
            # The chance that all fail is about a product of n hazards, so that must fit too.
            misfit = panels.misfit(share) + panels.misfit(share**self.n)
            rough = (misfit > _MISFIT + _NOISE / whole).any(axis=0) | self._too_steep(gain)
            halved = rough & (width > _NARROWEST)
            for panel in np.flatnonzero(~halved & gain.any(axis=(0, 2))).tolist():
                count += 1
                yield low[panel], rough[panel], gain[:, panel]
            width /= 2
            low = np.concatenate((low[halved], low[halved] + width))

    def _too_steep(self, gain: Floats) -> np.ndarray:
        largest_first = -np.sort(-most(gain[..., -1], self.start), axis=0)
        rises = [factor * largest_first[:j].sum(axis=0) for j, factor in self.factors.items()]
        return np.max(rises, axis=0) > _STEEPEST

    def _by_component(self, rows: Floats) -> list[Floats]:
        """Put each component's rows on its own axis."""
        return [
            of_component.reshape(*[1] * i, len(of_component), *[1] * (self.n - 1 - i), -1)
            for i, of_component in enumerate(np.split(rows, self.start[1:-1]))
        ]

    def _before_panel(self, at_end: _Chances, gain: Floats) -> _Chances:
        gains, rates = self._by_component(gain), self._by_component(gain @ panels.DERIVATIVE)
        inside: _Chances = {}
        for working in self.sets:
            factor = self.factors[len(working)]
            staying = np.exp(-factor * sum(gains[i] for i in working))
            leaving = sum(rates[i] * inside.get(working - {i}, self.failure) for i in working)
            later = panels.integrals_to_end(factor * staying * leaving)
            inside[working] = (staying[..., -1:] * at_end[working] + later) / staying
        return {working: chances[..., :1].copy() for working, chances in inside.items()}

    def _before_step(self, after: _Chances, gain: Floats, factors: dict[int, float]) -> _Chances:
        """At a step, components fail independently, under the load that they had before it."""
        gains, before = self._by_component(gain), _Chances()
        for count, factor in factors.items():
            chances = {
                working: chance for working, chance in after.items() if len(working) <= count
            }
            for i, hazard in enumerate(gains):
                stays, fails = np.exp(-factor * hazard), -np.expm1(-factor * hazard)
                chances |= {
                    working: stays * chance + fails * chances.get(working - {i}, self.failure)
                    for working, chance in chances.items()
                    if i in working
                }
            before |= {
                working: chance for working, chance in chances.items() if len(working) == count
            }
        return before
