"""Lower bounds on what a component can still weigh, from networks of merged states.

A node is as good as every state merged into it, so a path weighs no more than its sequence of
actions. Each network guides the next to merge least along its lightest paths. That decides only
how tight the bounds are.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from selmaint_mp.arrays import Floats, Ints, offsets
from selmaint_mp.certificates.checker.arithmetic import dot_down, down
from selmaint_mp.certificates.checker.merging import on_grid
from selmaint_mp.clock import Clock
from selmaint_mp.spaces.dynamics import Dynamics

_SPARE = 16  # nodes beyond the width, so that each size of cell can have one


@dataclass(frozen=True)
class Network:
    """By period, action and node: where an arc leads, and at most what it weighs.

    Component i starts and ends at node i. All have the same number of actions.
    """

    heads: list[Ints]
    arcs: list[Floats]
    owners: list[Ints]  # by period and node

    def onwards(self, tolls: Floats) -> list[Floats]:
        """Return the least weight from each node on, with tolls by component and period."""
        rest = [np.zeros(len(tolls))]
        for t in reversed(range(len(self.arcs))):
            through = self.arcs[t] + rest[0][self.heads[t]]
            acting = down(through[1:].min(axis=0)) + tolls[self.owners[t], t]
            rest.insert(0, down(np.minimum(through[0], acting)))
        return rest


def network(
    dynamics: Dynamics, weights: Floats, tolls: Floats, widths: Sequence[int], clock: Clock
) -> Network:
    """Return the network of all components, with the last of the widths."""
    nets = []
    for i, toll in enumerate(tolls):
        net = _single(dynamics, i, weights, toll, widths[0], None, clock)
        for width in widths[1:]:
            net = _single(dynamics, i, weights, toll, width, net, clock)
        nets.append(net)
    sizes = [[len(net.owners[t]) for net in nets] for t in range(dynamics.periods)]
    heads, arcs = [], []
    for t, following in enumerate([*sizes[1:], [1] * len(nets)]):
        shifts = offsets(following)
        heads.append(np.hstack([net.heads[t] + shifts[i] for i, net in enumerate(nets)]))
        arcs.append(np.hstack([net.arcs[t] for net in nets]))
    return Network(heads, arcs, [np.repeat(np.arange(len(nets)), count) for count in sizes])


def _single(
    dynamics: Dynamics,
    component: int,
    weights: Floats,
    tolls: Floats,
    width: int,
    guide: Network | None,
    clock: Clock,
) -> Network:
    i, count = np.array(component), int(dynamics.counts[component])
    state, spent, twin = dynamics.initial(i[None]), np.zeros(1), np.zeros(1, dtype=np.int64)
    rest = guide.onwards(tolls[None]) if guide else []
    net = Network([], [], [])
    for t in range(dynamics.periods):
        clock.check()
        action, old = np.divmod(np.arange(count * len(state)), len(state))
        state, values = dynamics.step(i, t, state[old], action, True)
        arcs = dot_down(values, weights)
        spent = promise = spent[old] + arcs + tolls[t] * (action > 0)
        size = np.ones(len(old))
        if guide:
            twin = guide.heads[t][action, twin[old]]
            promise = spent + rest[t + 1][twin]
            size = 2 ** np.floor(np.log2(1 + 2 * promise.argsort().argsort() / width))
        renewed = dynamics.renews(i, action)
        apart = np.where(renewed, 0, size).astype(np.int64)
        order, first = on_grid(state, apart, width + _SPARE, 4.0 * width, size[:, None])
        head = np.empty(len(old), dtype=np.int64)
        head[order] = np.searchsorted(first, np.arange(len(old)), "right") - 1
        net.heads.append(head.reshape(count, -1) * (t + 1 < dynamics.periods))
        net.arcs.append(arcs.reshape(count, -1))
        net.owners.append(np.zeros(len(old) // count, dtype=np.int64))
        best = np.lexsort((promise, head))[first]
        state, spent = np.minimum.reduceat(state[order], first), spent[best]
        twin = twin[best] if guide else twin
    return net
