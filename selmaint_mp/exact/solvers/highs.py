"""Driving HiGHS through its own interface, which unlike Pyomo's captures no output."""

import math

import highspy
import numpy as np
from highspy.highs import HighsCallbackEvent
from pyomo.core import Constraint, Objective, maximize
from pyomo.repn import generate_standard_repn

from selmaint_mp.arrays import Floats
from selmaint_mp.errors import InputError
from selmaint_mp.exact.solvers.highs_runs import Status, configured, run
from selmaint_mp.exact.solvers.messages import Answer, Report, Request, by_id, finite_bound
from selmaint_mp.untyped import Pyomo

# Every model here is bounded, so "infeasible or unbounded" is the former.
_INFEASIBLE = (Status.kInfeasible, Status.kUnboundedOrInfeasible)
_CUT_SHORT = (
    Status.kTimeLimit,
    Status.kInterrupt,
    Status.kIterationLimit,
    Status.kSolutionLimit,
    Status.kObjectiveTarget,
)
_FAILED = (Status.kPresolveError, Status.kSolveError, Status.kPostsolveError)
_START_NODES = 500  # for completing a start, as in HiGHS itself


class _Matrix:
    """A linear Pyomo model as HiGHS's rows and columns."""

    def __init__(self, request: Request) -> None:
        self.variables: list[Pyomo] = []
        self._column: dict[int, int] = {}
        self.rows = list(request.model.component_data_objects(Constraint, active=True))
        self.lp = highspy.HighsLp()
        self._set_rows(request)
        self._set_columns(request.model)

    def _terms(self, part: Pyomo, expression: Pyomo) -> tuple[list[int], list[float], float]:
        linear = generate_standard_repn(expression, quadratic=False)
        if not linear.is_linear():
            raise InputError(f"model: {part.name} is nonlinear, which highs cannot solve; use scip")
        for var in linear.linear_vars:
            if id(var) not in self._column:
                self._column[id(var)] = len(self.variables)
                self.variables.append(var)
        columns = [self._column[id(var)] for var in linear.linear_vars]
        return columns, list(linear.linear_coefs), linear.constant

    def _set_rows(self, request: Request) -> None:
        starts, columns, coefficients, lower, upper = [0], [], [], [], []
        for row in self.rows:
            request.check()
            low, body, high = row.to_bounded_expression(evaluate_bounds=True)
            used, weights, constant = self._terms(row, body)
            columns += used
            coefficients += weights
            starts.append(len(columns))
            lower.append(-math.inf if low is None else low - constant)
            upper.append(math.inf if high is None else high - constant)
        self.lp.num_row_, self.lp.row_lower_, self.lp.row_upper_ = len(self.rows), lower, upper
        matrix = self.lp.a_matrix_
        matrix.format_ = highspy.MatrixFormat.kRowwise
        matrix.start_, matrix.index_, matrix.value_ = starts, columns, coefficients

    def _set_columns(self, model: Pyomo) -> None:
        lp, costs = self.lp, {}
        objectives = list(model.component_data_objects(Objective, active=True))
        if len(objectives) > 1:
            raise InputError("model: has more than one active objective")
        for objective in objectives:
            columns, coefficients, lp.offset_ = self._terms(objective, objective.expr)
            costs = dict(zip(columns, coefficients, strict=True))
            if objective.sense == maximize:
                lp.sense_ = highspy.ObjSense.kMaximize
        # HiGHS does not look at the rows of a model with no column.
        bounds = [var.bounds for var in self.variables] or [(0, 0)]
        lp.num_col_ = len(bounds)
        lp.col_cost_ = np.array([costs.get(column, 0.0) for column in range(len(bounds))])
        lp.col_lower_ = [-math.inf if low is None else low for low, _ in bounds]
        lp.col_upper_ = [math.inf if high is None else high for _, high in bounds]
        lp.integrality_ = [_kind(var) for var in self.variables]


def _kind(var: Pyomo) -> highspy.HighsVarType:
    if var.is_integer():
        return highspy.HighsVarType.kInteger
    if not var.is_continuous():
        raise InputError(f"model: the domain of {var.name} is neither integers nor an interval")
    return highspy.HighsVarType.kContinuous


def solve(request: Request, report: Report) -> Answer:
    matrix = _Matrix(request)
    highs = configured({"mip_rel_gap": 0.0, "mip_abs_gap": float(request.gap), **request.options})
    if highs.passModel(matrix.lp) == highspy.HighsStatus.kError:
        raise InputError("model: HiGHS refused its rows; a coefficient is 1e15 or more")
    if request.warm and (start := _completed_start(matrix, request)) is not None:
        highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
    request.check()
    _follow(highs, matrix.variables, request, report)
    run(highs, min(request.seconds or math.inf, highs.getOptions().time_limit))
    return _answer(highs, matrix)


def _completed_start(matrix: _Matrix, request: Request) -> Floats | None:
    """Return a whole solution with the values that the integer variables have, if one is found.

    HiGHS can do this itself, but then reports the bound of that restricted model as its own.
    """
    whole = np.array([var.is_integer() for var in matrix.variables], dtype=bool)
    given = np.array([var.value for var in matrix.variables], dtype=float).round()
    known = np.flatnonzero(whole & ~np.isnan(given)).astype(np.int32)
    if not len(known):
        return None
    highs = configured({"mip_max_nodes": _START_NODES, "threads": 1})
    highs.passModel(matrix.lp)
    highs.changeColsBounds(len(known), known, given[known], given[known])
    _follow(highs, matrix.variables, request, lambda _: None)
    run(highs, request.seconds or math.inf)
    if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
        return None
    values = np.array(highs.getSolution().col_value)
    return np.where(whole, values.round(), values)


def _follow(highs: highspy.Highs, variables: list[Pyomo], request: Request, report: Report) -> None:
    """Report each better solution or bound, and stop the solver when that is asked for."""
    bound = -math.inf

    def on_solution(event: HighsCallbackEvent) -> None:
        report(Answer(by_id(variables, event.data_out.mip_solution)))

    def on_pause(event: HighsCallbackEvent) -> None:
        nonlocal bound
        if finite_bound(event.data_out.mip_dual_bound) != bound:
            bound = finite_bound(event.data_out.mip_dual_bound)
            report(Answer(bound=bound, nodes=event.data_out.mip_node_count))
        stop_if_asked(event)

    def stop_if_asked(event: HighsCallbackEvent) -> None:
        if request.stop.is_set():
            event.interrupt()

    highs.cbMipImprovingSolution.subscribe(on_solution)
    highs.cbMipInterrupt.subscribe(on_pause)
    highs.cbSimplexInterrupt.subscribe(stop_if_asked)
    highs.cbIpmInterrupt.subscribe(stop_if_asked)


def _answer(highs: highspy.Highs, matrix: _Matrix) -> Answer:
    status, info, solution = highs.getModelStatus(), highs.getInfo(), highs.getSolution()
    optimal, infeasible = status == Status.kOptimal, status in _INFEASIBLE
    solved = optimal or info.primal_solution_status == highspy.kSolutionStatusFeasible
    if info.mip_node_count < 0:  # a linear programme
        bound = info.objective_function_value if optimal else None
    else:
        bound = info.mip_dual_bound if optimal or status in _CUT_SHORT else None
    return Answer(
        values=by_id(matrix.variables, solution.col_value) if solved else None,
        bound=finite_bound(bound),
        infeasible=infeasible,
        finished=optimal or infeasible,
        failed=status in _FAILED,
        nodes=max(info.mip_node_count, 0),
    )
