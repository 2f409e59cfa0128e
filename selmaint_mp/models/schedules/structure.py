"""The pieces of `horizon` and `spares` for subsystems that form networks.

A network fails with the chance Σ exp(Σ ln(1 − r) + Σ ln r), summed over the paths of its decision
diagram that end down. The logarithm of that sum is convex in the components' logarithms, and those
are linear in the flow. The formulation `network` holds it by tangent planes, which is an outer
approximation; `minlp` multiplies the chances out.
"""

from collections.abc import Iterator
from typing import cast

import numpy as np
from pyomo.core import NonNegativeReals, Param, RangeSet, Set, Var, log, prod

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models.pieces import (
    Model,
    Row,
    Term,
    definition,
    linear,
    reference_of,
    tighten_with,
    true_values,
)
from selmaint_mp.models.schedules import network
from selmaint_mp.models.schedules.breaks import Scheduled, hazards, subsystem_losses
from selmaint_mp.models.schedules.flows import Networks, Paths
from selmaint_mp.reliability.blocks import SURE
from selmaint_mp.reliability.diagrams import DOWN, ROOT, chances_of
from selmaint_mp.reliability.modules import FLATTEST, logarithms
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.space import DEAD

_LOGARITHMS = ("risk", "survival")


def _network_losses(schedule: Schedule, plans: Ints) -> Floats:
    """Return −ln R by plan, network and break."""
    by_break = subsystem_losses(schedule, plans).swapaxes(1, 2)
    return schedule.structure.network_losses(by_break).swapaxes(1, 2)


def _log_unreliabilities(schedule: Schedule, plans: Ints) -> Floats:
    """Return ln(1 − R) by plan, network and break."""
    logs = schedule.modules.log_failures(*logarithms(hazards(schedule, plans).swapaxes(0, 1)))
    return np.clip(logs[list(schedule.modules.networks)], SURE, 0).swapaxes(0, 1)


@definition(
    networks=r"n \in N",
    network_loss=r"L^N_{nt}",
    loss=r"L_t = \sum_{s\ \text{in series}} L_{st} + \sum_{n \in N} L^N_{nt} \quad \forall t \in T",
)
def networks_in_series(model: Model, problem: Scheduled) -> None:
    """The networks are in series with one another and with the other subsystems."""
    schedule = problem.space
    in_series = [schedule.names[subsystem] for subsystem in schedule.structure.series.tolist()]
    model.networks = RangeSet(len(schedule.structure.networks), doc="Networks")
    model.network_loss = Var(
        model.networks,
        model.breaks,
        domain=NonNegativeReals,
        doc="The loss of the network over the period after the break",
    )
    true_values(
        model.network_loss, lambda plans: _network_losses(schedule, plans).reshape(len(plans), -1)
    )

    @model.Expression(model.breaks, doc="The loss of the system over the period after the break")
    def loss(model: Model, t: int) -> Term:
        return sum(model.subsystem_loss[s, t] for s in in_series) + sum(model.network_loss[:, t])


@definition(
    network_log_unreliability=r"z_{nt}",
    network_points=r"k \in P",
    network_point=r"\bar z_k",
    network_tangent=r"L^N_{nt} \ge -\ln(1 - e^{\bar z_k})"
    r" + \frac{z_{nt} - \bar z_k}{e^{-\bar z_k} - 1} \quad \forall n \in N,\ t \in T,\ k \in P",
)
def tangents_to_network_losses(model: Model, problem: Scheduled) -> None:
    """Hold a network's loss −ln(1 − e^z) from below, as that of a parallel subsystem is."""
    schedule, points = problem.space, dict(enumerate(network.first_points(problem, SURE)))
    model.network_log_unreliability = Var(
        model.networks,
        model.breaks,
        bounds=(SURE, 0),
        doc="The logarithm of the chance that the network fails after the break",
    )
    true_values(
        model.network_log_unreliability,
        lambda plans: _log_unreliabilities(schedule, plans).reshape(len(plans), -1),
    )
    model.network_points = Set(initialize=list(points), doc="Tangents; solving adds more")
    model.network_point = Param(model.network_points, initialize=points, doc="Where one touches")

    def tangent(model: Model, n: int, t: int, point: float) -> Row:
        return network.above_tangent(
            model.network_loss[n, t], model.network_log_unreliability[n, t], point
        )

    @model.Constraint(
        model.networks, model.breaks, model.network_points, doc="The loss is above each tangent"
    )
    def network_tangent(model: Model, n: int, t: int, k: int) -> Row:
        return tangent(model, n, t, model.network_point[k])

    def cuts(model: Model, plan: Ints) -> Iterator[Row]:
        for (n, t), z in np.ndenumerate(_log_unreliabilities(schedule, plan[None])[0]):
            yield tangent(model, n + 1, t + 1, min(float(z), FLATTEST))
        yield from _planes(model, schedule, plan)

    tighten_with(model, cuts)


@definition(
    logarithms=r"g \in \{\mathrm{risk}, \mathrm{survival}\}",
    path_logarithm=r"w_{git}",
    logarithm_on_path=r"w_{\mathrm{risk},it} = \sum_{k, a} \ln(1 - e^{-h_{itka}})\, f_{itka}, \quad"
    r" w_{\mathrm{survival},it} = -\sum_{k, a} h_{itka}\, f_{itka}",
    network_plane=r"z_{nt} \ge Z_n(\bar w)"
    r" + \sum_{g, i} \frac{\partial Z_n}{\partial w_{gi}}(\bar w)"
    r"\, (w_{git} - \bar w_{gi}) \quad \forall n \in N,\ t \in T,\ \bar w",
)
def planes_on_paths(model: Model, networks: Networks) -> None:
    """Hold z from below by planes that touch at some plans. Solving adds those of further plans."""
    paths, schedule = Paths(model, networks), cast(Schedule, reference_of(model).problem.space)
    model.logarithms = Set(initialize=_LOGARITHMS, doc="The logarithms of 1 − r and of r")
    model.path_logarithm = Var(
        model.logarithms,
        model.components,
        model.breaks,
        bounds=(SURE, 0),
        doc="That logarithm for the arc that the component takes",
    )
    true_values(
        model.path_logarithm,
        lambda plans: np.array([np.ravel(logarithms(networks.hazards(plan))) for plan in plans]),
    )

    @model.Constraint(model.path_logarithm.index_set(), doc="A logarithm is that of the arc taken")
    def logarithm_on_path(model: Model, kind: str, component: str, t: int) -> Row:
        which = _LOGARITHMS.index(kind)
        total = paths.total([component], [t], lambda arcs: logarithms(arcs[:, 1])[which])
        return model.path_logarithm[kind, component, t] == total

    plans = [0 * schedule.sizes, schedule.sizes - 1, *networks.exact_plans]
    planes = [row for plan in plans for row in _planes(model, schedule, plan)]

    @model.Constraint(
        range(len(planes)), doc="z is above each tangent plane to Z, its true value at the point w"
    )
    def network_plane(model: Model, k: int) -> Row:
        return planes[k]


def _planes(model: Model, schedule: Schedule, plan: Ints) -> Iterator[Row]:
    """Yield the plane that touches at a plan, for each network and break."""
    modules, names = schedule.modules, list(model.components)
    logs, planes = modules.planes(*logarithms(hazards(schedule, plan[None])[0]))
    for n, module in enumerate(modules.networks, start=1):
        members = modules.components(np.array([module]))
        for t in np.flatnonzero(logs[module] > SURE).tolist():
            slopes = np.append(planes.on_risk[members, t], planes.on_survival[members, t])
            w = [model.path_logarithm[g, names[i], t + 1] for g in _LOGARITHMS for i in members]
            constant = float(planes.constant[module, t])
            yield model.network_log_unreliability[n, t + 1] >= linear(slopes, w, constant)


def _node_unreliabilities(schedule: Schedule, plans: Ints) -> Floats:
    """Return the chance to end down, by plan, break and open node, from the last levels back."""
    works, fails = chances_of(subsystem_losses(schedule, plans).swapaxes(0, 1))
    found = []
    for diagram in schedule.structure.networks:
        down = np.eye(ROOT)[DOWN, :, None, None]
        for level in reversed(range(len(diagram.order))):
            down = diagram.retreat(level, down, *(p[diagram.order[level]] for p in (works, fails)))
            found.append(down[ROOT:])
    return np.moveaxis(np.concatenate(found), 0, -1)


@definition(
    nodes=r"(s, v) \in V",
    node_unreliability=r"\phi_{tsv}",
    node_step=r"\phi_{tsv} = (1 - Q_{st})\, \phi_{t,\mathrm{works}(s, v)}"
    r" + Q_{st}\, \phi_{t,\mathrm{fails}(s, v)}, \quad Q_{st} = \prod_{i \in I_s} q_{it}",
    network_product=r"L^N_{nt} \ge -\ln(1 - \phi_{t,\mathrm{root}(n)})"
    r" \quad \forall n \in N,\ t \in T",
)
def products_through_diagrams(model: Model, problem: Scheduled) -> None:
    """A node of a diagram asks whether one subsystem works, and each answer leads to another.

    The chance to end down is 1 at the outcome "down" and 0 at the outcome "up".
    """
    schedule, diagrams = problem.space, problem.space.structure.networks
    heads: dict[tuple[str, int], list[tuple[str, int]]] = {}
    for diagram in diagrams:
        names = [*(schedule.names[subsystem] for subsystem in diagram.order.tolist()), ""]
        for level in reversed(range(len(diagram.order))):
            for v in range(ROOT, diagram.width(level)):
                answers = (diagram.works[level][v], diagram.fails[level][v])
                heads[names[level], v] = [(names[level + 1], int(head)) for head in answers]
    model.nodes = Set(
        initialize=list(heads), dimen=2, doc="Each subsystem in a network, with its nodes"
    )
    model.node_unreliability = Var(
        model.breaks, model.nodes, bounds=(0, 1), doc="The chance to end down from the node"
    )
    true_values(
        model.node_unreliability,
        lambda plans: _node_unreliabilities(schedule, plans).reshape(len(plans), -1),
    )
    model.network_loss.setub(DEAD)  # a disjunction needs a bound, and the row gives none

    def down(t: int, subsystem: str, v: int) -> Term:
        return model.node_unreliability[t, subsystem, v] if v >= ROOT else float(v == DOWN)

    @model.Constraint(model.breaks, model.nodes, doc="A node's chance is the mean of its answers'")
    def node_step(model: Model, t: int, subsystem: str, v: int) -> Row:
        fails = prod(model.unreliability[component, t] for component in model.members[subsystem])
        if_works, if_fails = (down(t, *head) for head in heads[subsystem, v])
        return down(t, subsystem, v) == (1 - fails) * if_works + fails * if_fails

    @model.Constraint(model.networks, model.breaks, doc="The root's chance gives the loss")
    def network_product(model: Model, n: int, t: int) -> Row:
        root = down(t, schedule.names[diagrams[n - 1].order[0]], ROOT)
        return model.network_loss[n, t] >= -log(1 - root)
