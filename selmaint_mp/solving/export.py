"""Writing a model for another solver, or as mathematics."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

from selmaint_mp.errors import InputError
from selmaint_mp.exact.options import Builder, Options
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.io.files import PathLike, check_writable, write_text
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.open_ended import OpenEnded
from selmaint_mp.solving import plugins
from selmaint_mp.solving.api import solve
from selmaint_mp.solving.models import (
    build_model,
    deep_expressions,
    given,
    is_ours,
    require_model_of,
)
from selmaint_mp.untyped import Pyomo

if TYPE_CHECKING:
    from selmaint_mp.models.pieces import Model

EXPORT_TIME_LIMIT = 60.0

_FOR_SOLVERS = (".lp", ".mps", ".nl")
_FOR_READERS = (".tex", ".md")
_REDUCED = (
    "The model is reduced: dominated patterns were dropped {}. It has the instance's optimum, but "
    "fixing a variable or adding a constraint may then give a wrong one."
)


@deep_expressions()
def export(
    problem: Problem,
    path: PathLike,
    formulation: str | Builder | None = None,
    *,
    model: Pyomo = None,
    dominance: bool | None = None,
    time_limit: float | None = None,
) -> list[str]:
    """Write a model to a file, for another solver or for a reader.

    Args:
        problem: The instance.
        path: With .lp, .mps or .nl, a file for another solver. With .tex or .md, the equations
            and a table of symbols.
        formulation: Its name, or a function from the problem to a model.
        model: A model that is already built, or such a function.
        dominance: As in `build_model`. A reduced model says so in the notes and in a warning.
        time_limit: A formulation that gains cuts is solved first, for at most so many seconds
            (60 unless given), and written with the cuts that make its optimum the true one.

    Returns:
        The notes that head the file, which say how its objective maps back to the instance's.

    Examples:
        >>> notes = sm.export(sm.load("pandey-imperfect"), "model.lp")
    """
    path = Path(path)
    suffix = path.suffix.lower()
    if suffix not in (*_FOR_SOLVERS, *_FOR_READERS):
        raise InputError(f"{path}: the extension must be .lp, .mps, .nl, .tex or .md")
    check_writable(path)
    options = Options.of("auto", formulation, model, dominance=dominance, time_limit=time_limit)
    seconds = EXPORT_TIME_LIMIT if time_limit is None else time_limit
    if options.formulation == "minlp" and suffix in (".lp", ".mps"):
        raise InputError(f"{path}: the formulation minlp is nonlinear, so it needs a .nl file")

    settled = problem if options.model is not None else _settled(problem, seconds / 3)
    model, name = _built(settled, options)
    remarks = _remarks(problem, model, dominance)
    if suffix in _FOR_READERS:
        return _write_mathematics(model, path, f"{problem.problem}: {name}", problem, remarks)

    from selmaint_mp.solving.solver_export import write_for_solver  # imports Pyomo, which is slow

    return write_for_solver(problem, model, name, path, seconds, remarks)


def _settled(problem: Problem, seconds: float) -> Problem:
    """Return the instance with the best number of missions found, if that was left open."""
    if not Strategy.of(problem).problem.is_open:
        return problem
    plan = solve(problem, time_limit=seconds).plan
    if plan is None:
        raise InputError(
            "missions: no number was found that has a plan; fix it, as in --set missions=5"
        )
    return problem.for_plan(plan)


def _built(problem: Problem, options: Options) -> tuple["Model", str]:
    """Return the model that the options ask for, and its name."""
    if not options.has_model:
        strategy = Strategy.of(problem)
        name = strategy.formulation(options) or strategy.model_default()
        return build_model(problem, name, dominance=options.dominance), name

    from pyomo.core import ConcreteModel  # these import Pyomo, which is slow

    from selmaint_mp.models.pieces import reference_of

    model = given(problem, options)
    if not isinstance(model, ConcreteModel):
        raise InputError("formulation: must return a Pyomo ConcreteModel")
    name = plugins.name_of(options.builder) if options.builder else "given"
    if is_ours(model):
        require_model_of(problem, model)
        name = name if options.builder else reference_of(model).formulation
    return model.clone(), name  # writing it may change it


def _remarks(problem: Problem, model: "Model", dominance: bool | None) -> list[str]:
    """Return what the reader of any kind of file must know, and warn of a reduced model."""
    from selmaint_mp.models.pieces import is_reference, reference_of  # imports Pyomo

    if not is_reference(model):
        return problem.remarks()
    reference, remarks = reference_of(model), []
    if reference.reduced:
        reason = "as asked" if dominance else "to bring it within the size limit"
        remarks.append(_REDUCED.format(reason))
        warnings.warn(remarks[0], stacklevel=3)
    if isinstance(reference.problem, OpenEnded):
        remarks.append(f"The number of missions is fixed at {reference.problem.breaks + 1}.")
    return remarks + reference.problem.remarks()


def _write_mathematics(
    model: "Model", path: Path, title: str, problem: Problem, remarks: list[str]
) -> list[str]:
    from selmaint_mp.models.typesetting import latex, markdown  # these import Pyomo
    from selmaint_mp.models.typesetting.contents import contents

    size = f"{model.nvariables():,} variables and {model.nconstraints():,} constraints"
    notes = [
        f"For the instance {problem.name or 'given'}, the model has {size}.",
        "A loss is minus the natural logarithm of a reliability.",
        *remarks,
    ]
    document = latex.document if path.suffix.lower() == ".tex" else markdown.document
    write_text(path, document(title, notes, contents(model)))
    return notes
