"""The multipliers of the argument `lagrangian`, from the column generation of the schedules."""

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Ints
from selmaint_mp.certificates.checker.lagrangian import FURTHEST, LagrangianProof
from selmaint_mp.certificates.checker.paths import MAX_WIDTH
from selmaint_mp.certificates.checker.rules import ALWAYS, Rules
from selmaint_mp.clock import Clock
from selmaint_mp.exact.blocks.priced_graphs import graph_widths
from selmaint_mp.exact.schedule.multipliers import Lagrangian
from selmaint_mp.exact.schedule.rules import form_of
from selmaint_mp.spaces.linear_rules import LinearRules, Variables
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.schedule_form import ScheduleForm

_GRAPHS = 3  # ever wider ones, on which the multipliers are found
_FINER = 2  # times as many states for the checker, whose merging has no guide
_BEYOND = 1e-3  # of the goal is enough, whatever the checker's merging loses
_STEEPEST = 1e100  # multiplier, so that the weights of paths stay finite


def solved_dual(form: ScheduleForm, goal: float, clock: Clock) -> tuple[Lagrangian, int, float]:
    """Return the dual at its best multipliers, a width for the checker, and the bound expected."""
    widths = graph_widths(form.schedule)[:_GRAPHS]
    dual = Lagrangian(form, widths[0], clock)
    for width in widths:
        dual.refine(width, clock)
        bound = dual.by_tangents(goal + _BEYOND * abs(goal), clock.portion(0.3))
    return dual, min(_FINER * widths[-1], MAX_WIDTH), bound


def _without_variables(rules: Rules, space: Schedule) -> tuple[LinearRules, Ints]:
    """Return the rules that hold with each variable at its best, and the row that each is."""
    weights, n = rules.weights, space.periods
    by_variable = weights["variable"].tocoo()
    ends = np.where(by_variable.data > 0, *(b[by_variable.col] for b in (rules.lower, rules.upper)))
    least = np.bincount(by_variable.row, by_variable.data * ends, len(rules.sides))
    sides = rules.sides - np.append(0, least[1:])
    losses = ("hazard", "loss", "subsystem_loss", "network_loss")
    is_usable = np.isfinite(sides) & (rules.switch == ALWAYS)
    is_usable &= sum(weights[kind].minimum(0).sum(axis=1) for kind in losses) == 0
    is_usable &= weights["first_loss"].count_nonzero(axis=1) == 0
    rows = np.append(0, np.flatnonzero(is_usable))
    terms = {kind: weights[kind] for kind in ("choose", "use", *losses)}
    offered = np.repeat(space.offered, n, axis=0)
    by_action = np.repeat(space.dynamics.cost, n, axis=0)[offered]
    for kind, amounts in (("choose", by_action), ("hazard", np.repeat(space.failure_cost, n))):
        terms[kind] = terms[kind] + weights["cost"] @ sparse.csr_array(amounts[None])
    kept = {kind: sparse.csr_array(matrix)[rows] for kind, matrix in terms.items()}
    names = [rules.rows[row].name for row in rows]
    switch, offset = rules.switch[rows], rules.constant + np.nan_to_num(least[0], neginf=0)
    return LinearRules(kept, sides[rows], names, switch, Variables.none(), offset), rows


def lagrangian_proof(rules: Rules, space: Schedule, goal: float, clock: Clock) -> LagrangianProof:
    linear, rows = _without_variables(rules, space)
    form, source = form_of(space, linear)
    dual, width, _ = solved_dual(form, goal, clock)
    found = np.zeros(len(rules.sides))
    found[rows[source]] = np.minimum(dual.priced.multipliers, _STEEPEST)
    point = np.clip(-dual.touching, 0, FURTHEST)
    return LagrangianProof(
        width=width, multipliers=tuple(found[1:].tolist()), point=tuple(point.ravel().tolist())
    )
