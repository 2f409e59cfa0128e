"""Models in which each component's actions are a path through a network of its states."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from pyomo.core import ConstraintList, Var

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.errors import TooLargeError
from selmaint_mp.models.choice import ChoiceModel
from selmaint_mp.models.formulation import linear
from selmaint_mp.problems.base import Problem
from selmaint_mp.spaces.dynamics import Dynamics
from selmaint_mp.spaces.state_network import Network, build_network

MAX_ARCS = 250_000


class FlowModel(ChoiceModel):
    """`detail.flow[component, break, arc]` follows from `choose`, so it need not be binary.

    Networks that merge states are relaxations. Each plan that the solver returns is made exact.
    """

    def __init__(
        self,
        problem: Problem,
        dynamics: Dynamics,
        unit: float,
        width: int,
        allows: Callable[[int, Ints, Floats], Bools] | None = None,
        near: Ints | None = None,
    ) -> None:
        super().__init__(problem, unit)
        self.dynamics, self.width, self._allows, self.near = dynamics, width, allows, near
        n = len(dynamics.counts)
        self._protected: list[list[Ints]] = [[] for _ in range(n)]
        if near is not None:
            self._protected = [[own] for own in near.reshape(n, -1)]
        self.networks: list[Network] = []
        self.flows: list[list[list[Any]]] = []

    def network(self, i: int) -> Network:
        return build_network(self.dynamics, i, self.width, self._allows, self._protected[i])

    def build_flows(self, detail: Any) -> None:
        names, periods = list(self.problem.action_names), self.dynamics.periods
        while len(self.networks) < len(names):
            self.networks.append(self.network(len(self.networks)))
            if sum(net.arcs for net in self.networks) > MAX_ARCS:
                raise TooLargeError(f"the networks have more than {MAX_ARCS:,} arcs")
        arcs = [
            (name, t + 1, arc)
            for name, net in zip(names, self.networks, strict=True)
            for t, layer in enumerate(net.layers)
            for arc in range(len(layer.tail))
        ]
        detail.flow = Var(arcs, bounds=(0, 1))
        detail.balance = ConstraintList(doc="What enters a state leaves it")
        detail.link = ConstraintList(doc="An action is chosen if one of its arcs is used")
        variables = iter(detail.flow.values())
        self.flows = [
            [[next(variables) for _ in layer.tail] for layer in net.layers] for net in self.networks
        ]
        for i, (net, flows) in enumerate(zip(self.networks, self.flows, strict=True)):
            for t, layer in enumerate(net.layers):
                for action, choose in enumerate(self.binaries_of(i * periods + t)):
                    detail.link.add(
                        choose == linear((layer.action == action).astype(float), flows[t])
                    )
                if t:
                    before = net.layers[t - 1]
                    nodes = np.append(before.head, layer.tail)
                    signs = np.repeat((1.0, -1.0), (len(before.head), len(layer.tail)))
                    both, order = flows[t - 1] + flows[t], np.argsort(nodes, kind="stable")
                    for own in np.split(order, np.flatnonzero(np.diff(nodes[order])) + 1):
                        if len(own):
                            detail.balance.add(
                                linear(signs[own], [both[a] for a in own.tolist()]) == 0
                            )

    def along(
        self,
        coefficient: Callable[[Floats], Floats],
        components: Sequence[int],
        periods: Sequence[int],
    ) -> Any:
        """Return the sum over some layers' arcs of a function of their values, times the flow."""
        pairs = [(i, t) for i in components for t in periods]
        values = np.concatenate([self.networks[i].layers[t].values for i, t in pairs])
        return linear(coefficient(values), [var for i, t in pairs for var in self.flows[i][t]])

    def start(self, vector: Ints) -> bool:
        self.near = vector
        pairs = zip(self.networks, vector.reshape(len(self.networks), -1), strict=True)
        return super().start(vector) and all(net.path(own) is not None for net, own in pairs)

    def refine(self, vector: Ints) -> bool:
        """Make the networks exact for a plan. Return whether any of them was not."""
        changed = False
        for i, own in enumerate(vector.reshape(len(self.networks), -1)):
            if not self.networks[i].is_exact_for(own):
                self._protected[i].append(own)
                self.networks[i], changed = self.network(i), True
        if changed:
            self.build_scaled_part()
        return changed
