"""Driving SCIP. Pyomo translates the model, but its own `solve` holds the interpreter lock."""

import math

import pyscipopt

from selmaint_mp.errors import InputError
from selmaint_mp.exact.solvers.chatter import without_chatter
from selmaint_mp.exact.solvers.messages import Answer, Report, Request, by_id
from selmaint_mp.exact.solvers.solver import SolverOptions
from selmaint_mp.models import pyomo_internals
from selmaint_mp.untyped import Pyomo

_DEFAULTS = {
    "numerics/feastol": 1e-8,
    "misc/catchctrlc": False,
    # The binaries settle every other variable, so local NLP solves and long cut loops cost time.
    "nlp/disable": True,
    "separating/maxroundsroot": 8,
    "separating/maxrounds": 1,
}
# Every model here is bounded, so "infeasible or unbounded" is the former.
_INFEASIBLE = ("infeasible", "inforunbd")
_EVENTS = pyscipopt.SCIP_EVENTTYPE


def configure(scip: pyscipopt.Model, options: SolverOptions) -> None:
    """Set the options, or refuse one that SCIP does not accept or would round."""
    for key, value in options.items():
        try:
            scip.setParam(key, value)
            accepted = not isinstance(value, float) or scip.getParam(key) == value
        except Exception:  # PySCIPOpt raises several kinds, and the bare one
            accepted = False
        if not accepted:
            raise InputError(f"solver option: SCIP does not accept {key}={value!r}")


def check(options: SolverOptions) -> None:
    if options:
        with without_chatter():
            configure(pyscipopt.Model(), options)


class _Follower(pyscipopt.Eventhdlr):
    """Reports each better solution or bound, and stops the solver when that is asked for."""

    def __init__(
        self, request: Request, report: Report, ours: list[Pyomo], theirs: list[pyscipopt.Variable]
    ):
        self.request, self.report, self.ours, self.theirs = request, report, ours, theirs
        self.bound = -math.inf

    def eventinit(self) -> None:
        for event in (_EVENTS.BESTSOLFOUND, _EVENTS.NODESOLVED, _EVENTS.FIRSTLPSOLVED):
            self.model.catchEvent(event, self)

    def eventexec(self, event: pyscipopt.scip.Event) -> None:
        if event.getType() == _EVENTS.BESTSOLFOUND:
            self.report(Answer(self.values()))
        elif self.dual_bound() != self.bound:
            self.bound = self.dual_bound()
            self.report(Answer(bound=self.bound, nodes=self.model.getNNodes()))
        if self.request.stop.is_set():
            self.model.interruptSolve()

    def values(self) -> dict[int, float] | None:
        if not self.model.getNSols():
            return None
        best = self.model.getBestSol()
        return by_id(self.ours, [self.model.getSolVal(best, var) for var in self.theirs])

    def dual_bound(self) -> float:
        bound = self.model.getDualbound()
        return -math.inf if self.model.isInfinity(abs(bound)) else bound


def solve(request: Request, report: Report) -> Answer:
    scip, ours, theirs = pyomo_internals.scip_model(request.model, request.check)
    scip.hideOutput()
    configure(scip, {**_DEFAULTS, "limits/absgap": request.gap, **request.options})
    if request.warm:
        start = scip.createPartialSol()
        for var, counterpart in zip(ours, theirs, strict=True):
            if var.is_integer():
                start[counterpart] = var.value or 0
        scip.addSol(start)
    request.check()
    if request.seconds is not None:
        scip.setParam("limits/time", min(request.seconds, scip.getParam("limits/time")))
    follower = _Follower(request, report, ours, theirs)
    scip.includeEventhdlr(follower, "follower", "reports progress")
    try:
        with without_chatter():
            scip.optimizeNogil()
    except Exception as error:
        if not str(error).startswith("SCIP:"):  # how PySCIPOpt reports numerical failure
            raise
        return Answer(failed=True)
    status = scip.getStatus()
    return Answer(
        values=follower.values(),
        bound=follower.dual_bound(),
        infeasible=status in _INFEASIBLE,
        finished=status in (*_INFEASIBLE, "optimal", "gaplimit"),
        nodes=scip.getNNodes(),
    )
