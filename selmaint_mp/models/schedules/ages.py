"""The formulation `minlp` of `robust`: the ages as variables (Molaei et al. 2014, Eq. 9)."""

import numpy as np
from pyomo.core import Constraint, NonNegativeReals, Param, Set, Var

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.errors import TooLargeError
from selmaint_mp.models.choosing import chosen
from selmaint_mp.models.pieces import Model, Row, Term, definition, true_values
from selmaint_mp.problems.robust.problem import Robust

MAX_AGES = 5_000
_TANGENTS = 6


def check_size(problem: Robust) -> None:
    if len(problem.components) * len(problem.considered) * problem.periods > MAX_AGES:
        raise TooLargeError(f"the minlp would have more than {MAX_AGES:,} ages")


def failures(problem: Robust, plans: Ints) -> Floats:
    """Return the expected failures by plan, component, period and scenario."""
    actions = plans.reshape(len(plans), -1, problem.periods)
    rows = problem.space.dynamics.simulate(np.arange(actions.shape[1]), actions)
    return rows[..., len(problem.considered) :]


def _ages(problem: Robust, plans: Ints) -> tuple[Floats, Floats]:
    """Return the ages at the start and at the end, by plan, component, period and scenario."""
    wear, actions = problem.space.dynamics, plans.reshape(len(plans), -1, problem.periods)
    every = np.arange(actions.shape[1])
    states = np.broadcast_arrays(*wear.states(every, actions))
    start = np.abs(np.stack(states[:-1], axis=2))
    return start, start + wear.length[every[:, None], actions][..., None]


def _flat(values: Floats) -> Floats:
    return values.reshape(len(values), -1)


@definition(
    "Molaei et al. (2014), Eq. 2 and 9",
    actions=r"a \in A",
    first_age=r"\xi_{i}",
    length=r"\tau_{ia}",
    age_factor=r"\alpha_{ias}",
    start_age=r"X_{its}",
    end_age=r"Y_{its}",
    ageing=r"Y_{its} = X_{its} + \sum_{a} \tau_{ia}\, x_{ita}"
    r" \quad \forall i \in I,\ t \in T,\ s \in S",
    age_after_action=r"X_{i1s} = \xi_i, \quad X_{i,t+1,s} = Y_{its} \sum_{a} \alpha_{ias}\, x_{ita}"
    r" \quad \forall i \in I,\ t \in T,\ s \in S",
)
def effective_ages(model: Model, problem: Robust) -> None:
    """A period ages a component, and the action at its end multiplies the age."""
    wear, steps = problem.space.dynamics, (model.components, model.breaks, model.scenarios)
    model.actions = Set(initialize=next(iter(problem.action_names.values())), doc="Actions")
    model.first_age = Param(
        model.components,
        initialize=_by(model.components, wear.age),
        doc="The effective age at the start",
    )
    model.length = Param(
        model.components,
        model.actions,
        initialize=_by(model.components * model.actions, wear.length),
        doc="The length of a period, with the time of the action at its end",
    )
    model.age_factor = Param(
        model.components,
        model.actions,
        model.scenarios,
        initialize=_by(model.components * model.actions * model.scenarios, wear.factor),
        doc="What an action multiplies the age by: 1 for nothing and 0 for replacement",
    )

    def oldest(component: str, periods: int) -> float:
        longest = max(model.length[component, action] for action in model.actions)
        return model.first_age[component] + periods * longest

    model.start_age = Var(
        *steps,
        bounds=lambda model, component, t, s: (0, oldest(component, t - 1)),
        doc="The effective age at the start of the period",
    )
    model.end_age = Var(
        *steps,
        bounds=lambda model, component, t, s: (0, oldest(component, t)),
        doc="The effective age at its end, before the action",
    )
    true_values(model.start_age, lambda plans: _flat(_ages(problem, plans)[0]))
    true_values(model.end_age, lambda plans: _flat(_ages(problem, plans)[1]))

    @model.Constraint(*steps, doc="A period adds its length to the age")
    def ageing(model: Model, c: str, t: int, s: str) -> Row:
        length = sum(model.length[c, a] * model.choose[c, t, a] for a in model.actions)
        return model.end_age[c, t, s] == model.start_age[c, t, s] + length

    @model.Constraint(*steps, doc="A period starts at the age that the last action left")
    def age_after_action(model: Model, c: str, t: int, s: str) -> Row:
        if t == 1:
            return model.start_age[c, t, s] == model.first_age[c]
        factor = sum(model.age_factor[c, a, s] * model.choose[c, t - 1, a] for a in model.actions)
        return model.start_age[c, t, s] == model.end_age[c, t - 1, s] * factor


def _by(index: Set, values: Floats) -> dict[object, float]:
    return dict(zip(index, values.ravel().tolist(), strict=True))


@definition(
    "Molaei et al. (2014), Eq. 1, 3 and 7",
    intensity=r"\lambda_{is}",
    shape=r"\beta_{is}",
    failures=r"N_{its}",
    wearing=r"N_{its} \ge \lambda_{is} \big(Y_{its}^{\beta_{is}} - X_{its}^{\beta_{is}}\big)"
    r" \quad \forall i \in I,\ t \in T,\ s \in S",
    all_periods=r"L_{is} = \sum_{t \in T} N_{its} \quad \forall i \in I,\ s \in S",
)
def expected_failures(model: Model, problem: Robust) -> None:
    """The failures of a period are the integral of the power law between its two ages."""
    wear, steps = problem.space.dynamics, (model.components, model.breaks, model.scenarios)
    pairs = model.components * model.scenarios
    model.intensity = Param(
        pairs, initialize=_by(pairs, wear.intensity), doc="The expected failures up to the age 1"
    )
    model.shape = Param(pairs, initialize=_by(pairs, wear.shape), doc="The power law's exponent")
    model.failures = Var(*steps, domain=NonNegativeReals, doc="The expected failures of a period")
    true_values(model.failures, lambda plans: _flat(failures(problem, plans)))

    @model.Constraint(*steps, doc="The ages give the expected failures")
    def wearing(model: Model, c: str, t: int, s: str) -> Row:
        # SCIP can find no solution where a power is taken of a variable with a single value.
        start = model.first_age[c] if t == 1 else model.start_age[c, t, s]
        end, shape = model.end_age[c, t, s], model.shape[c, s]
        return model.failures[c, t, s] >= model.intensity[c, s] * (end**shape - start**shape)

    @model.Constraint(pairs, doc="A component's loss is the sum of its expected failures")
    def all_periods(model: Model, c: str, s: str) -> Row:
        return model.subsystem_loss[c, s] == sum(model.failures[c, t, s] for t in model.breaks)


@definition(
    age_under=r"X_{itas}",
    age_if_chosen=r"X_{itas} \le \bar X_{its}\, x_{ita} \quad \forall (i, t, a) \in O,\ s \in S",
    age_in_parts=r"X_{its} = \sum_{a} X_{itas} \quad \forall i \in I,\ t \in T,\ s \in S",
    linear_ageing=r"X_{i,t+1,s} = \sum_{a} \alpha_{ias} (X_{itas} + \tau_{ia}\, x_{ita})"
    r" \quad \forall i \in I,\ t \in T,\ s \in S",
    failure_lines=r"N_{its} \ge \sum_{a} (\mu_{itasn}\, x_{ita} + \nu_{itasn}\, X_{itas})"
    r" \quad \forall i \in I,\ t \in T,\ s \in S,\ n",
)
def linear_consequences(model: Model, problem: Robust) -> None:
    """Add linear rows that the paper's imply, without which a solver's bounds are poor.

    Splitting an age among the actions makes Eq. 2 linear, and lines lie below Eq. 3.
    """
    steps = (model.components, model.breaks, model.scenarios)
    model.age_under = Var(
        model.options,
        model.scenarios,
        bounds=lambda model, c, t, action, s: model.start_age[c, t, s].bounds,
        doc="The age at the start of the period if the action ends it, and otherwise 0",
    )

    def parts(plans: Ints) -> Floats:
        start = _ages(problem, plans)[0]
        taken = chosen(plans, problem.space.sizes).reshape(*start.shape[:3], -1)
        return _flat(taken[..., None] * start[:, :, :, None])

    true_values(model.age_under, parts)

    @model.Constraint(
        model.options,
        model.scenarios,
        doc="Only the chosen action has an age, up to the most that the age can be",
    )
    def age_if_chosen(model: Model, c: str, t: int, action: str, s: str) -> Row:
        part = model.age_under[c, t, action, s]
        return part <= part.ub * model.choose[c, t, action]

    @model.Constraint(*steps, doc="The parts make up the age")
    def age_in_parts(model: Model, c: str, t: int, s: str) -> Row:
        parts = (model.age_under[c, t, action, s] for action in model.actions)
        return model.start_age[c, t, s] == sum(parts)

    def after(c: str, t: int, action: str, s: str) -> Term:
        period = model.length[c, action] * model.choose[c, t, action]
        return model.age_factor[c, action, s] * (model.age_under[c, t, action, s] + period)

    @model.Constraint(*steps, doc="The next age is linear in the parts")
    def linear_ageing(model: Model, c: str, t: int, s: str) -> Row:
        if t == model.breaks.last():
            return Constraint.Skip
        return model.start_age[c, t + 1, s] == sum(after(c, t, a, s) for a in model.actions)

    @model.Constraint(
        *steps,
        range(_TANGENTS),
        doc="The failures are above each line n in the age, of height μ and slope ν: tangents, "
        "or a secant for shapes from 1 to 2",
    )
    def failure_lines(model: Model, c: str, t: int, s: str, n: int) -> Row:
        shape, oldest = model.shape[c, s], model.start_age[c, t, s].ub
        if n and (1 <= shape <= 2 or not oldest):
            return Constraint.Skip
        lines = {a: _line(model.length[c, a], shape, oldest, n) for a in model.actions}
        below = sum(
            height * model.choose[c, t, a] + slope * model.age_under[c, t, a, s]
            for a, (height, slope) in lines.items()
        )
        return model.failures[c, t, s] >= model.intensity[c, s] * below


def _line(length: float, shape: float, oldest: float, n: int) -> tuple[float, float]:
    """Return the height at 0 and the slope of line n below (x + length)^shape − x^shape.

    That function is concave for shapes from 1 to 2, and convex for the others.
    """
    if not oldest:
        return length**shape, 0.0
    if 1 <= shape <= 2:
        return length**shape, ((oldest + length) ** shape - oldest**shape - length**shape) / oldest
    x = oldest * (n + 1) / _TANGENTS
    slope = shape * ((x + length) ** (shape - 1) - x ** (shape - 1))
    return (x + length) ** shape - x**shape - slope * x, slope


PIECES = (effective_ages, expected_failures, linear_consequences)
