"""Writing a model for another solver."""

import io
import json
import re
import unicodedata
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from selmaint_mp.errors import InputError
from selmaint_mp.exact.strategy import Strategy
from selmaint_mp.io.files import PathLike, check_writable, replacing, write_text
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.open_ended import OpenEnded
from selmaint_mp.solving.api import solve
from selmaint_mp.solving.models import build_model, with_cuts

EXPORT_TIME_LIMIT = 60.0


class _Names:
    """Names that every reader of LP and MPS files accepts, with a key to the changed ones."""

    def __init__(self) -> None:
        self.given: dict[int, str] = {}
        self.key: dict[str, str] = {}

    def _word(self, part: Any) -> str:
        plain = unicodedata.normalize("NFKD", str(part)).encode("ascii", "ignore").decode()
        base = word = re.sub(r"[^A-Za-z0-9_.]", "_", plain)[:40] or "_"
        count = 1
        while self.key.setdefault(word, str(part)) != str(part):
            count += 1
            word = f"{base}_{count}"
        return word

    def __call__(self, item: Any) -> str:
        if id(item) not in self.given:
            parent = item.parent_component()
            index = item.index() if parent.is_indexed() else ()
            words = ",".join(map(self._word, index if isinstance(index, tuple) else (index,)))
            name = parent.name.replace(".", "_") + (f"({words})" if words else "")
            self.given[id(item)] = name
        return self.given[id(item)]


def _described(model: Any) -> Any:
    if hasattr(model, "_formulation"):
        return model._formulation[0]
    reference, scale = model._reference, model.objective_scale.value
    return SimpleNamespace(
        name=reference.formulation, problem=reference.problem, level_per_objective=lambda: 1 / scale
    )


def _notes(problem: Problem, form: Any, exact: bool) -> list[str]:
    factor, mean = form.level_per_objective(), getattr(form, "mean_reliability", False)
    value = f"{factor!r} * objective"
    if problem.objective_name == "reliability":
        value = f"1 - {value}" if mean else f"exp(-{value})"
    notes = [
        f"Formulation {form.name} of {problem.problem}, to be minimised.",
        f"{problem.objective_name} = {value}",
        f"The plan is in the variables choose(component,{'break,' * problem.scheduled}action).",
        "Solvers' default gaps are near 1e-4; set them lower, and evaluate the plan.",
    ]
    if not exact:
        notes.append("The cuts were not complete in time, so the optimum is only a bound.")
    if isinstance(problem, OpenEnded):
        notes.append(f"The number of missions is fixed at {problem.breaks + 1}.")
    return notes + problem.remarks()


def _notes_on_own(problem: Problem, name: str) -> list[str]:
    value = "exp(-objective)" if problem.objective_name == "reliability" else "objective"
    return [
        f"Formulation {name} of {problem.problem}, to be minimised.",
        f"Its author's claim: {problem.claims()[name]}.",
        f"{problem.objective_name} = {value}",
        *problem.remarks(),
    ]


def export(
    problem: Problem,
    path: PathLike,
    formulation: str | None = None,
    *,
    time_limit: float | None = None,
) -> list[str]:
    """Write a model as LP, MPS or NL, by extension. Return the notes that head the file.

    A formulation that is tightened while solving is solved first, for at most `time_limit`
    (60 s unless given), and written with the cuts that make its optimum the true one.
    """
    suffix = Path(path).suffix.lower()
    if suffix not in (".lp", ".mps", ".nl"):
        raise InputError(f"{path}: the extension must be .lp, .mps or .nl")
    check_writable(path)
    strategy = Strategy.of(problem)
    name = formulation or strategy.model_default()
    if name == "minlp" and suffix != ".nl":
        raise InputError(f"{path}: the formulation minlp is nonlinear, so it needs a .nl file")
    model = build_model(problem, name, dominance=True if name in strategy.with_dominance else None)
    if problem.claims():
        return _write(model, Path(path), _notes_on_own(problem, name))
    form, exact = _described(model), True
    if form.name.partition("/")[0] in ("outer", "network", "chain", "piecewise") or (
        form.name == "minlp" and isinstance(problem, OpenEnded)
    ):
        seconds = time_limit or EXPORT_TIME_LIMIT
        best = solve(form.problem, time_limit=seconds / 3).plan
        starts = None if best is None else [best]
        result = solve(problem, model=model, initial=starts, time_limit=seconds * 2 / 3)
        exact = result.status in ("optimal", "infeasible")
        model = model if hasattr(model, "_formulation") else with_cuts(model)
    return _write(model, Path(path), _notes(form.problem, form, exact))


def _write(model: Any, path: Path, notes: list[str]) -> list[str]:
    from selmaint_mp.exact.custom.model import is_nonlinear  # imports Pyomo, which is slow

    if path.suffix.lower() == ".nl":
        _write_nl(model, path, notes)
    elif is_nonlinear(model):
        raise InputError(f"{path}: the formulation is nonlinear, so it needs a .nl file")
    else:
        _write_linear(model, path, notes)
    return notes


def _ascii(text: str) -> str:
    return json.dumps(text)[1:-1]


def _write_linear(model: Any, path: Path, notes: list[str]) -> None:
    import pyomo.environ  # noqa: F401  (registers the writers)
    from pyomo.opt import ProblemFormat

    names, kind = _Names(), path.suffix.lower()[1:]
    model.name = re.sub(r"\W", "_", model.name)
    with replacing(path) as scratch:
        options = {"labeler": names} | ({"skip_objective_sense": True} if kind == "mps" else {})
        model.write(
            str(scratch),
            format=ProblemFormat.cpxlp if kind == "lp" else ProblemFormat.mps,
            io_options=options,
        )
        key = [f"{word} stands for {text!r}" for word, text in names.key.items() if word != text]
        mark = "\\" if kind == "lp" else "*"
        # Some readers refuse long lines, even comments.
        lines = [
            text[i : i + 200] for text in map(_ascii, notes + key) for i in range(0, len(text), 200)
        ]
        scratch.write_text("".join(f"{mark} {line}\n" for line in lines) + scratch.read_text())


def _write_nl(model: Any, path: Path, notes: list[str]) -> None:
    from pyomo.repn.plugins.nl_writer import NLWriter

    body, rows, variables = io.StringIO(), io.StringIO(), io.StringIO()
    options = {
        "symbolic_solver_labels": True,
        "linear_presolve": False,
        "export_defined_variables": False,
    }
    NLWriter().write(model, body, rows, variables, **options)
    first, _, rest = body.getvalue().partition("\n")
    write_text(path.with_suffix(".row"), rows.getvalue())
    write_text(path.with_suffix(".col"), variables.getvalue())
    write_text(path, f"{first}; {_ascii(' '.join(notes))}\n{rest}")
