"""A maintainable failure mode coupled to a non-maintainable one (Pandey 2014, ch. 3).

Every integral uses one fixed tanh-sinh rule. It copes with the endpoint singularities of Weibull
functions, and being fixed, it is applied to all components at once.
"""

from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats
from selmaint_mp.reliability.quadrature import NODES, WEIGHTS
from selmaint_mp.reliability.weibull import cumulative_hazard, mission_hazard


@dataclass(frozen=True)
class TwoModes:
    """Parameters of several components, one array element each."""

    shape: Floats
    scale: Floats
    wear_shape: Floats
    wear_scale: Floats
    coupling: float

    def _factor(self, wear_age: Floats) -> Floats:
        """Return μ^Hn, capped so that a product with a zero hazard stays zero."""
        wear = cumulative_hazard(wear_age, self.wear_shape, self.wear_scale)
        return np.exp(np.minimum(np.minimum(wear, 1e300) * np.log(self.coupling), 700))

    def mission_hazard(
        self,
        age: Floats,
        wear_age: Floats,
        adjustment: Floats,
        length: float | Floats,
        frozen: bool,
    ) -> Floats:
        """Return the cumulative hazard of the next mission (Eq. 3.14 and 3.15).

        With `frozen`, the coupling keeps its value at the break (Eq. 3.1).
        """
        if frozen:
            factor = self._factor(wear_age)
        else:
            # The mean of μ^Hn over the mission, weighted by the maintainable hazard.
            before = np.power(age / (age + length), self.shape)
            factor = np.zeros_like(before)
            for node, weight in zip(NODES, WEIGHTS, strict=True):
                reached = (age + length) * np.power(before + node * (1 - before), 1 / self.shape)
                factor += weight * self._factor(wear_age + np.clip(reached - age, 0, length))
        with np.errstate(over="ignore"):
            of_mode = adjustment * factor * mission_hazard(age, length, self.shape, self.scale)
            return of_mode + mission_hazard(wear_age, length, self.wear_shape, self.wear_scale)

    def _hazard(self, age: Floats) -> Floats:
        """Return −ln R of Eq. 3.12."""
        with np.errstate(over="ignore"):
            of_mode = self._factor(age) * cumulative_hazard(age, self.shape, self.scale)
            return np.minimum(
                of_mode + cumulative_hazard(age, self.wear_shape, self.wear_scale), 1e300
            )

    def _time_to_gain(self, age: Floats, hazard: Floats) -> Floats:
        """Return how long it takes from `age` until the cumulative hazard reaches `hazard`."""
        low, high = np.full_like(age, -100.0), np.full_like(age, 150.0)
        for _ in range(26):
            middle = (low + high) / 2
            short = self._hazard(age + np.exp(middle)) < hazard
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return np.exp(high)

    def characteristic_constant(self, age: Floats) -> Floats:
        """Return m = B / MRL under both modes (Eq. 3.11)."""
        now = self._hazard(age)
        knee, end = self._time_to_gain(age, now + 1), self._time_to_gain(age, now + 80)
        span = np.log(end / knee)
        life = np.zeros_like(age)
        for node, weight in zip(NODES, WEIGHTS, strict=True):
            late = knee * np.exp(node * span)
            life += weight * knee * np.exp(np.minimum(now - self._hazard(age + node * knee), 0))
            life += weight * late * span * np.exp(np.minimum(now - self._hazard(age + late), 0))
        # Past this hazard the differences above have no digits left, and m acts as infinite.
        return np.where(now > 1e12, np.inf, age / np.maximum(life, 1e-280))
