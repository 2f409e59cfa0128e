"""When to order a spare and when to replace, for one component (Eldhadaf et al., section II)."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike

from selmaint_mp.arrays import Floats
from selmaint_mp.reliability import weibull

_REMEMBERED = 4096  # best policies, so that changed copies of an instance need not find them again


@dataclass(frozen=True)
class Policy:
    """A time is infinite where it is best to wait for the failure."""

    order_at: float
    replace_at: float
    cost_rate: float


@dataclass(frozen=True)
class Cycle:
    """The costs are c_p, c_r, c_h and c_s of Eq. 1 to 11."""

    shape: float
    scale: float
    lead_time: float
    preventive: float
    corrective: float
    holding: float
    shortage: float

    def _lived(self, time: ArrayLike) -> Floats:
        """Return the integral of the survival function from 0."""
        from scipy.special import gammainc  # slow to import

        hazard = weibull.cumulative_hazard(time, self.shape, self.scale)
        mean = self.scale * math.gamma(1 + 1 / self.shape)
        return np.where(hazard < 1e-17, time, mean * gammainc(1 / self.shape, hazard))

    def _of_ordering(self, order_at: ArrayLike) -> tuple[Floats, Floats]:
        """Return the terms of a cycle's cost and length (Eq. 9 and 10) that depend on d."""
        ordered, arrived = self._lived(order_at), self._lived(np.add(order_at, self.lead_time))
        down = self.lead_time - (arrived - ordered)
        return self.shortage * down - self.holding * arrived, down

    def _of_replacing(self, replace_at: ArrayLike) -> tuple[Floats, Floats]:
        """Return the terms that depend on T."""
        failed = -np.expm1(-weibull.cumulative_hazard(replace_at, self.shape, self.scale))
        lived = self._lived(replace_at)
        cost = self.preventive + (self.corrective - self.preventive) * failed
        return cost + self.holding * lived, lived

    def cost_rate(self, order_at: float, replace_at: float) -> float:
        """Return C(d, T) of Eq. 11."""
        cost, length = np.add(self._of_ordering(order_at), self._of_replacing(replace_at))
        return float(cost / length) if length > 0 else math.inf

    def _best_among(self, times: Floats) -> tuple[int, int]:
        """Return the best d and T − L among sorted times, by Dinkelbach's iteration.

        Cost less rate times length falls apart into a term in d and one in T, so each step is
        exact over all pairs and no starting point can mislead it.
        """
        order_cost, down = self._of_ordering(times)
        replace_cost, lived = self._of_replacing(times + self.lead_time)
        pair, rate = (len(times) - 1, len(times) - 1), self.cost_rate(times[-1], math.inf)
        for _ in range(100):
            later = replace_cost - rate * lived
            least_later = np.minimum.accumulate(later[::-1])[::-1]
            d = int((order_cost - rate * down + least_later).argmin())
            t = d + int(later[d:].argmin())
            length = down[d] + lived[t]
            if length <= 0 or (order_cost[d] + replace_cost[t]) / length >= rate:
                break
            pair, rate = (d, t), (order_cost[d] + replace_cost[t]) / length
        return pair

    @lru_cache(maxsize=_REMEMBERED)  # noqa: B019 (a cycle is a few numbers)
    def best(self) -> Policy:
        """Return the minimum of Eq. 12."""
        ages = self.scale * np.geomspace(1e-12, 40, 400) ** (1 / self.shape)
        times = np.concatenate(([0.0], ages, np.maximum(ages - self.lead_time, 0), [np.inf]))
        for _ in range(6):
            times = np.unique(times)
            pair = self._best_among(times)
            order_at, due = times[list(pair)].tolist()
            last = len(times) - 2
            around = [(times[max(i - 2, 0)], times[min(i + 2, last)]) for i in pair]
            closer = [np.linspace(low, high, 81) for low, high in around]
            times = np.concatenate(([0.0, order_at, due, np.inf], *closer))
        # Far out, the rate is flat to the last digit. That means never, not some large time.
        found = (order_at, due + self.lead_time)
        candidates = [(math.inf, math.inf), (order_at, math.inf), found]
        enough = self.cost_rate(*found) * (1 + 1e-11)
        chosen = next((c for c in candidates if self.cost_rate(*c) <= enough), found)
        return Policy(*chosen, self.cost_rate(*chosen))
