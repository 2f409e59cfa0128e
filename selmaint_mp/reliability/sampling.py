"""Random times to failure, for simulation.

A component fails when the hazard that it has gathered reaches a standard exponential draw.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.errors import TooLargeError
from selmaint_mp.reliability.lives import Lives

MAX_FAILURES = 2_000  # of one component in one run


class FailureTime(ABC):
    """The time from now until one component fails."""

    @abstractmethod
    def hazard_by(self, time: Floats) -> Floats:
        """Return the hazard that it gathers from now until a time."""

    @abstractmethod
    def time_to(self, hazard: Floats) -> Floats:
        """Return the time at which it has gathered a hazard."""

    def draw(self, runs: int, rng: np.random.Generator) -> Floats:
        return self.time_to(rng.standard_exponential(runs))

    def count_failures(self, length: float, runs: int, rng: np.random.Generator) -> Ints:
        """Draw how often it fails within a time, if each failure gets a minimal repair at once."""
        counts, running, hazard = np.zeros(runs, dtype=np.int64), np.arange(runs), np.zeros(runs)
        for _ in range(MAX_FAILURES):
            hazard = hazard + rng.standard_exponential(len(running))
            fails = self.time_to(hazard) <= length
            running, hazard = running[fails], hazard[fails]
            if not len(running):
                return counts
            counts[running] += 1
        raise too_many_failures()


def too_many_failures() -> TooLargeError:
    return TooLargeError(f"fails more than {MAX_FAILURES:,} times in a run, too often to simulate")


@contextmanager
def naming(component: str) -> Iterator[None]:
    """Say which component it is that fails too often."""
    try:
        yield
    except TooLargeError as error:
        raise TooLargeError(f"{component!r} {error}") from None


@dataclass(frozen=True)
class RemainingLife(FailureTime):
    """Of one life at an effective age, whose hazard rate is multiplied from then on.

    Unless it is `conditional`, the component may also have failed before that age.
    """

    life: Lives
    age: float | Floats = 0.0
    multiplier: float = 1.0
    conditional: bool = True

    @property
    def _survived(self) -> Floats | float:
        return self.life.cumulative_hazard(self.age) if self.conditional else 0.0

    def hazard_by(self, time: Floats) -> Floats:
        with np.errstate(invalid="ignore"):
            gathered = self.life.cumulative_hazard(self.age + time) - self._survived
        return self.multiplier * np.where(np.isnan(gathered), np.inf, gathered)

    def time_to(self, hazard: Floats) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            reached = self.life.age_at(self._survived + hazard / self.multiplier)
        return np.maximum(reached - self.age, 0)


@dataclass(frozen=True)
class Interpolated(FailureTime):
    """Of a hazard that is known on a fine grid of times, which ends after the mission."""

    times: Floats
    hazards: Floats

    def hazard_by(self, time: Floats) -> Floats:
        return np.interp(time, self.times, self.hazards)

    def time_to(self, hazard: Floats) -> Floats:
        return np.interp(hazard, self.hazards, self.times, right=np.inf)
