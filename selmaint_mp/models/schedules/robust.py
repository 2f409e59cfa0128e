"""The reference models of `robust` (Molaei et al. 2014): one schedule in several scenarios."""

from functools import partial

import numpy as np
from pyomo.core import Binary, NonNegativeIntegers, NonNegativeReals, Param, Set, Var

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models import choosing
from selmaint_mp.models.pieces import Model, Piece, Row, Term, definition, rule, true_values
from selmaint_mp.models.schedules import ages, criterion, flows
from selmaint_mp.models.schedules.breaks import floor_on_each_loss
from selmaint_mp.models.schedules.flows import Networks, Paths
from selmaint_mp.models.schedules.guide import Guide
from selmaint_mp.models.schedules.refining import refined
from selmaint_mp.problems.robust.problem import Robust


def pieces(problem: Robust, formulation: str, guide: Guide) -> list[Piece]:
    """Return the formulation `network` or `minlp`."""
    if formulation == "network":
        networks = Networks.build(problem, problem.space.dynamics, guide)
        losses: list[Piece] = [refined(networks, flows.paths, failures_on_paths)]
    else:
        losses = [*ages.PIECES]
    return [
        choosing.one_action_each_break,
        shutdowns,
        component_losses,
        *losses,
        in_series,
        cost_in_each_scenario,
        budget,
        floor_in_each_scenario,
        *criterion.pieces(problem, formulation, guide),
    ]


def _stops(problem: Robust, plans: Ints) -> Floats:
    return np.sign(plans.reshape(len(plans), -1, problem.periods).max(axis=1)).astype(float)


@definition(
    "Molaei et al. (2014), Eq. 6",
    shutdown=r"z_t",
    shutdowns=r"n",
    needs_shutdown=r"z_t \ge 1 - x_{it,\mathrm{nothing}} \quad \forall i \in I,\ t \in T",
    needs_action=r"z_t \le \sum_{i \in I} (1 - x_{it,\mathrm{nothing}}) \quad \forall t \in T",
    count_shutdowns=r"n = \sum_{t \in T} z_t",
)
def shutdowns(model: Model, problem: Robust) -> None:
    """The system stops at the end of a period if any component gets an action.

    For binaries, the first two rows are the paper's product, z = 1 − Π x.
    """
    model.shutdown = Var(model.breaks, domain=Binary, doc="1 if the system stops for the break")
    model.shutdowns = Var(
        domain=NonNegativeIntegers,
        bounds=(0, problem.periods),
        doc="The number of shutdowns, which is good to branch on",
    )
    true_values(model.shutdown, partial(_stops, problem))
    true_values(model.shutdowns, lambda plans: _stops(problem, plans).sum(axis=1, keepdims=True))

    @model.Constraint(model.components, model.breaks, doc="An action needs a shutdown")
    def needs_shutdown(model: Model, component: str, t: int) -> Row:
        return model.shutdown[t] >= 1 - model.choose[component, t, "nothing"]

    @model.Constraint(model.breaks, doc="There is no shutdown without an action")
    def needs_action(model: Model, t: int) -> Row:
        return model.shutdown[t] <= sum(1 - model.choose[c, t, "nothing"] for c in model.components)

    @model.Constraint(doc="The shutdowns are counted")
    def count_shutdowns(model: Model) -> Row:
        return model.shutdowns == sum(model.shutdown.values())


@definition(scenarios=r"s \in S", subsystems=r"I", subsystem_loss=r"L_{is}")
def component_losses(model: Model, problem: Robust) -> None:
    """Name each component's expected failures, which are its −ln R. A formulation gives them."""
    model.scenarios = Set(initialize=problem.considered, doc="The scenarios that count")
    model.subsystems = Set(initialize=model.components, doc="Subsystems: each component is one")
    model.subsystem_loss = Var(
        model.subsystems,
        model.scenarios,
        domain=NonNegativeReals,
        doc="The component's expected failures over the horizon, which are its loss",
    )
    true_values(
        model.subsystem_loss,
        lambda plans: ages.failures(problem, plans).sum(axis=2).reshape(len(plans), -1),
    )


@definition(
    "Molaei et al. (2014), Eq. 2, 3 and 7",
    arc_failures=r"h_{itkas}",
    path_failures=r"L_{is} = \sum_{t, k, a} h_{itkas}\, f_{itka} \quad \forall i \in I,\ s \in S",
)
def failures_on_paths(model: Model, networks: Networks) -> None:
    """A state is a component's age in every scenario, so an arc knows its failures in each."""
    paths, count = Paths(model, networks), len(model.scenarios)
    failures = dict(zip(model.arcs, networks.values()[:, count:].tolist(), strict=True))
    # Looked up on demand, since an entry for each arc and scenario would outweigh the model.
    model.arc_failures = Param(
        model.arcs,
        model.scenarios,
        default=lambda model, *index: failures[index[:-1]][model.scenarios.ord(index[-1]) - 1],
        doc="The expected failures in the period that the arc ends",
    )

    @model.Constraint(
        model.components,
        model.scenarios,
        doc="The failures are those of the path taken, or at least those if states are merged",
    )
    def path_failures(model: Model, component: str, scenario: str) -> Row:
        loss = model.subsystem_loss[component, scenario]
        column = count + model.scenarios.ord(scenario) - 1
        return paths.define(loss, [component], model.breaks, lambda arcs: arcs[:, column])


@definition(
    "Molaei et al. (2014), Eq. 8", loss=r"L_s = \sum_{i \in I} L_{is} \quad \forall s \in S"
)
def in_series(model: Model, problem: Robust) -> None:
    """The system works while all components do, so their losses add up."""

    @model.Expression(model.scenarios, doc="The loss of the system over the horizon")
    def loss(model: Model, scenario: str) -> Term:
        return sum(model.subsystem_loss[component, scenario] for component in model.subsystems)


@definition(
    "Molaei et al. (2014), Eq. 3 to 6",
    resources=r"j \in J",
    option_use=r"c_{itajs}",
    failure_cost=r"F_i",
    shutdown_cost=r"Z",
    use=r"u_{js} = \sum_{i, t, a} c_{itajs}\, x_{ita} + \sum_{i \in I} F_i\, L_{is} + Z n"
    r" \quad \forall j \in J,\ s \in S",
)
def cost_in_each_scenario(model: Model, problem: Robust) -> None:
    """Add up the cost of the actions after insurance, of the failures and of the shutdowns."""
    costs = problem.space.dynamics.cost.tolist()
    model.resources = Set(initialize=["cost"], doc="Resources, of which cost is the only one")
    model.option_use = Param(
        model.options,
        model.resources,
        model.scenarios,
        initialize={
            (component, t, action, "cost", scenario): costs[i][a][s]
            for i, (component, actions) in enumerate(problem.action_names.items())
            for t in model.breaks
            for a, action in enumerate(actions)
            for s, scenario in enumerate(model.scenarios)
        },
        doc="Maintenance less what is insured, or replacement with its share of the premium",
    )
    model.failure_cost = Param(
        model.components,
        initialize={component.name: component.failure_cost for component in problem.components},
        doc="The cost of a failure",
    )
    model.shutdown_cost = Param(initialize=problem.shutdown_cost, doc="The cost of a shutdown")

    @model.Expression(model.resources, model.scenarios, doc="The cost over the horizon")
    def use(model: Model, resource: str, s: str) -> Term:
        actions = sum(model.option_use[o, resource, s] * model.choose[o] for o in model.options)
        failures = sum(model.failure_cost[c] * model.subsystem_loss[c, s] for c in model.components)
        return actions + failures + model.shutdown_cost * model.shutdowns


@rule(available=r"U_{js}", limit=r"u_{js} \le U_{js} \quad \forall j \in J,\ s \in S")
def budget(model: Model, problem: Robust) -> None:
    """Keep the cost within `limits.cost` in every scenario."""
    most = np.inf if problem.limits.cost is None else problem.limits.cost
    choosing.limits(model, dict.fromkeys(model.use, most))


@rule(min_reliability=r"R_{\min}", floor=r"L_s \le -\ln R_{\min} \quad \forall s \in S")
def floor_in_each_scenario(model: Model, problem: Robust) -> None:
    """Keep the reliability over the horizon at the floor or above, if there is one."""
    if problem.min_reliability:
        floor_on_each_loss(model, problem.min_reliability)
