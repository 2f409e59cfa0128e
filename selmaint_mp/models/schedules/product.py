"""The formulation `minlp` of `horizon` and `spares`: reliability as the papers' products."""

import numpy as np
from pyomo.core import Var, log, prod

from selmaint_mp.models.pieces import Model, Row, definition, true_values
from selmaint_mp.models.schedules import breaks
from selmaint_mp.models.schedules.breaks import Scheduled
from selmaint_mp.models.schedules.flows import Networks, Paths
from selmaint_mp.spaces.space import DEAD


@definition("Pandey (2014), Eq. 4.9", unreliability=r"q_{it}")
def component_unreliabilities(model: Model, problem: Scheduled) -> None:
    """Name each component's 1 − R over the period after each break."""
    model.unreliability = Var(
        model.components,
        model.breaks,
        bounds=(0, 1),
        doc="The chance that the component fails in the period after the break",
    )
    true_values(
        model.unreliability,
        lambda plans: -np.expm1(-breaks.hazards(problem.space, plans)).reshape(len(plans), -1),
    )


@definition(
    "Pandey (2014), Eq. 4.9",
    path_unreliability=r"q_{it} = \sum_{k, a} (1 - e^{-h_{itka}})\, f_{itka}"
    r" \quad \forall i \in I,\ t \in T",
)
def unreliabilities_on_paths(model: Model, networks: Networks) -> None:
    """One arc is taken at each break, so R = exp(−H) is linear in the flow too."""
    paths = Paths(model, networks)

    @model.Constraint(model.components, model.breaks, doc="A hazard gives an unreliability")
    def path_unreliability(model: Model, component: str, t: int) -> Row:
        fails = model.unreliability[component, t]
        return paths.define(fails, [component], [t], lambda arcs: -np.expm1(-arcs[:, 1]))


@definition(
    "Pandey (2014), Eq. 4.10",
    product=r"L_{st} \ge -\ln\Big(1 - \prod_{i \in I_s} q_{it}\Big)"
    r" \quad \forall s \in S,\ t \in T",
)
def product_of_unreliabilities(model: Model, problem: Scheduled) -> None:
    """The paper's reliability of a subsystem, of which the loss is the logarithm."""
    model.subsystem_loss.setub(DEAD)  # a disjunction needs a bound, and the row gives none

    @model.Constraint(model.subsystems, model.breaks, doc="A subsystem fails if all its members do")
    def product(model: Model, subsystem: str, t: int) -> Row:
        fails = prod(model.unreliability[component, t] for component in model.members[subsystem])
        return model.subsystem_loss[subsystem, t] >= -log(1 - fails)
