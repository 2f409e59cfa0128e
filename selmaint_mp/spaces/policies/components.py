"""One component of a decision process: its states, its actions and its changes over a mission."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from numbers import Integral

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.errors import InputError
from selmaint_mp.untyped import Json

NOT_OFFERED = -1


class Component(ABC):
    """States and actions are known by number, and action 0 is to do nothing.

    With the failed states first, and otherwise in the order of their numbers, the states in which
    an action is on offer come before all others. The induction slices its arrays by that.
    """

    name: str
    actions: Sequence[str]
    success: Floats  # each action's chance to reach its target; otherwise it changes nothing
    thorough_first: Sequence[int]  # the actions, in the order in which a rule tries them
    start: int
    grades: int  # the number of values that `grade` takes
    every_state: Ints | None = None  # where they are known in advance

    @abstractmethod
    def targets(self, states: Ints) -> Ints:
        """Return where each action leads, or `NOT_OFFERED`, with a row for each state."""

    @abstractmethod
    def outcomes(self, states: Ints) -> tuple[Ints, Floats]:
        """Return the states in which a mission may end, and their chances, by its first state."""

    @abstractmethod
    def works(self, states: Ints) -> Bools: ...

    @abstractmethod
    def grade(self, states: Ints) -> Ints:
        """Return the conditions that a threshold is compared with: 0 if failed, and up to new."""

    @abstractmethod
    def below(self, threshold: int) -> str:
        """Return in words which states have a grade below a threshold of 2 or more."""

    @abstractmethod
    def label(self, state: int) -> Json:
        """Return a state as users see it."""

    @abstractmethod
    def number(self, label: Json) -> int:
        """Return the state that a user means, or raise an `InputError`."""

    @abstractmethod
    def features(self, state: int) -> list[float]:
        """Return a state as numbers of a moderate size, for a learning agent."""

    @abstractmethod
    def typical_states(self, t: int) -> dict[int, str]:
        """Return some states that break t may see, from the worst to the best, with their names."""

    def reliability(self, states: Ints) -> Floats:
        """Return the chance to work at the end of a mission that starts in each state."""
        ends, chances = self.outcomes(states)
        return (chances * self.works(ends)).sum(axis=-1)


class Chain(Component):
    """A Markov chain in which state 0 is failed. An action lifts it to a higher state."""

    def __init__(
        self,
        name: str,
        transitions: Floats,
        start: int,
        actions: Sequence[tuple[str, int, float]],
    ) -> None:
        """Each action is a name, the state that it reaches, and its chance of success."""
        self.name, self.start, self.grades = name, start, len(transitions)
        self.actions = ["nothing", *(action for action, _, _ in actions)]
        self.success = np.array([1.0, *(success for _, _, success in actions)])
        self.every_state = states = np.arange(len(transitions))
        self._transitions = transitions / transitions.sum(axis=1, keepdims=True)
        lifts = [np.where(states < to, to, NOT_OFFERED) for _, to, _ in actions]
        self._targets = np.column_stack([states, *lifts])
        numbers = range(1, len(self.actions))
        self.thorough_first = sorted(numbers, key=lambda a: actions[a - 1][1:], reverse=True)

    def targets(self, states: Ints) -> Ints:
        return self._targets[states]

    def outcomes(self, states: Ints) -> tuple[Ints, Floats]:
        chances = self._transitions[states]
        return np.broadcast_to(np.arange(self.grades), chances.shape), chances

    def works(self, states: Ints) -> Bools:
        return states > 0

    def grade(self, states: Ints) -> Ints:
        return states

    def below(self, threshold: int) -> str:
        return f"in state {threshold - 1} or lower"

    def label(self, state: int) -> int:
        return int(state)

    def number(self, label: Json) -> int:
        whole = isinstance(label, Integral) and not isinstance(label, bool)
        if not (whole and 0 <= int(label) < self.grades):
            raise InputError(
                f"states: {self.name!r} has no state {label!r}; "
                f"its states are 0 to {self.grades - 1}"
            )
        return int(label)

    def features(self, state: int) -> list[float]:
        return [float(state)]

    def typical_states(self, t: int) -> dict[int, str]:
        return {state: str(state or "0, failed") for state in range(self.grades)}
