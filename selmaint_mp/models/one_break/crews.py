"""The pieces for crews, and for the charges that hires and set-ups are."""

import math
from itertools import pairwise

import numpy as np
from pyomo.core import Binary, Constraint, Expression, NonNegativeReals, Param, Set, Var

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models.choosing import chosen
from selmaint_mp.models.one_break.data import Break
from selmaint_mp.models.pieces import (
    Item,
    Model,
    Row,
    definition,
    linear,
    reference_of,
    rule,
    true_values,
)
from selmaint_mp.rounding import stated_limit
from selmaint_mp.spaces.coupled import NO_CREW, Coupled
from selmaint_mp.spaces.use_terms import Charges, Workloads


def _workloads(data: Break) -> tuple[Coupled, Workloads]:
    term = data.coupled and data.coupled.term(Workloads)
    assert data.coupled and term
    return data.coupled, term


def _by_resource(model: Model, owners: list[tuple[str, ...]], use: Floats) -> dict[object, float]:
    return {
        (*owner, resource): amount
        for owner, row in zip(owners, use.tolist(), strict=True)
        for resource, amount in zip(model.resources, row, strict=True)
        if amount
    }


@definition(
    crews=r"k \in K",
    jobs=r"(i, a, k) \in A",
    assign=r"y_{iak}",
    one_crew=r"\sum_k y_{iak} = x_{ia} \quad \forall (i, a) \text{ that a crew may do}",
)
def assignment(model: Model, data: Break) -> None:
    """Give each chosen action that takes time to one of the crews that may serve its component."""
    space, term = _workloads(data)
    options, choices = list(model.options), space.choices
    keys = [
        options[row] if k == NO_CREW else (*options[row], term.names[k])
        for row, k in zip(choices.option.tolist(), choices.crew.tolist(), strict=True)
    ]
    jobs = np.flatnonzero(choices.crew != NO_CREW)
    model.crews = Set(initialize=term.names, doc="Crews")
    model.jobs = Set(
        initialize=[keys[j] for j in jobs.tolist()],
        dimen=3,
        doc="Each action that takes time, with each crew that may do it",
    )
    model.assign = Var(model.jobs, domain=Binary, doc="1 if the crew does the action")
    model.one_crew = Constraint(model.options, doc="A chosen action is done by one crew")
    for option, (first, last) in zip(options, pairwise(choices.of_option.tolist()), strict=True):
        if choices.crew[first] != NO_CREW:
            done = sum(model.assign[key] for key in keys[first:last])
            model.one_crew[option] = done == model.choose[option]

    def plan_binaries(model: Model) -> list[Item]:
        return [model.assign[key] if len(key) == 3 else model.choose[key] for key in keys]

    reference_of(model).plan_binaries = plan_binaries
    true_values(model.assign, lambda plans: chosen(plans, space.sizes)[:, jobs])


@definition(
    job_time=r"t_{iak}",
    rate=r"\rho_{kj}",
    crew_load=r"T_k = \sum_{i,a} t_{iak}\, y_{iak} \quad \forall k \in K",
    use=r"u_j \mathrel{+}= \sum_k \rho_{kj}\, T_k",
)
def wages(model: Model, data: Break) -> None:
    """Add up the time that each crew works, and add to `use` what is due for it."""
    space, term = _workloads(data)
    jobs = space.choices.crew != NO_CREW
    crew, times = space.choices.crew[jobs], term.counters.sum(axis=1)[jobs]
    model.job_time = Param(
        model.jobs,
        initialize=dict(zip(model.jobs, times.tolist(), strict=True)),
        doc="The action's time, times the crew's pace",
    )
    model.rate = Param(
        model.crews,
        model.resources,
        initialize=_by_resource(model, [(name,) for name in term.names], term.rates),
        default=0.0,
        doc="What a unit of the crew's time uses of a resource",
    )
    binaries = list(model.assign.values())
    loads = {name: linear(times * (crew == k), binaries) for k, name in enumerate(term.names)}
    model.crew_load = Expression(model.crews, initialize=loads, doc="The time that the crew works")
    for resource, rates in zip(model.resources, term.rates.T, strict=True):
        if rates.any():
            model.use[resource].expr += linear(times * rates[crew], binaries)


@definition(
    charges=r"g \in G",
    charge_use=r"f_{gj}",
    due=r"z_g",
    due_if_called=r"\sum_{b \in B_{gi}} b \le z_g \quad \forall g \in G,\ i \in I",
    due_only_if_called=r"z_g \le \sum_i \sum_{b \in B_{gi}} b \quad \forall g \in G",
    use=r"u_j \mathrel{+}= \sum_g f_{gj}\, z_g",
)
def charges(model: Model, data: Break) -> None:
    """Add to `use` each hire and set-up once, if the work on any component calls for it.

    B(g, i) holds the binaries of component i that call for the charge g: a crew's y for its hire,
    and for a set-up the x of every action but `nothing`.
    """
    term = data.coupled and data.coupled.term(Charges)
    assert data.coupled and term
    space, components = data.coupled, list(model.components)
    model.charges = Set(
        initialize=term.names, dimen=2, doc='Each ("hire", crew) and ("setup", set-up)'
    )
    model.charge_use = Param(
        model.charges,
        model.resources,
        initialize=_by_resource(model, list(term.names), term.use),
        default=0.0,
        doc="What the charge uses of a resource",
    )
    model.due = Var(model.charges, domain=Binary, doc="1 if the charge is due")
    model.due_if_called = Constraint(
        model.charges, model.components, doc="Work that calls for a charge makes it due"
    )
    model.due_only_if_called = Constraint(model.charges, doc="No other charge is due")
    for name, callers in zip(term.names, _callers(model, space, term), strict=True):
        for i, binaries in callers.items():
            model.due_if_called[(*name, components[i])] = sum(binaries) <= model.due[name]
        every = (binary for binaries in callers.values() for binary in binaries)
        model.due_only_if_called[name] = model.due[name] <= sum(every)
    for resource, amounts in zip(model.resources, term.use.T, strict=True):
        if amounts.any():
            model.use[resource].expr += linear(amounts, list(model.due.values()))

    def truly_due(plans: Ints) -> Floats:
        return term.due(chosen(plans, space.sizes) @ term.counters)

    true_values(model.due, truly_due)


def _callers(model: Model, space: Coupled, term: Charges) -> list[dict[int, list[Item]]]:
    """Return, for each charge, the binaries that call for it, by component."""
    by_choice, by_option = reference_of(model).plan_binaries(model), list(model.choose.values())
    columns, choices = term.counters.tocsc(), space.choices
    found = []
    for (kind, _), (first, last) in zip(term.names, pairwise(columns.indptr.tolist()), strict=True):
        callers: dict[int, dict[int, Item]] = {}
        for j in np.sort(columns.indices[first:last]).tolist():
            binary = by_choice[j] if kind == "hire" else by_option[choices.option[j]]
            callers.setdefault(int(choices.component[j]), {})[id(binary)] = binary
        found.append({i: list(own.values()) for i, own in callers.items()})
    return found


@rule(
    crew_time=r"H_k",
    crew_limit=r"T_k \le H_k\, z_k \quad \forall k \in K,\ z_k = 1 \text{ if no crew has a hire}",
    no_crew=r"x_{ia} = 0 \quad \text{if it takes time and no crew may serve } i",
)
def crew_limits(model: Model, data: Break) -> None:
    """Keep each crew within its time. One that is not hired has none, which tightens the bound."""
    space, term = _workloads(data)
    times = dict(zip(term.names, map(stated_limit, term.caps.tolist()), strict=True))
    model.crew_time = Param(
        model.crews,
        initialize=times,
        mutable=True,
        domain=NonNegativeReals,
        doc="The most that the crew may work",
    )

    @model.Constraint(model.crews, doc="A crew's jobs fit in its time")
    def crew_limit(model: Model, crew: str) -> Row:
        if model.component("due") is None or math.isinf(times[crew]):
            return None, model.crew_load[crew], model.crew_time[crew]
        return model.crew_load[crew] <= model.crew_time[crew] * model.due["hire", crew]

    options = list(model.options)
    unserved = space.choices.option[term.counters[:, [-1]].nonzero()[0]].tolist()
    if unserved:
        model.no_crew = Constraint(model.options, doc="An action that no crew may do is not chosen")
        for row in unserved:
            model.no_crew[options[row]] = model.choose[options[row]] <= 0


@rule(crew_order=r"T_k \ge T_{k'} \quad \text{if } k' \text{ is the next crew identical to } k")
def crew_order(model: Model, data: Break) -> None:
    """Identical crews can trade all their jobs, so let the earlier one work at least as long.

    An edit may tell such crews apart, so `solve` leaves this rule out of any edited model.
    """
    _, term = _workloads(data)
    pairs = [pair for own in term.identical for pair in pairwise(own)]
    if not pairs:
        return
    model.crew_order = Constraint(model.crews, doc="Of identical crews, the first works longest")
    for k, following in pairs:
        first, second = term.names[k], term.names[following]
        model.crew_order[first] = model.crew_load[first] >= model.crew_load[second]
    reference_of(model).symmetry_rules.add("crew_order")
