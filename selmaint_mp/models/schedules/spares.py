"""The reference models of the second stage of `spares` (Eldhadaf et al., section 3).

Both formulations work out the curves of Eq. 13 to 15 along the arcs of each component's network of
states. With those curves as variables, SCIP's bounds are poor and sometimes wrong.
"""

from functools import partial

from pyomo.core import Param, UnitInterval, log

from selmaint_mp.models import choosing
from selmaint_mp.models.pieces import Model, Piece, Row, Term, rule
from selmaint_mp.models.schedules import breaks, losses
from selmaint_mp.models.schedules.guide import Guide
from selmaint_mp.problems.spares.problem import Spares


def pieces(problem: Spares, formulation: str, guide: Guide) -> list[Piece]:
    """Return the formulation `network` or `minlp`."""
    return [
        choosing.one_action_each_break,
        breaks.use_in_each_break,
        *losses.pieces(problem, formulation, guide, subsystems=False),
        breaks.limits_in_each_break,
        breaks.floor_after_each_break,
        floor_of_each_component,
        partial(least_cost, typical=guide.score),
    ]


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
