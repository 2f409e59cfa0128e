"""The joint actions that keep the limits, as the paths of a reduced decision diagram.

A level chooses one component's action. A node stands for all earlier choices that leave the same
ones open at the same cost. A path ends in a terminal, which is its use of the total limits.
"""

from collections.abc import Iterator

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.errors import TooLargeError
from selmaint_mp.spaces.policies.process import Process

NO_ARC = -1
MAX_ARCS = 1_000_000  # of one level before it is reduced; sorting them takes a second or two


class JointActions:
    """`child[level][node, action]` is a node of the next level, and `cost` adds to the score.

    Components with uncertain actions come first in `order`, since an expectation must be taken
    before any minimum. Otherwise the last comes first, so that the busiest levels have the axes
    along which arrays are read fastest.
    """

    def __init__(self, process: Process) -> None:
        self.process = process
        sure = [bool((component.success == 1).all()) for component in process.components]
        self.order = sorted(range(len(sure)), key=lambda i: (sure[i], -i))
        self.first_sure = sure.count(False)
        self.child: list[Ints] = []
        self.cost: list[Floats] = []
        self.terminals = self._unfold()
        self._reduce()

    def _unfold(self) -> Ints:
        """Build the levels, where a node is the units used so far and the set-ups paid for."""
        process, limits = self.process, self.process.limits
        columns, each_break = len(limits.caps), slice(limits.first_total)
        last_member = {s: i for i in self.order for s in process.setups_of[i]}
        to_come = sum(units.max(axis=0) for units in process.units)
        nodes = np.zeros((1, columns + len(process.setups)), dtype=np.int64)
        for i in self.order:
            count = len(process.use[i])
            if len(nodes) * count > MAX_ARCS:
                raise TooLargeError(f"the limits leave more than {MAX_ARCS:,} partial choices")
            reached = np.repeat(nodes[:, None], count, axis=1)
            used, paid = reached[..., :columns], reached[..., columns:]
            used += process.units[i]
            cost = np.tile(process.use[i] @ process.prices, (len(nodes), 1))
            for setup in process.setups_of[i]:
                due = (paid[..., setup] == 0) & (np.arange(count) > 0)
                used[due] += process.setup_units[setup]
                cost[due] += process.setup_use[setup] @ process.prices
                paid[due, setup] = 1
                paid[..., setup] *= last_member[setup] != i
            fits = (used <= limits.caps).all(axis=-1)
            # Uses so low that the limit can no longer be reached are all alike.
            to_come = to_come - process.units[i].max(axis=0)
            harmless = limits.caps - to_come - process.setup_units.sum(axis=0)
            used[..., each_break] = np.maximum(used, harmless)[..., each_break]
            nodes, number = _distinct(reached[fits])
            child = np.full(fits.shape, NO_ARC)
            child[fits] = number
            self.child.append(child)
            self.cost.append(np.where(fits, cost, 0.0))
        terminals, number = _distinct(nodes[:, :columns][:, limits.totals])
        self._rename_children(len(self.order) - 1, number)
        return terminals

    def _reduce(self) -> None:
        """Merge the nodes that have the same arcs. They stay in the order of their use."""
        for level in reversed(range(1, len(self.order))):
            _, number = _distinct(np.hstack((self.child[level], self.cost[level])))
            first = np.unique(number, return_index=True)[1]
            kept = np.sort(first)
            self.child[level], self.cost[level] = self.child[level][kept], self.cost[level][kept]
            self._rename_children(level - 1, np.searchsorted(kept, first[number]))

    def _rename_children(self, level: int, number: Ints) -> None:
        child = self.child[level]
        self.child[level] = np.where(child == NO_ARC, NO_ARC, number[child])

    def count(self) -> float:
        paths = np.ones(len(self.terminals))
        for child in reversed(self.child):
            paths = np.where(child == NO_ARC, 0.0, paths[child]).sum(axis=1)
        return float(paths[0])

    def listed(self) -> Ints:
        """Return every joint action as a column, with doing nothing first."""
        actions, nodes = np.zeros((len(self.order), 1), dtype=np.intp), np.zeros(1, dtype=np.intp)
        for i, child in zip(self.order, self.child, strict=True):
            path, action = np.nonzero(child[nodes] != NO_ARC)
            actions, nodes = actions[:, path], child[nodes[path], action]
            actions[i] = action
        return actions

    def arcs(self, level: int, node: int) -> Iterator[tuple[int, int, float]]:
        """Yield each action of a node with its child and its cost, with doing nothing first."""
        costs = self.cost[level][node].tolist()
        for action, child in enumerate(self.child[level][node].tolist()):
            if child != NO_ARC:
                yield action, child, costs[action]


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, Ints]:
    """Return the distinct rows in order, and the place of each row among them."""
    if not rows.shape[1]:
        return rows[:1], np.zeros(len(rows), dtype=np.intp)
    found, number = np.unique(rows, axis=0, return_inverse=True)
    return found, number.ravel()
