"""The pieces for crews."""

import math
from collections import defaultdict
from functools import partial
from itertools import pairwise

from pyomo.core import Binary, Constraint, NonNegativeReals, Param, Set, Var

from selmaint_mp.arrays import Bools, Floats
from selmaint_mp.features.crews.term import Workloads
from selmaint_mp.models.choosing import chosen
from selmaint_mp.models.one_break.data import Break
from selmaint_mp.models.pieces import (
    Index,
    Item,
    Model,
    Row,
    Term,
    definition,
    reference_of,
    rule,
    true_values,
)
from selmaint_mp.rounding import stated_limit
from selmaint_mp.spaces.coupled import NO_CREW, Coupled


@definition(
    crews=r"k \in K",
    jobs=r"(i, a, k) \in A",
    assign=r"y_{iak}",
    one_crew=r"\sum_k y_{iak} = x_{ia} \quad \forall (i, a) \text{ that a crew may do}",
)
def assignment(model: Model, data: Break) -> None:
    """Give each chosen action that takes time to one of the crews that may serve its component."""
    choices = choices_of(model, data)
    jobs = [choice for choice in choices if _is_job(choice)]
    crews_for = defaultdict(list)
    for i, a, k in jobs:
        crews_for[i, a].append(k)

    model.crews = Set(initialize=_crews(data).names, doc="Crews")
    model.jobs = Set(
        initialize=jobs, dimen=3, doc="Each action that takes time, with each crew that may do it"
    )
    model.assign = Var(model.jobs, domain=Binary, doc="1 if the crew does the action")

    @model.Constraint(model.options, doc="A chosen action is done by one crew")
    def one_crew(model: Model, i: str, a: str) -> Row:
        if (i, a) not in crews_for:
            return Constraint.Skip
        return sum(model.assign[i, a, k] for k in crews_for[i, a]) == model.choose[i, a]

    space = space_of(data)
    reference_of(model).plan_binaries = partial(_binaries, choices)
    true_values(model.assign, lambda plans: chosen(plans, space.sizes)[:, _job_rows(space)])


@definition(
    job_time=r"t_{iak}",
    rate=r"\rho_{kj}",
    crew_load=r"T_k = \sum_{i,a} t_{iak}\, y_{iak} \quad \forall k \in K",
    use=r"u_j \mathrel{+}= \sum_k \rho_{kj}\, T_k",
)
def wages(model: Model, data: Break) -> None:
    """Add up the time that each crew works, and add to `use` what is due for it."""
    crews = _crews(data)
    times = crews.counters.sum(axis=1)[_job_rows(space_of(data))].tolist()
    model.job_time = Param(
        model.jobs,
        initialize=dict(zip(model.jobs, times, strict=True)),
        doc="The action's time, times the crew's pace",
    )
    model.rate = Param(
        model.crews,
        model.resources,
        initialize=by_resource(model, [(k,) for k in model.crews], crews.rates),
        default=0.0,
        doc="What a unit of the crew's time uses of a resource",
    )
    jobs_of = defaultdict(list)
    for i, a, k in model.jobs:
        jobs_of[k].append((i, a, k))

    @model.Expression(model.crews, doc="The time that the crew works")
    def crew_load(model: Model, k: str) -> Term:
        return sum(model.job_time[job] * model.assign[job] for job in jobs_of[k])

    for k, j in model.rate.sparse_keys():
        model.use[j].expr += model.rate[k, j] * model.crew_load[k]


@rule(
    crew_time=r"H_k",
    crew_limit=r"T_k \le H_k\, z_k \quad \forall k \in K,\ z_k = 1 \text{ if no crew has a hire}",
    no_crew=r"x_{ia} = 0 \quad \text{if it takes time and no crew may serve } i",
)
def crew_limits(model: Model, data: Break) -> None:
    """Keep each crew within its time. One that is not hired has none, which tightens the bound."""
    times = dict(zip(model.crews, map(stated_limit, _crews(data).caps.tolist()), strict=True))
    model.crew_time = Param(
        model.crews,
        initialize=times,
        mutable=True,
        domain=NonNegativeReals,
        doc="The most that the crew may work",
    )

    @model.Constraint(model.crews, doc="A crew's jobs fit in its time")
    def crew_limit(model: Model, k: str) -> Row:
        if model.component("due") is None or math.isinf(times[k]):
            return None, model.crew_load[k], model.crew_time[k]
        return model.crew_load[k] <= model.crew_time[k] * model.due["hire", k]

    if unserved := _unserved(model, data):

        @model.Constraint(unserved, doc="An action that no crew may do is not chosen")
        def no_crew(model: Model, i: str, a: str) -> Row:
            return model.choose[i, a] <= 0


@rule(crew_order=r"T_k \ge T_{k'} \quad \text{if } k' \text{ is the next crew identical to } k")
def crew_order(model: Model, data: Break) -> None:
    """Identical crews can trade all their jobs, so let the earlier one work at least as long.

    An edit may tell such crews apart, so `solve` leaves this rule out of any edited model.
    """
    names, groups = _crews(data).names, _crews(data).identical
    following = {names[k]: names[twin] for group in groups for k, twin in pairwise(group)}
    if following:

        @model.Constraint(list(following), doc="Of identical crews, the first works longest")
        def crew_order(model: Model, k: str) -> Row:
            return model.crew_load[k] >= model.crew_load[following[k]]

        reference_of(model).symmetry_rules.add("crew_order")


# The rest turns the space's arrays into the names that the pieces use.


def space_of(data: Break) -> Coupled:
    assert data.coupled
    return data.coupled


def _crews(data: Break) -> Workloads:
    term = space_of(data).term(Workloads)
    assert term
    return term


def choices_of(model: Model, data: Break) -> list[Index]:
    """Return each choice of a plan as (component, action), followed by its crew if it has one."""
    options, choices = list(model.options), space_of(data).choices
    return [
        options[row] if k == NO_CREW else (*options[row], _crews(data).names[k])
        for row, k in zip(choices.option.tolist(), choices.crew.tolist(), strict=True)
    ]


def _is_job(choice: Index) -> bool:
    return len(choice) == 3


def _job_rows(space: Coupled) -> Bools:
    return space.choices.crew != NO_CREW


def _binaries(choices: list[Index], model: Model) -> list[Item]:
    return [(model.assign if _is_job(choice) else model.choose)[choice] for choice in choices]


def _unserved(model: Model, data: Break) -> list[Index]:
    choices = choices_of(model, data)
    return [choices[row] for row in _crews(data).counters[:, [-1]].nonzero()[0].tolist()]


def by_resource(model: Model, owners: list[Index], use: Floats) -> dict[Index, float]:
    return {
        (*owner, resource): amount
        for owner, row in zip(owners, use.tolist(), strict=True)
        for resource, amount in zip(model.resources, row, strict=True)
        if amount
    }
