"""Solving `horizon` and `spares` under the rules and the objective of an edited model."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Ints, offsets
from selmaint_mp.errors import TooLargeError
from selmaint_mp.exact.blocks.module_patterns import ModuleBlocks
from selmaint_mp.exact.blocks.priced_graphs import PricedGraphs, graph_widths
from selmaint_mp.exact.blocks.signed_rows import growing_rows, picking
from selmaint_mp.exact.decomposition.columns import Columns as Listed
from selmaint_mp.exact.decomposition.driver import branch_and_price
from selmaint_mp.exact.decomposition.form import Decomposition, OptionsAsPlan
from selmaint_mp.exact.schedule.route import LabelRoute
from selmaint_mp.exact.solvers.solver import Solver
from selmaint_mp.rounding import RELAXED
from selmaint_mp.search import Search
from selmaint_mp.spaces.linear_rules import ALWAYS, VARIABLES, LinearRules, Variables
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.schedule_form import Columns, Peak, ScheduleForm
from selmaint_mp.spaces.space import DEAD

_PATTERN_SHARE = 0.5  # of the time, before the label search takes over
_PATTERN_ARCS = 150_000  # graphs for patterns are widened up to these; larger ones price slowly


def solve_under(
    search: Search, schedule: Schedule, rules: LinearRules, by_peak: bool, solver: Solver
) -> None:
    """Work on a search under some rules. With `by_peak`, its score is that of `min_time`.

    Only branch and price can choose side variables. It also holds the loss of a parallel subsystem
    exactly where the label search has tangents, so it goes first while the sequences are few.
    """
    rules = _with_constant(rules, "first_loss", schedule.first_loss)
    rules = rules.without_objective() if by_peak else rules
    if rules.variables.names:
        rules = _with_longest_break(rules, schedule) if by_peak else rules
        return _by_patterns(search, schedule, rules, solver)
    form = form_of(schedule, rules)[0]
    if (form.sides < 0).any() or not _has_paths(_graphs(form, 0, search)):
        return search.prove_complete()
    if schedule.has_redundancy and schedule.in_series and not by_peak:
        stopped = search.stopped_early
        with search.portion(_PATTERN_SHARE), suppress(TooLargeError):
            schedule.check_sequences()
            _by_patterns(search, schedule, rules, solver)
        search.stopped_early = stopped
    if not search.closed:
        search.raise_dual_bound(form.offset - RELAXED * abs(form.offset))
        LabelRoute(search, _with_peak(form) if by_peak else form, np.random.default_rng(0)).run()
    return None


def form_of(schedule: Schedule, rules: LinearRules) -> tuple[ScheduleForm, Ints]:
    """Return the form of some rules without their side variables, and the rule of each row."""
    columns = Columns(schedule)
    offered = np.broadcast_to(schedule.offered[:, None], columns.choice.shape)
    meanings, is_hazard = _meanings(schedule, columns), np.isin(columns.all, columns.hazard)
    rows = growing_rows(rules, meanings, columns.choice, offered, is_hazard.ravel())
    caps = rows.upper[columns.hazard]
    form = ScheduleForm(schedule, rows.matrix, rows.sides, rows.offset, rows.allowed, caps)
    return form, rows.source


def _with_peak(form: ScheduleForm) -> ScheduleForm:
    """Return the form that minimises the number of breaks times the longest."""
    time, n = form.schedule.time, form.schedule.periods
    return replace(
        form,
        matrix=sparse.vstack((form.matrix, form.columns.use(time)), format="csr"),
        sides=np.append(form.sides, np.full(n, time.max(axis=1).sum() * (1 + RELAXED))),
        peak=Peak(len(form.sides) + np.arange(n), n),
    )


def _graphs(form: ScheduleForm, arcs: int, search: Search) -> PricedGraphs:
    """Return the first of ever wider graphs that are exact or have so many arcs."""
    first, *wider = graph_widths(form.schedule)
    priced = PricedGraphs.unpriced(form, first, search.clock)
    for width in wider:
        if priced.graphs.arcs < arcs:
            priced = priced.rebuilt(width, search.clock)
    return priced


def _has_paths(priced: PricedGraphs) -> bool:
    return math.isfinite(priced.shortest_paths()[0].sum())


def _with_longest_break(rules: LinearRules, schedule: Schedule) -> LinearRules:
    """Return the rules of `min_time` with one more variable, which no break's time may pass."""
    n, old = schedule.periods, rules.variables
    terms = {
        name: sparse.vstack((weights, sparse.csr_array((n, weights.shape[1]))))
        for name, weights in rules.terms.items()
    }
    longest = np.concatenate(([n], np.zeros(len(rules.sides) - 1), -np.ones(n)))
    terms[VARIABLES] = sparse.hstack((terms[VARIABLES], longest[:, None]))
    terms["use"] = sparse.vstack((rules.on("use", 2 * n), sparse.eye_array(n, 2 * n, k=n)))
    return LinearRules(
        {name: sparse.csr_array(weights) for name, weights in terms.items()},
        np.append(rules.sides, np.zeros(n)),
        [*rules.names, *["within_longest"] * n],
        np.append(rules.switch, np.full(n, ALWAYS)),
        Variables(
            [*old.names, "longest_break"],
            np.append(old.lower, 0),
            np.append(old.upper, np.inf),
            np.append(old.integer, False),
        ),
    )


def _by_patterns(search: Search, schedule: Schedule, rules: LinearRules, solver: Solver) -> None:
    form, source = form_of(schedule, rules)
    priced, start = _graphs(form, _PATTERN_ARCS, search), offsets(form.schedule.sizes)
    if not _has_paths(priced):
        return search.prove_complete()
    variables = rules.variables
    decomposition = Decomposition(
        Listed.empty(len(source), start[-1]),
        ModuleBlocks(priced, search.clock).blocks,
        variables,
        sparse.csr_array(rules.on(VARIABLES, len(variables.names))[source].T),
        in_plan=np.zeros(len(variables.names), dtype=bool),
        sides=np.append(np.inf, form.sides[1:]),
        switch=rules.switch[source],
        offset=form.offset,
        curves=(),
        decoder=OptionsAsPlan(start[:-1]),
    )
    branch_and_price(search, decomposition, solver)
    return search.prove_complete() if search.bound == math.inf else None


def _with_constant(rules: LinearRules, name: str, value: float) -> LinearRules:
    """Return the rules with a value in place of a quantity of one entry."""
    amounts = rules.on(name, 1) @ np.array([min(value, DEAD)])
    terms = {other: weights for other, weights in rules.terms.items() if other != name}
    return replace(
        rules, terms=terms, sides=rules.sides - amounts, offset=rules.offset + amounts[0]
    )


def _meanings(schedule: Schedule, columns: Columns) -> dict[str, sparse.csr_array]:
    """Return what each entry of the reference model's quantities is."""
    modules, count, n = schedule.modules, columns.all.size, schedule.periods
    offered = np.broadcast_to(schedule.offered[:, None], columns.choice.shape)
    in_series = modules.of_subsystem < len(schedule.structure.series)
    # Within a network, only a subsystem of one component has a column for its loss.
    losses = np.where(
        in_series[:, None],
        columns.loss[modules.of_subsystem],
        columns.hazard[schedule.members[:-1]],
    )
    known = np.repeat(in_series | (np.diff(schedule.members) == 1), n)
    uses = [columns.use(amounts) for amounts in (schedule.dynamics.cost, schedule.time)]
    return {
        "choose": picking(columns.choice[offered], count),
        "hazard": picking(columns.hazard, count),
        "use": sparse.vstack(uses, format="csr"),
        "subsystem_loss": sparse.diags_array(1.0 * known) @ picking(losses, count),
        "network_loss": picking(columns.loss[len(schedule.structure.series) :], count),
        "loss": columns.system_loss(),
    }
