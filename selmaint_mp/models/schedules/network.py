"""The formulation `network` of `horizon` and `spares`: losses that are linear in the flow."""

import math
from collections.abc import Iterator

import numpy as np
from pyomo.core import NonNegativeReals, Param, Set, Var

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models.pieces import Model, Row, Term, definition, tighten_with, true_values
from selmaint_mp.models.schedules.breaks import Scheduled, hazards, log_unreliabilities
from selmaint_mp.models.schedules.flows import Networks, Paths
from selmaint_mp.reliability.blocks import SURE, complement
from selmaint_mp.reliability.modules import FLATTEST

_LARGEST_LOSS = 4.0  # that gets a tangent before a solver asks for one
_SPAN = 12.0  # of y below the floor's; further down, a loss is under 1e-5 of the floor's
_PER_UNIT = 6  # tangents for each unit of y, which leaves them at most 0.4% below the loss


@definition("Pandey (2014), Eq. 4.9", hazard=r"H_{it}")
def component_hazards(model: Model, problem: Scheduled) -> None:
    """Name each component's −ln R over the period after each break."""
    model.hazard = Var(
        model.components,
        model.breaks,
        domain=NonNegativeReals,
        doc="The component's cumulative hazard over the period after the break",
    )
    true_values(model.hazard, lambda plans: hazards(problem.space, plans).reshape(len(plans), -1))


@definition(
    "Pandey (2014), Eq. 4.2 to 4.8; Eldhadaf et al., Eq. 13 to 15",
    arc_hazard=r"h_{itka}",
    path_hazard=r"H_{it} = \sum_{k, a} h_{itka}\, f_{itka} \quad \forall i \in I,\ t \in T",
)
def hazards_on_paths(model: Model, networks: Networks) -> None:
    """Take each hazard from the arc that the component is on."""
    paths = Paths(model, networks)
    model.arc_hazard = Param(
        model.arcs,
        initialize=dict(zip(model.arcs, networks.values()[:, 1].tolist(), strict=True)),
        doc="The cumulative hazard over the period that follows the arc",
    )

    @model.Constraint(
        model.components,
        model.breaks,
        doc="A hazard is that of the arc taken, or at least that if states are merged",
    )
    def path_hazard(model: Model, component: str, t: int) -> Row:
        return paths.define(model.hazard[component, t], [component], [t], lambda arcs: arcs[:, 1])


@definition(
    lone=r"s \in S_1",
    lone_loss=r"L_{st} = H_{it} \quad \forall s \in S_1,\ i \in I_s,\ t \in T",
)
def lone_components(model: Model, problem: Scheduled) -> None:
    """A subsystem of one component needs no approximation."""
    lone = [name for name in model.subsystems if len(model.members[name]) == 1]
    model.lone = Set(initialize=lone, doc="Subsystems of one component")

    @model.Constraint(model.lone, model.breaks, doc="A lone component's hazard is the loss")
    def lone_loss(model: Model, subsystem: str, t: int) -> Row:
        component = model.members[subsystem].first()
        return model.subsystem_loss[subsystem, t] == model.hazard[component, t]


@definition(parallel=r"s \in S_2", log_unreliability=r"y_{st}")
def parallel_subsystems(model: Model, problem: Scheduled) -> None:
    """Name ln(1 − R) of each subsystem with redundancy, which is a sum over its components."""
    wide = np.diff(problem.space.members) > 1
    parallel = [name for name in model.subsystems if name not in model.lone]
    model.parallel = Set(initialize=parallel, doc="Subsystems of several components")
    model.log_unreliability = Var(
        model.parallel,
        model.breaks,
        bounds=(None, 0),
        doc="The logarithm of the chance that the subsystem fails after the break",
    )
    true_values(
        model.log_unreliability,
        lambda plans: log_unreliabilities(problem.space, plans)[:, wide].reshape(len(plans), -1),
    )


def _log_unreliability(arcs: Floats) -> Floats:
    return np.maximum(complement(-arcs[:, 1]), SURE)


@definition(
    "Pandey (2014), Eq. 4.10",
    sum_of_logs=r"y_{st} = \sum_{i \in I_s} \sum_{k, a} \ln(1 - e^{-h_{itka}})\, f_{itka}"
    r" \quad \forall s \in S_2,\ t \in T",
)
def logs_on_paths(model: Model, networks: Networks) -> None:
    """A parallel subsystem fails if all its components do, so their logarithms add up."""
    paths = Paths(model, networks)

    @model.Constraint(model.parallel, model.breaks, doc="A subsystem fails if all its members do")
    def sum_of_logs(model: Model, subsystem: str, t: int) -> Row:
        y = model.log_unreliability[subsystem, t]
        return paths.define(y, list(model.members[subsystem]), [t], _log_unreliability)


@definition(
    tangents=r"(s, t, n) \in M",
    tangent_point=r"\bar y_{stn}",
    tangent=r"L_{st} \ge -\ln(1 - e^{\bar y_{stn}})"
    r" + \frac{y_{st} - \bar y_{stn}}{e^{-\bar y_{stn}} - 1} \quad \forall (s, t, n) \in M",
)
def tangents_to_losses(model: Model, problem: Scheduled, networks: Networks) -> None:
    """Hold the loss −ln(1 − e^y) from below. It is convex, so every tangent lies under it."""

    def best(subsystem: str, t: int) -> float:
        layers = [networks.of[component].layers[t - 1] for component in model.members[subsystem]]
        return sum(_log_unreliability(layer.values).min(initial=0) for layer in layers)

    points = {
        (subsystem, t, n): point
        for subsystem, t in model.log_unreliability
        for n, point in enumerate(first_points(problem, best(subsystem, t)))
    }
    model.tangents = Set(initialize=list(points), dimen=3, doc="Tangents; solving adds more")
    model.tangent_point = Param(model.tangents, initialize=points, doc="Where a tangent touches")

    @model.Constraint(model.tangents, doc="A subsystem's loss is above each of its tangents")
    def tangent(model: Model, subsystem: str, t: int, n: int) -> Row:
        return _tangent(model, subsystem, t, model.tangent_point[subsystem, t, n])

    def tangents_at(model: Model, plan: Ints) -> Iterator[Row]:
        logs = log_unreliabilities(problem.space, plan[None])[0].tolist()
        for subsystem, by_break in zip(model.subsystems, logs, strict=True):
            for t, y in enumerate(by_break, start=1):
                if subsystem in model.parallel and y > SURE:
                    yield _tangent(model, subsystem, t, min(y, FLATTEST))

    tighten_with(model, tangents_at)


def _tangent(model: Model, subsystem: str, t: int, point: float) -> Row:
    return above_tangent(
        model.subsystem_loss[subsystem, t], model.log_unreliability[subsystem, t], point
    )


def above_tangent(loss: Term, y: Term, point: float) -> Row:
    """Return the row that holds a loss above the tangent to −ln(1 − e^y) at a point."""
    height, slope = -math.log1p(-math.exp(point)), math.exp(point) / -math.expm1(point)
    return loss - slope * y >= height - slope * point


def first_points(problem: Scheduled, best: float) -> list[float]:
    """Return values of y from the best that it can be, to where it breaks the floor."""
    largest = min(max(problem.space.loss_cap, 1e-200), _LARGEST_LOSS)
    top = float(complement(np.array(-largest)))
    bottom = min(max(best, top - _SPAN), top)
    density = _PER_UNIT if problem.min_reliability else 1
    return np.linspace(top, bottom, 1 + math.ceil(density * (top - bottom))).tolist()
