"""Which subsystems must work: some in series, and networks of the others in series with them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.reliability.diagrams import DOWN, ROOT, Diagram, chances_of, single


@dataclass(frozen=True, eq=False)
class Structure:
    """Subsystems are known by number, and each is in `series` or in one of the `networks`."""

    series: Ints
    networks: Sequence[Diagram]

    @staticmethod
    def of(diagrams: Iterable[Diagram], series: Sequence[int] = ()) -> Structure:
        """Return some diagrams and subsystems in series, cut into as many parts as possible."""
        alone, networks = list(series), []
        for part in (part for diagram in diagrams for part in diagram.in_series()):
            if len(part.order) == 1 and part.fails[0][ROOT] == DOWN:
                alone.append(int(part.order[0]))
            else:
                networks.append(part)
        return Structure(np.array(sorted(alone), dtype=np.int64), networks)

    @cached_property
    def networked(self) -> Ints:
        """The subsystems that are not in series with all the rest."""
        return np.concatenate([self.series[:0], *(network.order for network in self.networks)])

    @cached_property
    def whole(self) -> Diagram:
        """One diagram for the whole system."""
        return reduce(Diagram.followed_by, [*map(single, self.series.tolist()), *self.networks])

    @property
    def nodes(self) -> int:
        return sum(network.nodes for network in self.networks)

    def network_losses(self, losses: Floats) -> Floats:
        """Return each network's loss along the last axis, where the subsystems' losses are."""
        each = [network.loss(losses) for network in self.networks]
        return np.stack(each, axis=-1) if each else losses[..., :0]

    def loss(self, losses: Floats) -> Floats:
        """Return the system's loss from the subsystems' losses along the last axis."""
        return losses[..., self.series].sum(axis=-1) + self.network_losses(losses).sum(axis=-1)

    def importance(self, losses: Floats) -> Floats:
        """Return each subsystem's Birnbaum importance: how much likelier the system works if it
        does than if it fails."""
        parts = np.concatenate((losses[self.series], self.network_losses(losses)))
        others = np.exp(-sums_without(parts))
        found = np.zeros(len(losses))
        found[self.series] = others[: len(self.series)]
        for network, rest in zip(self.networks, others[len(self.series) :], strict=True):
            found[network.order] = rest * network.importance(*chances_of(losses))
        return found


def sums_without(values: Floats) -> Floats:
    """Return the sum of all the other values for each. Nothing is subtracted, so some may be ∞."""
    before = np.concatenate(([0.0], np.cumsum(values[:-1])))
    after = np.concatenate((np.cumsum(values[:0:-1])[::-1], [0.0]))
    return before + after
