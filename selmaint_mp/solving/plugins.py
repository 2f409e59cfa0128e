"""Users' own heuristics and formulations."""

import runpy
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import TypeVar

from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import EXACT, Builder, Options
from selmaint_mp.heuristics.task import Heuristic
from selmaint_mp.problems.base import Problem
from selmaint_mp.search import Search
from selmaint_mp.solving import models
from selmaint_mp.untyped import Pyomo

Plugin = Heuristic | Builder
_Given = TypeVar("_Given")


def resolve(name: _Given) -> _Given | Plugin:
    """Return the function that "module:function" or "file.py:function" names, or else the name."""
    if not isinstance(name, str) or ":" not in name:
        return name
    source, _, attribute = name.rpartition(":")
    try:
        found = runpy.run_path(source) if source.endswith(".py") else vars(import_module(source))
    except Exception as error:
        raise InputError(f"{name}: cannot be loaded: {type(error).__name__}: {error}") from error
    if not callable(found.get(attribute)):
        raise InputError(f"{name}: {source} has no function named {attribute!r}")
    return found[attribute]


def name_of(item: object) -> str:
    if isinstance(item, partial):
        return name_of(item.func)
    if isinstance(item, str):
        return item.rpartition(":")[2]
    return getattr(item, "__name__", type(item).__name__)


def solve_foreign(search: Search, problem: Problem, model: Pyomo, options: Options) -> None:
    """Solve a model that the package did not build. Nothing says that its bound is valid."""
    from pyomo.core import Model

    from selmaint_mp.exact.custom.model import is_nonlinear, require_understood
    from selmaint_mp.exact.solvers import adapter
    from selmaint_mp.models.size import size_of

    if options.method not in EXACT:
        raise InputError("model: a search can follow only a model that came from build_model()")
    if not isinstance(model, Model) or not hasattr(model, "choose"):
        raise InputError("formulation: must return a Pyomo model with a variable named choose")
    require_understood(model, "formulation")
    nonlinear = is_nonlinear(model)
    solver = replace(options.engine(nonlinear), confirms=False)
    outcome = adapter.run(model, solver, search.clock, 0.0, False, nonlinear)
    search.statistics.update(size_of(model), solver=solver.name, nodes=outcome.nodes)
    search.note("The package cannot tell whether this model is a relaxation, so it gives no bound.")
    if outcome.solved:
        search.statistics["model_bound"] = outcome.bound
        if not search.offer(problem.encode(models.read_plan(problem, model))):
            search.note("The model's plan breaks a limit of the instance.")
