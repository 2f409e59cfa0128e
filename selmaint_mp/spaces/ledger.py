"""A plan of one break that is built an action at a time, as a rule of thumb does."""

import numpy as np

from selmaint_mp.spaces.coupled import Coupled
from selmaint_mp.spaces.table import Table


class Ledger:
    """The `use` of the actions that were added so far."""

    def __init__(self, space: Table | Coupled) -> None:
        self._space = space
        self._table = table = space.table if isinstance(space, Coupled) else space
        self.use = self._action_use = np.zeros(table.resources)
        self._counts = np.zeros(space.counters.shape[1] if isinstance(space, Coupled) else 0)

    def add(self, component: int, action: int) -> int | None:
        """Add an action if it fits the limits on use, and return its first choice that does."""
        space, table = self._space, self._table
        option = int(table.start[component]) + action
        action_use, caps = self._action_use + table.use[option], table.caps[: table.resources]
        if isinstance(space, Table):
            if any(action_use > caps):
                return None
            self.use = self._action_use = action_use
            return action
        first, last = space.choices.of_option[option : option + 2].tolist()
        for k, counts in enumerate(self._counts + space.counters[first:last].toarray()):
            use = action_use + space.further_use(counts)
            if all(use + space.reserve(counts) <= caps) and all(space.excess(counts, use) <= 0):
                self.use, self._action_use, self._counts = use, action_use, counts
                return first + k - int(space.start[component])
        return None
