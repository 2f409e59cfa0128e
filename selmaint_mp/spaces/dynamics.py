"""How a component changes from one break to the next, in the problems with several breaks."""

from abc import ABC, abstractmethod
from collections.abc import Iterator

import numpy as np

from selmaint_mp.arrays import Bools, Floats, Ints


class Dynamics(ABC):
    """A component as a state machine. All arguments are arrays that broadcast together.

    A state is a row of numbers, signed so that smaller is never worse. The least of several
    states, number by number, is therefore as good as any of them, which is what lets a network
    merge states and remain a relaxation.
    """

    periods: int
    counts: Ints  # how many actions each component has
    cost: Floats  # of an action itself, by component and action

    @abstractmethod
    def initial(self, component: Ints) -> Floats: ...

    @abstractmethod
    def renews(self, component: Ints, action: Ints) -> Bools:
        """Whether the state after an action is the same whatever came before."""

    @abstractmethod
    def step(
        self,
        component: Ints,
        period: int,
        state: Floats,
        action: Ints,
        merged: Bools | bool = False,
    ) -> tuple[Floats, Floats]:
        """Return the next state, and a row of what the action and its period add to the totals.

        Where `merged`, both must be lower bounds for every state that is no better than `state`.
        """

    def rows(self, component: Ints, actions: Ints) -> Iterator[Floats]:
        """Yield the row of each period, given actions with the periods on their last axis."""
        start = self.initial(component)
        state = np.broadcast_to(start, (*actions.shape[:-1], start.shape[-1]))
        for period in range(self.periods):
            state, values = self.step(component, period, state, actions[..., period])
            yield values

    def simulate(self, component: Ints, actions: Ints) -> Floats:
        """Return the rows of all periods, which are on the last axis but one."""
        return np.stack(list(self.rows(component, actions)), axis=-2)

    def states(self, component: Ints, actions: Ints) -> list[Floats]:
        """Return the first state, and the one after each step."""
        found = [self.initial(component)]
        for period in range(self.periods):
            found.append(self.step(component, period, found[-1], actions[..., period])[0])
        return found


def padded(rows: list[list[float]]) -> Floats:
    """Return lists of unequal length as a matrix, filled with zeros."""
    width = max(map(len, rows))
    return np.array([[*row, *[0.0] * (width - len(row))] for row in rows])
