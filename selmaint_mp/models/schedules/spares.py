"""The reference models of the second stage of `spares` (Eldhadaf et al., section 3)."""

from functools import partial

import numpy as np
from pyomo.core import Param, UnitInterval, Var, exp, log

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models import choosing
from selmaint_mp.models.pieces import Model, Piece, Row, Term, definition, rule, true_values
from selmaint_mp.models.schedules import breaks, flows, network
from selmaint_mp.models.schedules.flows import Networks
from selmaint_mp.models.schedules.guide import Guide
from selmaint_mp.models.schedules.refining import refined
from selmaint_mp.problems.spares.problem import Spares


def pieces(problem: Spares, formulation: str, guide: Guide) -> list[Piece]:
    """Return the formulation `network`, or `minlp`, which adds the paper's recursion to it.

    The recursion is a whole model by itself, but a solver gets poor bounds from it alone.
    """
    networks = Networks.build(problem, problem.curves, guide, problem.space.allows)
    recursion: list[Piece] = [time_on_the_curve, start_of_the_curve, end_of_the_period]
    return [
        choosing.one_action_each_break,
        breaks.use_in_each_break,
        breaks.subsystems,
        *(recursion if formulation == "minlp" else []),
        network.component_hazards,
        refined(networks, flows.paths, network.hazards_on_paths),
        network.lone_components,
        breaks.in_series,
        breaks.limits_in_each_break,
        breaks.floor_after_each_break,
        floor_of_each_component,
        partial(least_cost, typical=guide.score),
    ]


def _states(problem: Spares, plans: Ints) -> Floats:
    """Return the state of each curve after each break, by plan, component and break."""
    actions = plans.reshape(len(plans), -1, problem.breaks)
    states = problem.curves.states(np.arange(actions.shape[1]), actions)[1:]
    return np.stack(states, axis=2).reshape(len(plans), -1, 3)


def _taken(model: Model, component: str, t: int, action: str) -> Term:
    """Return an action's binary, or 0 if the component does not have that action."""
    return model.choose[component, t, action] if (component, t, action) in model.options else 0


@definition(
    "Eldhadaf et al., Eq. 13 and 14",
    period=r"T_s",
    improvement=r"\delta_i",
    speed=r"v_{it}",
    age=r"w_{it}",
    speeding=r"v_{it} \ge x_{it,\mathrm{replace}} + x_{it,\mathrm{imperfect}} / \delta_i"
    r" + x_{it,\mathrm{nothing}}\, v_{i,t-1} \quad \forall i \in I,\ t \in T;\ v_{i0} = 1",
    ageing=r"w_{it} \ge x_{it,\mathrm{nothing}}\, w_{i,t-1} + T_s\, v_{it}"
    r" \quad \forall i \in I,\ t \in T;\ w_{i0} = T_s",
)
def time_on_the_curve(model: Model, problem: Spares) -> None:
    """An action starts a new reliability curve, whose time runs faster if it was imperfect."""
    steps, period = (model.components, model.breaks), problem.common_period
    model.period = Param(initialize=period, doc="The time between breaks")
    model.improvement = Param(
        model.components,
        initialize={c.name: c.improvement or 1.0 for c in problem.components},
        doc="The improvement factor of imperfect maintenance",
    )
    model.speed = Var(
        *steps,
        bounds=lambda model, component, t: (1, 1 / model.improvement[component]),
        doc="How fast time runs on the curve after the break",
    )
    model.age = Var(
        *steps,
        bounds=lambda model, c, t: (period, (t + 1) * period / model.improvement[c]),
        doc="The time on that curve at the next break",
    )
    true_values(model.speed, lambda plans: _states(problem, plans)[..., 1])
    true_values(model.age, lambda plans: period * _states(problem, plans)[..., 1:].prod(axis=-1))

    @model.Constraint(*steps, doc="Imperfect maintenance speeds time up until the next action")
    def speeding(model: Model, component: str, t: int) -> Row:
        taken = partial(_taken, model, component, t)
        before = model.speed[component, t - 1] if t > 1 else 1
        imperfect = taken("imperfect") / model.improvement[component]
        return model.speed[component, t] >= taken("replace") + imperfect + taken("nothing") * before

    @model.Constraint(*steps, doc="An action sets the time back to 0")
    def ageing(model: Model, component: str, t: int) -> Row:
        before = model.age[component, t - 1] if t > 1 else period
        kept = model.choose[component, t, "nothing"] * before
        return model.age[component, t] >= kept + period * model.speed[component, t]


@definition(
    "Eldhadaf et al., Eq. 13 and 15",
    initial_reliability=r"R_0",
    first_end=r"R^{f}_{i0}",
    start=r"R^{0}_{it}",
    end=r"R^{f}_{it}",
    restart=r"\begin{aligned} R^{0}_{it} \le {} & x_{it,\mathrm{replace}}\, R_0"
    r" + x_{it,\mathrm{nothing}}\, R^{0}_{i,t-1} \\ & + x_{it,\mathrm{imperfect}}"
    r" \big(R^{f}_{i,t-1} + \delta_i (R^{0}_{i,t-1} - R^{f}_{i,t-1})\big)"
    r" \quad \forall i \in I,\ t \in T;\ R^{0}_{i0} = R_0 \end{aligned}",
)
def start_of_the_curve(model: Model, problem: Spares) -> None:
    """Imperfect maintenance wins back a share of what the last curve has lost."""
    steps, curves = (model.components, model.breaks), problem.curves
    every, new = np.arange(len(model.components)), problem.initial_reliability
    first_ends = np.exp(-curves.loss(every, curves.initial(every))).tolist()
    model.initial_reliability = Param(initialize=new, doc="The reliability of a new component")
    model.first_end = Param(
        model.components,
        initialize=dict(zip(model.components, first_ends, strict=True)),
        doc="The reliability at the first break",
    )
    model.start = Var(*steps, bounds=(0, new), doc="The first value of the curve after the break")
    model.end = Var(*steps, bounds=(0, new), doc="The reliability at the next break")
    true_values(model.start, lambda plans: np.exp(-_states(problem, plans)[..., 0]))
    true_values(
        model.end,
        lambda plans: np.exp(-breaks.hazards(problem.space, plans)).reshape(len(plans), -1),
    )

    @model.Constraint(*steps, doc="The action says where the curve starts")
    def restart(model: Model, component: str, t: int) -> Row:
        taken = partial(_taken, model, component, t)
        start = model.start[component, t - 1] if t > 1 else new
        end = model.end[component, t - 1] if t > 1 else model.first_end[component]
        improved = end + model.improvement[component] * (start - end)
        return model.start[component, t] <= (
            taken("replace") * new + taken("nothing") * start + taken("imperfect") * improved
        )


@definition(
    "Eldhadaf et al., Eq. 14 and 16",
    shape=r"\beta_i",
    scale=r"\theta_i",
    decay=r"R^{f}_{it} \le R^{0}_{it} \exp\big(-(w_{it} / \theta_i)^{\beta_i}\big)"
    r" \quad \forall i \in I,\ t \in T",
    logarithm=r"L_{it} \ge -\ln R^{f}_{it} \quad \forall i \in I,\ t \in T",
)
def end_of_the_period(model: Model, problem: Spares) -> None:
    """Follow the Weibull curve to the next break, where the reliability is at its lowest."""
    steps, components = (model.components, model.breaks), problem.components
    model.shape = Param(
        model.components, initialize={c.name: c.shape for c in components}, doc="Weibull shape"
    )
    model.scale = Param(
        model.components, initialize={c.name: c.scale for c in components}, doc="Weibull scale"
    )

    @model.Constraint(*steps, doc="The reliability falls along the curve")
    def decay(model: Model, component: str, t: int) -> Row:
        hazard = (model.age[component, t] / model.scale[component]) ** model.shape[component]
        return model.end[component, t] <= model.start[component, t] * exp(-hazard)

    @model.Constraint(*steps, doc="Each component is a subsystem, whose loss follows")
    def logarithm(model: Model, component: str, t: int) -> Row:
        return model.subsystem_loss[component, t] >= -log(model.end[component, t])


@rule(
    "Eldhadaf et al., section 3",
    min_component_reliability=r"R^{c}_{\min}",
    component_floor=r"L_{st} \le -\ln R^{c}_{\min} \quad \forall s \in S,\ t \in T",
)
def floor_of_each_component(model: Model, problem: Spares) -> None:
    """Keep each component, which is a subsystem here, at its own floor or above, if it has one."""
    if not problem.min_component_reliability:
        return
    model.min_component_reliability = Param(
        initialize=problem.min_component_reliability,
        mutable=True,
        domain=UnitInterval,
        doc="The least reliability allowed for a component",
    )

    @model.Constraint(model.subsystems, model.breaks, doc="Each component is reliable enough")
    def component_floor(model: Model, component: str, t: int) -> Row:
        return model.subsystem_loss[component, t] <= -log(model.min_component_reliability)


@rule(
    horizon_cost=r"C = \sum_{t \in T} u_{\mathrm{cost},t}",
    objective_scale=r"\sigma",
    objective=r"\min\ \sigma\, C",
)
def least_cost(model: Model, problem: Spares, typical: float) -> None:
    """Minimise the cost of the actions."""

    @model.Expression(doc="The cost over the whole lifetime")
    def horizon_cost(model: Model) -> Term:
        return sum(model.use["cost", :])

    choosing.minimise(model, model.horizon_cost, typical)
