"""Problems whose number of missions may be left for the solver to choose."""

from abc import abstractmethod
from typing import Self

from selmaint_mp.problems.base import Problem
from selmaint_mp.spaces.schedule import Schedule

MAX_MISSIONS = 60


class OpenEnded(Problem):
    """While `is_open`, each number of missions from 2 is an instance with a space of its own."""

    @property
    @abstractmethod
    def space(self) -> Schedule: ...

    @property
    @abstractmethod
    def most_missions(self) -> int | None:
        """The largest number that may be chosen, or None if the instance sets none."""

    @abstractmethod
    def with_missions(self, missions: int) -> Self:
        """Return the instance with the number of missions fixed."""

    @abstractmethod
    def bound_from(self, missions: int) -> float:
        """Return a lower bound on the score with this many missions or more."""
