"""Each component's actions as a path through a network of its states.

A node is a state that the component can be in at a break, and an arc is an action taken there.
The physics is worked out along the arcs beforehand, so whatever a period adds is linear in the
flow. The flow follows from `choose`, so it need not be binary.

Where a break would have too many states, nearby ones are merged into one that is as good as any
of them. The arcs then understate, and the rows that sum over them are inequalities.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import compress, islice
from typing import Self

import numpy as np
from pyomo.core import Binary, Set, Var
from pyomo.core.expr import LinearExpression

from selmaint_mp.arrays import Bools, Floats, Ints
from selmaint_mp.errors import TooLargeError
from selmaint_mp.models.pieces import (
    Item,
    Model,
    Row,
    Term,
    definition,
    linear,
    true_values,
)
from selmaint_mp.models.schedules.guide import Guide
from selmaint_mp.models.schedules.refining import Approximation
from selmaint_mp.problems.base import Problem
from selmaint_mp.spaces.dynamics import Dynamics
from selmaint_mp.spaces.state_network import StateGraph, build_network

MAX_ARCS = 250_000
LEAST_WIDTH = 4  # with fewer states at a break, a network says next to nothing

State = tuple[str, int, int]  # component, break, number
Arc = tuple[str, int, int, str]  # a state and an action
Allows = Callable[[int, Ints, Floats], Bools]


def check_size(counts: Ints, breaks: int) -> None:
    """Refuse, before any work, components with so many actions that no networks would fit."""
    states = np.minimum(np.power.outer(counts.astype(float), np.arange(breaks)), LEAST_WIDTH)
    if counts @ states.sum(axis=1) > MAX_ARCS:
        raise _too_large()


def _too_large() -> TooLargeError:
    return TooLargeError(
        f"the model is too large to build: its networks would have more than {MAX_ARCS:,} arcs"
    )


@dataclass(frozen=True, eq=False)
class Networks(Approximation):
    """Each component's network by its name, and the sequences of actions that it is exact for.

    The steps that `allows` rejects break one of the instance's limits. Only an edit can make use
    of them, so they are left out if the guide says to prune, and are held coarsely otherwise.
    """

    actions: dict[str, Sequence[str]]
    dynamics: Dynamics
    guide: Guide
    allows: Allows | None
    protected: dict[str, list[Ints]]
    of: dict[str, StateGraph]
    exact_plans: tuple[Ints, ...] = ()

    @classmethod
    def build(
        cls, problem: Problem, dynamics: Dynamics, guide: Guide, allows: Allows | None = None
    ) -> Self:
        actions, arcs = dict(problem.action_names), 0
        networks = cls(actions, dynamics, guide, allows, {c: [] for c in actions}, {})
        if guide.plan is not None:
            networks = replace(networks, exact_plans=(guide.plan,))
            for component, sequence in networks.sequences(guide.plan):
                networks.protected[component].append(sequence)
        for i, component in enumerate(actions):
            networks.of[component] = networks.one(i, networks.protected[component])
            arcs += networks.of[component].arcs
            if arcs > MAX_ARCS:
                raise _too_large()
        return networks

    def one(self, i: int, protected: list[Ints]) -> StateGraph:
        allows, whole = self.allows, not self.guide.prune
        if whole and allows and protected:
            hazards = self.dynamics.simulate(np.array(i), np.array(protected))[..., 1]
            if not allows(i, np.array(protected), hazards).all():
                allows = None  # an edit has lifted a limit, so what lies beyond it matters
        return build_network(self.dynamics, i, self.guide.width, allows, protected, whole)

    def sequences(self, plan: Ints) -> Iterator[tuple[str, Ints]]:
        return zip(self.actions, plan.reshape(len(self.actions), -1), strict=True)

    @property
    def exact(self) -> bool:
        return all(network.exact for network in self.of.values())

    def exact_at(self, plan: Ints) -> Self | None:
        protected, networks = dict(self.protected), dict(self.of)
        for i, (component, sequence) in enumerate(self.sequences(plan)):
            if not networks[component].is_exact_for(sequence):
                protected[component] = [*protected[component], sequence]
                networks[component] = self.one(i, protected[component])
        same = all(networks[component] is old for component, old in self.of.items())
        plans = (*self.exact_plans, plan)
        return None if same else replace(self, protected=protected, of=networks, exact_plans=plans)

    def arcs(self) -> Iterator[tuple[Arc, State]]:
        """Return each arc, with the state that it leads to."""
        for component, network in self.of.items():
            names = self.actions[component]
            for t, layer in enumerate(network.layers, start=1):
                columns = (layer.tail.tolist(), layer.action.tolist(), layer.head.tolist())
                for state, action, head in zip(*columns, strict=True):
                    yield (component, t, state, names[action]), (component, t + 1, head)

    def values(self) -> Floats:
        """Return what each arc adds to the totals, in the order of `arcs`."""
        return np.concatenate(
            [layer.values for graph in self.of.values() for layer in graph.layers]
        )

    def beyond_limits(self) -> Bools:
        """Return whether each arc breaks one of the instance's limits by itself."""
        allows = self.allows or (lambda i, actions, hazards: actions >= 0)
        fits = [
            allows(i, layer.action, layer.values[:, 1])
            for i, network in enumerate(self.of.values())
            for layer in network.layers
        ]
        return ~np.concatenate(fits)

    def hazards(self, plan: Ints) -> Floats:
        """Return the hazards on the arcs that a plan takes, by component and break."""
        found = np.zeros((len(self.actions), self.dynamics.periods))
        for i, (component, sequence) in enumerate(self.sequences(plan)):
            for t, arc in enumerate(self.of[component].path(sequence) or ()):
                found[i, t] = self.of[component].layers[t].values[arc, 1]
        return found

    def flows(self, plan: Ints) -> Floats:
        """Return 1 for each arc that a plan takes, and 0 for the others."""
        found = []
        for component, sequence in self.sequences(plan):
            layers, path = self.of[component].layers, self.of[component].path(sequence)
            taken = path or [-1] * len(layers)
            pairs = zip(layers, taken, strict=True)
            found += [np.arange(len(layer.tail)) == arc for layer, arc in pairs]
        return np.concatenate(found).astype(float)


class Paths:
    """The networks together with a model's flow on them, to write rows with."""

    def __init__(self, model: Model, networks: Networks) -> None:
        self.networks, variables = networks, iter(model.flow.values())
        self.exact = {component: network.exact for component, network in networks.of.items()}
        self.flow: dict[tuple[str, int], list[Item]] = {
            (component, t): list(islice(variables, len(layer.tail)))
            for component, network in networks.of.items()
            for t, layer in enumerate(network.layers, start=1)
        }

    def total(
        self, components: Sequence[str], breaks: Sequence[int], of: Callable[[Floats], Floats]
    ) -> Term:
        """Return the sum of the flow, times a function of what each arc adds to the totals."""
        steps = [(component, t) for component in components for t in breaks]
        values = np.concatenate([self.networks.of[c].layers[t - 1].values for c, t in steps])
        return linear(of(values), [flow for step in steps for flow in self.flow[step]])

    def define(
        self,
        variable: Item,
        components: Sequence[str],
        breaks: Sequence[int],
        of: Callable[[Floats], Floats],
    ) -> Row:
        """Return the row that ties a variable to a `total`: at least that, if states are merged."""
        total = self.total(components, breaks, of)
        exact = all(self.exact[component] for component in components)
        return variable == total if exact else variable >= total


@definition(
    states=r"(i, t, k) \in K",
    arcs=r"(i, t, k, a) \in A",
    flow=r"f_{itka}",
    link=r"x_{ita} = \sum_{k} f_{itka} \quad \forall (i, t, a) \in O",
    balance=r"\sum_{(k', a) \to k} f_{i,t-1,k'a} = \sum_{a} f_{itka} \quad \forall (i, t, k) \in K",
)
def paths(model: Model, networks: Networks) -> None:
    """Send each component along the arcs of the actions that it gets."""
    arcs = dict(networks.arcs())
    states = dict.fromkeys(head for head in arcs.values() if head[1] in model.breaks)
    model.states = Set(initialize=list(states), dimen=3, doc="States after the first break")
    model.arcs = Set(
        initialize=list(arcs),
        dimen=4,
        doc="Each action in each state. It leads to one state at the next break",
    )
    model.flow = Var(model.arcs, bounds=(0, 1), doc="1 if the action is taken in that state")
    for flow in compress(model.flow.values(), networks.beyond_limits()):
        flow.domain = Binary  # a solver can then rule the arc out, for as long as the limit stands
    true_values(model.flow, lambda plans: np.array([networks.flows(plan) for plan in plans]))

    taking, leaving, entering = defaultdict(list), defaultdict(list), defaultdict(list)
    for ((component, t, state, action), head), flow in zip(
        arcs.items(), model.flow.values(), strict=True
    ):
        taking[component, t, action].append(flow)
        leaving[component, t, state].append(flow)
        entering[head].append(flow)

    @model.Constraint(model.options, doc="An action is chosen if one of its arcs is taken")
    def link(model: Model, component: str, t: int, action: str) -> Row:
        option = component, t, action
        return model.choose[option] == LinearExpression(taking[option])

    @model.Constraint(model.states, doc="What enters a state leaves it")
    def balance(model: Model, component: str, t: int, number: int) -> Row:
        state = component, t, number
        return LinearExpression(entering[state]) == LinearExpression(leaving[state])
