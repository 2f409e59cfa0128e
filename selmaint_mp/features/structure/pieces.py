"""Subsystems in a network, through the decision diagram of its structure.

A node of the diagram asks whether one subsystem works, and stands for all that the answers so far
leave open. Probability flows from the root through the nodes, and what arrives at the outcome
"down" is the network's unreliability. The linear formulations pass each node's flow through the
components of its subsystem, as `chain` does. `minlp` multiplies the chances out.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from operator import itemgetter

import numpy as np
from pyomo.core import Constraint, Expression, Param, RangeSet, Set, UnitInterval, Var, log

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.features.structure.nodes import (
    Target,
    open_nodes,
    shared_out,
    true_chances,
    true_losses,
)
from selmaint_mp.models.one_break import chain
from selmaint_mp.models.one_break.data import Break
from selmaint_mp.models.one_break.estimates import worst_loss
from selmaint_mp.models.one_break.levels import Levels
from selmaint_mp.models.one_break.pinning import pinning_cuts
from selmaint_mp.models.pieces import (
    Model,
    Row,
    Term,
    definition,
    linear,
    rule,
    tighten_with,
    true_values,
)
from selmaint_mp.reliability.diagrams import DOWN
from selmaint_mp.spaces.space import DEAD


@definition(
    networks=r"n \in N",
    nodes=r"(s, v) \in V",
    node_chance=r"\rho_{sv}",
)
def diagram(model: Model, data: Break) -> None:
    """Name the networks, which are in series with all else, and the nodes of their diagrams."""
    model.networks = RangeSet(len(data.structure.networks), doc="Networks")
    model.nodes = Set(
        initialize=[node.name for node in open_nodes(data)],
        dimen=2,
        doc="Each subsystem in a network, with the nodes that ask about it",
    )
    most: dict[Target, float] = defaultdict(float)  # that can come to a node
    for node in open_nodes(data):
        most[node.name] = min(most.get(node.name, 1.0) * (1 + 1e-12), 1.0)
        most[node.works] += most[node.name]
        most[node.fails] += most[node.name] * -math.expm1(-worst_loss(node.group))
    model.node_chance = Var(
        model.nodes, bounds=lambda _, *name: (0, most[name]), doc="The chance of coming to the node"
    )
    model.node_failure = Expression(
        model.nodes, doc="The chance of coming to the node, and of its subsystem failing"
    )
    true_values(model.node_chance, lambda plans: true_chances(data, plans))


@definition(
    node_flows=r"(v, i, l, a) \in G",
    node_flow=r"g_{vila}",
    node_flow_follows=r"g_{vila} \le \bar g_{vil}\, x_{ia} \quad \forall (v, i, l, a) \in G",
    node_flow_balance=r"\sum_a g_{vila} = \sum_{l', a} p_{i-1,a}(l' \to l)\, g_{v,i-1,l'a},"
    r" \quad \sum_a g_{v,1,0,a} = \rho_{sv}",
    node_failure=r"\phi_{sv} = \sum_{l\ \text{short}} \sum_{l', a} p_{n,a}(l' \to l)\, g_{vnl'a}",
)
def flows_at_nodes(model: Model, data: Break) -> None:
    """Pass each node's chance through its subsystem's components, to find the part that fails."""
    nodes = [node for node in open_nodes(data) if node.group.name not in data.patterns]
    actions = data.problem.action_names
    levels = {
        group.name: Levels.of(group) for group in data.groups if group.name not in data.patterns
    }
    stages = [(v.number, *at) for v in nodes for at in chain.stages(levels[v.group.name])]
    model.node_flows = Set(
        initialize=[(*stage, action) for stage in stages for action in actions[stage[1]]],
        dimen=4,
        doc="Each node, component of its subsystem, level of capacity before it, and action",
    )
    model.node_flow = Var(
        model.node_flows, bounds=(0, 1), doc="The chance of both if the action is chosen, else 0"
    )
    model.node_flow_follows = Constraint(
        model.node_flows, doc="Only the chosen action carries a flow"
    )
    model.node_flow_balance = Constraint(stages, doc="What one component passes on enters the next")

    flows = chain.Flows(model.node_flow, model.node_flow_follows, model.node_flow_balance)
    for node in nodes:
        chance, steps = model.node_chance[node.name], levels[node.group.name]
        model.node_failure[node.name] = flows.lay(model, steps, chance, chance.ub, (node.number,))

    def true_flows(plans: Ints) -> Floats:
        shares = {name: chain.true_flows([steps], plans) for name, steps in levels.items()}
        return shared_out(data, plans, nodes, shares)

    true_values(model.node_flow, true_flows)


@definition(
    pattern_flows=r"(s, v, p) \in H",
    pattern_flow=r"h_{svp}",
    pattern_flow_follows=r"h_{svp} \le \bar\rho_{sv}\, w_{sp} \quad \forall (s, v, p) \in H",
    pattern_flow_balance=r"\sum_p h_{svp} = \rho_{sv} \quad \forall (s, v)",
    node_failure=r"\phi_{sv} = \sum_p (1 - e^{-\ell_{sp}})\, h_{svp}",
)
def patterns_at_nodes(model: Model, data: Break) -> None:
    """Give each node's chance to its subsystem's pattern, under which a known part of it fails."""
    nodes, labels = [node for node in open_nodes(data) if node.group.name in data.patterns], {}
    for s, keys in groupby(model.patterns, itemgetter(0)):
        labels[s] = [label for _, label in keys]
    model.pattern_flows = Set(
        initialize=[(*node.name, p) for node in nodes for p in labels[node.group.name]],
        dimen=3,
        doc="Each node with each pattern of its subsystem",
    )
    model.pattern_flow = Var(
        model.pattern_flows, bounds=(0, 1), doc="The node's chance if the pattern is chosen, else 0"
    )

    @model.Constraint(model.pattern_flows, doc="Only the chosen pattern carries a flow")
    def pattern_flow_follows(model: Model, s: str, v: int, p: str) -> Row:
        return model.pattern_flow[s, v, p] <= model.node_chance[s, v].ub * model.pattern[s, p]

    model.pattern_flow_balance = Constraint(model.nodes, doc="The flows make up the node's chance")
    for s, v in (node.name for node in nodes):
        flows, losses = [model.pattern_flow[s, v, p] for p in labels[s]], data.patterns[s].values
        model.pattern_flow_balance[s, v] = sum(flows) == model.node_chance[s, v]
        model.node_failure[s, v] = linear(-np.expm1(-losses[:, -1]), flows)

    def true_flows(plans: Ints) -> Floats:
        shares = {
            g.name: (plans[:, None, g.entries] == data.patterns[g.name].choices).all(axis=2)
            for g in data.listed
        }
        return shared_out(data, plans, nodes, shares)

    true_values(model.pattern_flow, true_flows)


@definition(node_failure=r"\phi_{sv} = \rho_{sv}\, Q_s \quad \forall (s, v) \in V")
def products_at_nodes(model: Model, data: Break) -> None:
    """Subsystems fail independently, so the chance of a node and of a failure is a product."""
    for node in open_nodes(data):
        group = node.group
        if len(group.actions) == 1:
            each = group.block.evaluate(np.arange(len(group.options))[:, None])[:, 0]
            fails = linear(-np.expm1(-each), group.binaries(model))
        else:
            fails = model.unreliability[group.name]
        model.node_failure[node.name] = model.node_chance[node.name] * fails


@definition(
    node_balance=r"\rho_{s'w} = \sum_{v \xrightarrow{\text{works}} w} (\rho_{sv} - \phi_{sv})"
    r" + \sum_{v \xrightarrow{\text{fails}} w} \phi_{sv}, \quad \rho_{\text{root}} = 1",
    network_unreliability=r"Q^N_n = \sum_{v \xrightarrow{\text{fails}} \text{down}} \phi_{sv}",
)
def flow_through_diagram(model: Model, data: Break) -> None:
    """What comes to a node goes on by the answer "works" or by the answer "fails"."""
    arriving: dict[Target, list[Term]] = defaultdict(list)
    down: dict[int, list[Term]] = defaultdict(list)
    for node in open_nodes(data):
        chance, failure = model.node_chance[node.name], model.node_failure[node.name]
        if node.works == node.fails:
            arriving[node.works].append(chance)
            continue
        arriving[node.works].append(chance - failure)
        (down[node.network] if node.fails == DOWN else arriving[node.fails]).append(failure)

    @model.Constraint(model.nodes, doc="A node's chance is what the level before passes to it")
    def node_balance(model: Model, s: str, v: int) -> Row:
        return model.node_chance[s, v] == sum(arriving.get((s, v), [1]))

    model.network_unreliability = Expression(
        model.networks, rule=lambda _, n: sum(down[n]), doc="The chance that the network fails"
    )


@definition(
    network_loss=r"L^N_n",
    network_tangent=r"L^N_n \ge \bar L + e^{\bar L}\,\bigl(Q^N_n - 1 + e^{-\bar L}\bigr)"
    r" \quad \forall n,\ \bar L",
)
def tangents(model: Model, data: Break) -> None:
    """Hold each network's loss −ln(1 − Q) from below."""
    model.network_loss = Var(model.networks, bounds=(0, DEAD), doc="An estimate of its loss")

    def tangent(model: Model, n: int, loss: float) -> Row:
        return chain.tangent(model.network_loss[n], model.network_unreliability[n], loss)

    def at_plan(plan: Ints) -> list[tuple[int, float]]:
        return list(enumerate(np.minimum(true_losses(data, plan[None])[0], DEAD).tolist(), 1))

    points = [(n, loss) for n in model.networks for loss in chain.first_losses(data)]
    points += [] if data.good_plan is None else at_plan(data.good_plan)
    model.network_tangent = Constraint(
        list(dict.fromkeys(points)), rule=tangent, doc="The loss lies above each of its tangents"
    )
    tighten_with(model, lambda model, plan: (tangent(model, *at) for at in at_plan(plan)))


@definition(network_loss=r"L^N_n = -\ln(1 - Q^N_n)")
def logarithms(model: Model, data: Break) -> None:
    """Turn each network's chance of failure into its loss."""
    model.network_loss = Expression(
        model.networks, rule=lambda m, n: -log(1 - m.network_unreliability[n]), doc="Its loss"
    )


@definition(loss=r"L = \sum_{s\ \text{in series}} L_s + \sum_{n \in N} L^N_n")
def networks_in_series(model: Model, data: Break) -> None:
    """The networks are in series with one another and with the other subsystems."""
    in_series = (data.groups[subsystem].name for subsystem in data.structure.series.tolist())
    model.loss = Expression(
        expr=sum(model.subsystem_loss[s] for s in in_series) + sum(model.network_loss.values()),
        doc="The system's loss: −ln of its reliability",
    )

    def cuts(model: Model, plan: Ints) -> Iterator[Row]:
        losses = true_losses(data, plan[None])[0].tolist()
        for n, network in enumerate(data.structure.networks, 1):
            groups = [data.groups[subsystem] for subsystem in network.order.tolist()]
            yield from pinning_cuts(model, model.network_loss[n], losses[n - 1], DEAD, groups, plan)

    true_values(model.network_loss, lambda plans: true_losses(data, plans))
    tighten_with(model, cuts)


@rule(subsystem_min_reliability=r"R_s", subsystem_floor=r"L_s \le -\ln R_s")
def subsystem_floors(model: Model, data: Break) -> None:
    """Keep each subsystem that has a floor of its own at or above it."""
    model.subsystem_min_reliability = Param(
        list(data.floors),
        initialize=data.floors,
        mutable=True,
        domain=UnitInterval,
        doc="The least reliability allowed for the subsystem",
    )

    @model.Constraint(list(data.floors), doc="The subsystem is reliable enough")
    def subsystem_floor(model: Model, s: str) -> Row:
        return model.subsystem_loss[s] <= -log(model.subsystem_min_reliability[s])
