"""Preparing a model for a solver that gets no help from this package, and saying what was done."""

import warnings
from pathlib import Path

import numpy as np
from pyomo.core import value

from selmaint_mp.clock import Clock
from selmaint_mp.errors import InputError
from selmaint_mp.exact.custom.model import is_nonlinear, require_understood
from selmaint_mp.exact.options import Options
from selmaint_mp.exact.solvers.portable import LARGEST, Rescaling
from selmaint_mp.models.editing.edits import Edits, listed
from selmaint_mp.models.pieces import Model, is_reference, reference_of
from selmaint_mp.problems.base import Problem
from selmaint_mp.search import Search
from selmaint_mp.solving.api import solve
from selmaint_mp.solving.model_files import write_model
from selmaint_mp.solving.models import with_cuts
from selmaint_mp.solving.open_model import OpenModel

_GAPS = "Solvers' default gaps are near 1e-4; set them lower, and evaluate the plan."
_TIGHTENED = (
    "Losses or costs are held from below, and exactly where the optimum needs it. After a change, "
    "such as fixing a variable, the file's optimum may be only a bound."
)
_COARSE = (
    "The model is reduced: to keep it small, nearby states are merged or curves are replaced by "
    "lines. It holds every plan, and understates some."
)
_FREQUENCIES = (
    "The objective is the expected cost, or under max_successes the expected number of failed "
    "missions. The policy is in the variables frequency(break,state,action)."
)
_NOT_TIGHT = "Losses or costs are held from below, and not tightly, so the optimum is only a bound."


def write_for_solver(
    problem: Problem, model: Model, name: str, path: Path, seconds: float, remarks: list[str]
) -> list[str]:
    """Write a model, which this may change, and return the notes that head the file."""
    require_understood(model, "formulation")
    if path.suffix.lower() != ".nl" and is_nonlinear(model):
        raise InputError(f"{path}: the formulation is nonlinear, so it needs a .nl file")
    if is_reference(model) and problem.adaptive:
        notes = [f"Formulation {name} of {problem.problem}, to be minimised.", _FREQUENCIES]
    elif is_reference(model):
        notes = _objective_notes(problem, model, name)
        coarse = [_COARSE] if reference_of(model).refinements else []
        model, tightness = _tightened(model, seconds)
        for caution in (*coarse, *tightness):
            if caution != _TIGHTENED:
                warnings.warn(caution, stacklevel=3)
        notes += coarse + tightness + _rescaled(model)
    else:
        notes = _notes_on_own(problem, name)
    write_model(model, path, notes + remarks)
    return notes + remarks


def _notes_on_own(problem: Problem, name: str) -> list[str]:
    if name not in problem.claims():
        return [f"Formulation {name} of {problem.problem}, as its author built it."]
    meaning = "exp(-objective)" if problem.objective_name == "reliability" else "objective"
    return [
        f"Formulation {name} of {problem.problem}, to be minimised.",
        f"Its author's claim: {problem.claims()[name]}.",
        f"{problem.objective_name} = {meaning}",
    ]


def _objective_notes(problem: Problem, model: Model, name: str) -> list[str]:
    """Say how the file's objective maps back. One that is maximised is negated, as MPS needs."""
    edits = Edits(model)
    if edits.keeps_objective:
        meaning = f"{1 / value(model.objective_scale):.15g} * objective"
        if problem.objective_name == "reliability":
            meaning = f"exp(-{meaning})"
        equation = f"{problem.objective_name} = {meaning}"
    else:
        sign = "" if edits.objective.is_minimizing() else "-"
        equation = f"{edits.objective.name} = {sign}objective"
    return [
        f"Formulation {name} of {problem.problem}, to be minimised.",
        equation,
        f"The plan is in the variables choose(component,{'break,' * problem.scheduled}action)"
        + " and assign_mission(system,mission)" * hasattr(model, "assign_mission")
        + ".",
        _GAPS,
        *([f"The model was edited: {listed(edits.names)}."] if edits.names else []),
    ]


def _tightened(model: Model, seconds: float) -> tuple[Model, list[str]]:
    """Return the model with the cuts and the refinements that solving it finds, if it takes any."""
    reference = reference_of(model)
    if not reference.cuts and not reference.refinements:
        return model, []
    clock, problem = Clock(seconds), reference.problem
    best = solve(problem, time_limit=seconds / 3).plan
    opened = OpenModel(model, Options(whole_model=True), clock)
    search = Search(opened.space, clock)
    opened.solve(search, [] if best is None else [problem.encode(best)])
    if opened.handover is None:
        return model, [_NOT_TIGHT]
    tight = opened.handover.edited.model
    reference_of(tight).last_plan = reference.last_plan
    exact = search.closed and not opened.handover.excludes_plans
    return with_cuts(tight), [_TIGHTENED if exact else _NOT_TIGHT]


def _rescaled(model: Model) -> list[str]:
    reference = reference_of(model)
    plan = reference.last_plan
    scaling = Rescaling(
        model, np.zeros_like(reference.problem.space.sizes) if plan is None else plan
    )
    notes = []
    for name, units in scaling.units.items():
        if len(units) > 1:
            notes.append(f"Entries of {name} are in units from {min(units):g} to {max(units):g}.")
        elif units != {1}:
            notes.append(f"The variable {name} is in units of {min(units):g}.")
    if scaling.rows:
        notes.append(f"These constraints are scaled for solvers: {', '.join(scaling.rows)}.")
    if scaling.clipped:
        notes.append(f"Coefficients are cut to {LARGEST:g}, which understates very poor plans.")
    return notes
