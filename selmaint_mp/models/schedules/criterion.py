"""The objective of `robust`: a value for each scenario, and the worst or the mean of them.

Every objective and measure of robustness gives a scenario the value Σ φ(total) − offset. A total
is the scenario's cost or its loss, and each term φ rises with it (Molaei et al. 2014, section 4
and Eq. 10). The optima that a value is measured from are those of the instance, whatever is
changed in the model.
"""

import math
from functools import partial

from pyomo.core import NonNegativeReals, Param, Set, Var, exp

from selmaint_mp.models import choosing
from selmaint_mp.models.pieces import (
    Model,
    Piece,
    Row,
    Term,
    definition,
    rule,
    tighten_with,
    true_values,
)
from selmaint_mp.models.schedules import envelopes
from selmaint_mp.models.schedules.guide import Guide
from selmaint_mp.models.schedules.refining import refined
from selmaint_mp.models.schedules.terms import at_plans, terms_of, total, totals
from selmaint_mp.problems.robust.problem import Robust
from selmaint_mp.spaces.criterion import Term as Curve

_STEEPEST_AT = 12.0  # at a higher loss, a tangent to it is too steep for a solver


def pieces(problem: Robust, formulation: str, guide: Guide) -> list[Piece]:
    """Return the pieces that the instance's objective needs."""
    criterion = problem.space.criterion
    if all(term.linear for _, term in criterion.terms):
        values: list[Piece] = [linear_terms]
    elif formulation == "minlp":
        values = [curved_terms, distances_from_the_ideal]
    else:
        below = envelopes.Envelopes.build(problem, guide)
        values = [curved_terms, refined(below, envelopes.segments, envelopes.lines_below)]
    level = mean_over_scenarios if problem.robustness == "expected" else worst_scenario
    goal = most_reliable_on_average if criterion.mean_reliability else lowest_level
    return [weighted_terms, *values, level, partial(goal, typical=guide.score)]


@definition(terms=r"(g, s) \in G", weight=r"w_{gs}", level=r"V")
def weighted_terms(model: Model, problem: Robust) -> None:
    """Name the terms, and the level that they make together."""
    terms, space = terms_of(problem), problem.space
    model.terms = Set(
        initialize=list(terms), dimen=2, doc="The totals that count: a scenario's cost or loss"
    )
    model.weight = Param(
        model.terms,
        initialize={index: term.weight for index, term in terms.items()},
        doc="A term's weight, times the probability for a mean, over the optimum for a share",
    )
    model.level = Var(domain=NonNegativeReals, doc="The value of the plan over all scenarios")
    true_values(model.level, lambda plans: space.criterion.level(totals(space, plans))[:, None])
    # The level rests on these two. With true values of their own, they cannot be redefined.
    count = len(model.scenarios)
    true_values(model.use, lambda plans: totals(space, plans)[:, :count])
    true_values(model.loss, lambda plans: totals(space, plans)[:, count:])


@definition(
    term=r"\varphi_{\mathrm{cost},s} = w_{\mathrm{cost},s}\, u_{\mathrm{cost},s}, \quad"
    r" \varphi_{\mathrm{loss},s} = w_{\mathrm{loss},s}\, L_s"
)
def linear_terms(model: Model, problem: Robust) -> None:
    """A scenario's value is its cost, or its loss."""

    @model.Expression(model.terms, doc="What a total adds to its scenario's value")
    def term(model: Model, measure: str, scenario: str) -> Term:
        return model.weight[measure, scenario] * total(model, measure, scenario)

    true_values(model.term, partial(at_plans, problem, Curve.__call__))


@definition("Molaei et al. (2014), Eq. 10", ideal=r"o_{gs}", exponent=r"p", term=r"\varphi_{gs}")
def curved_terms(model: Model, problem: Robust) -> None:
    """Name the terms w d^p, where d is the share by which a total falls short of an ideal."""
    terms = terms_of(problem)
    model.ideal = Param(
        model.terms,
        initialize={index: term.origin for index, term in terms.items()},
        doc="The cost or the loss that a term is measured from",
    )
    model.exponent = Param(
        initialize=next(iter(terms.values())).power, doc="The power of each distance"
    )
    model.term = Var(
        model.terms,
        domain=NonNegativeReals,
        doc="The weight times a power of the share of extra cost, or of reliability lost",
    )
    true_values(model.term, partial(at_plans, problem, Curve.__call__))


@definition(
    "Molaei et al. (2014), Eq. 10 and 11",
    distance=r"d_{gs}",
    from_the_ideal=r"d_{\mathrm{cost},s} \ge \frac{u_{\mathrm{cost},s} - o_{\mathrm{cost},s}}"
    r"{o_{\mathrm{cost},s}}, \quad d_{\mathrm{loss},s} \ge 1 - e^{o_{\mathrm{loss},s} - L_s}",
    power_of_distance=r"\varphi_{gs} \ge w_{gs}\, d_{gs}^{\,p} \quad \forall (g, s) \in G",
)
def distances_from_the_ideal(model: Model, problem: Robust) -> None:
    """The paper's global criterion, as it stands."""
    terms = terms_of(problem)
    model.distance = Var(
        model.terms,
        bounds=lambda model, *index: (0, 1 if terms[index].saturates else None),
        doc="The share of extra cost, or of reliability lost",
    )
    true_values(model.distance, partial(at_plans, problem, Curve.distance))

    @model.Constraint(model.terms, doc="A distance is a share of the ideal")
    def from_the_ideal(model: Model, measure: str, s: str) -> Row:
        above = total(model, measure, s) - model.ideal[measure, s]
        share = above / terms[measure, s].unit if measure == "cost" else 1 - exp(-above)
        return model.distance[measure, s] >= share

    @model.Constraint(model.terms, doc="A term is a weighted power of its distance")
    def power_of_distance(model: Model, measure: str, s: str) -> Row:
        power = model.distance[measure, s] ** model.exponent
        return model.term[measure, s] >= model.weight[measure, s] * power


@definition(
    "Molaei et al. (2014), section 4",
    offset=r"v^*_s",
    worst=r"V \ge \sum_{g} \varphi_{gs} - v^*_s \quad \forall s \in S",
)
def worst_scenario(model: Model, problem: Robust) -> None:
    """The level is the worst value, or the worst regret."""
    shifts = [row.shift for row in problem.space.criterion.rows]
    model.offset = Param(
        model.scenarios,
        initialize=dict(zip(model.scenarios, shifts, strict=True)),
        doc="For a regret, the value of the scenario's own optimum; otherwise 0",
    )

    @model.Constraint(model.scenarios, doc="No scenario is worse than the level")
    def worst(model: Model, scenario: str) -> Row:
        value = sum(model.term[measure, s] for measure, s in model.terms if s == scenario)
        return model.level >= value - model.offset[scenario]


@definition(mean=r"V = \sum_{(g, s) \in G} \varphi_{gs}")
def mean_over_scenarios(model: Model, problem: Robust) -> None:
    """The level is the mean value. The weights hold the probabilities."""

    @model.Constraint(doc="The level is the mean over the scenarios")
    def mean(model: Model) -> Row:
        return model.level == sum(model.term.values())


@rule(objective_scale=r"\sigma", objective=r"\min\ \sigma\, V")
def lowest_level(model: Model, problem: Robust, typical: float) -> None:
    """Minimise the level."""
    choosing.minimise(model, model.level, typical)


def _tangent(model: Model, loss: float) -> Row:
    """Return the tangent to −ln(1 − V) at the level V that has some loss."""
    loss = min(loss, _STEEPEST_AT)
    return model.mean_loss >= loss + math.exp(loss) * (model.level + math.expm1(-loss))


@definition(
    mean_loss=r"\bar L",
    mean_losses=r"\ell \in \Lambda",
    mean_tangent=r"\bar L \ge \ell + e^{\ell}\, (V - 1 + e^{-\ell}) \quad \forall \ell \in \Lambda",
    objective_scale=r"\sigma",
    objective=r"\min\ \sigma\, \bar L",
)
def most_reliable_on_average(model: Model, problem: Robust, typical: float) -> None:
    """Here the level is the mean chance of a failure. Minimise its loss, −ln(1 − V)."""
    space = problem.space
    model.mean_loss = Var(domain=NonNegativeReals, doc="The loss of the mean reliability")
    model.mean_losses = Set(
        initialize=sorted({0.0, min(typical, _STEEPEST_AT)}),
        doc="Where that loss has a tangent; solving adds more",
    )
    true_values(model.mean_loss, lambda plans: space.criterion.score(totals(space, plans))[:, None])

    @model.Constraint(model.mean_losses, doc="The loss is above each of its tangents")
    def mean_tangent(model: Model, loss: float) -> Row:
        return _tangent(model, loss)

    tighten_with(model, lambda model, plan: [_tangent(model, space.assess(plan)[0])])
    choosing.minimise(model, model.mean_loss, typical)
