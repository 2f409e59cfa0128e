"""Taking components through the periods together, while keeping only the best labels.

A label is a way to have come so far. Its bound is what it has spent, plus each component's lightest
path onwards under the prices. Labels whose bound reaches a threshold are dropped, and so are the
worst where there are more than a beam holds. The least bound of those holds for all that was lost.
"""

from abc import ABC, abstractmethod

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.exact.decomposition.master import ROUNDING
from selmaint_mp.exact.stacked_networks import Networks

Step = tuple[Ints, Ints]
"""For each label after one component has acted: the label that it extends, and the action."""


class LabelBeam(ABC):
    def __init__(self, nets: Networks, threshold: float, beam: int) -> None:
        self.nets, self.beam = nets, beam
        self.threshold = self.least_lost = threshold

    @property
    def cut(self) -> bool:
        """Whether the beam has dropped a label below the threshold."""
        return self.least_lost < self.threshold

    @abstractmethod
    def _period(self, t: int, nodes: Ints, spent: Floats) -> tuple[Ints, Ints, Floats]:
        """Take labels through a period. Return their origins, actions and what they have spent."""

    def best_plans(self, count: int) -> tuple[Ints, Floats, float]:
        """Return the best plans by component and period, their values, and a bound on all plans."""
        nodes, spent = np.arange(self.nets.count, dtype=np.int32)[:, None], np.zeros(1)
        history = []
        for t, stage in enumerate(self.nets.stages):
            origin, actions, spent = self._period(t, nodes, spent)
            nodes = stage.head.astype(np.int32)[actions, nodes[:, origin]]
            last = t == len(self.nets.stages) - 1
            kept = np.argsort(spent)[:count] if last else _cheapest_of_equals(nodes, spent)
            nodes, spent = nodes[:, kept], spent[kept]
            history.append((origin[kept], actions[:, kept]))
        label = np.arange(len(spent))
        columns: list[Ints] = []
        for origin, actions in history[::-1]:
            columns.insert(0, actions[:, label].T)
            label = origin[label]
        bound = min(self.least_lost, spent.min(initial=np.inf) * (1 - ROUNDING))
        return np.stack(columns, axis=-1).astype(np.int64), spent, bound

    def _within_beam(self, bounds: Floats) -> Ints:
        kept = np.flatnonzero(bounds < self.threshold)
        if len(kept) > self.beam:
            order = np.argpartition(bounds[kept], self.beam)
            self.least_lost = min(self.least_lost, float(bounds[kept[order[self.beam]]]))
            kept = kept[order[: self.beam]]
        return kept


def actions_of(labels: Ints, steps: list[Step]) -> Ints:
    """Return, by component and label, the actions that led to some labels at a period's end."""
    actions = np.empty((len(steps), len(labels)), dtype=np.int8)
    for component, (old, action) in reversed(list(enumerate(steps))):
        actions[component], labels = action[labels], old[labels]
    return actions


def _cheapest_of_equals(nodes: Ints, spent: Floats) -> Ints:
    """Return the labels that no other at the same nodes beats, since all of them go on alike."""
    multipliers = np.random.default_rng(0).integers(1, 2**62, size=len(nodes))
    order = np.lexsort((spent, multipliers @ nodes))
    ordered = nodes.take(order, axis=1)
    return order[np.append(True, (ordered[:, 1:] != ordered[:, :-1]).any(axis=0))[: len(order)]]
