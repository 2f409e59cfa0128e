"""Selective and opportunistic maintenance optimisation, exact and heuristic.

The names below are the public interface. Everything in the submodules may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from selmaint_mp.errors import InputError
from selmaint_mp.version import __version__

if TYPE_CHECKING:
    from selmaint_mp.experiments.compare import compare as compare
    from selmaint_mp.io.instances import bundled as bundled
    from selmaint_mp.io.instances import load as load
    from selmaint_mp.io.instances import load_result as load_result
    from selmaint_mp.io.instances import save as save
    from selmaint_mp.problems.base import Problem as Problem
    from selmaint_mp.results import Evaluation as Evaluation
    from selmaint_mp.results import Result as Result
    from selmaint_mp.results import Status as Status
    from selmaint_mp.results import Study as Study
    from selmaint_mp.solving.api import evaluate as evaluate
    from selmaint_mp.solving.api import solve as solve
    from selmaint_mp.solving.models import build_model as build_model
    from selmaint_mp.solving.models import read_plan as read_plan

# Imported on first use, so that `selmaint --help` loads neither NumPy nor Pyomo.
_HOMES = {
    "Evaluation": "results",
    "Problem": "problems.base",
    "Result": "results",
    "Status": "results",
    "Study": "results",
    "build_model": "solving.models",
    "bundled": "io.instances",
    "compare": "experiments.compare",
    "evaluate": "solving.api",
    "load": "io.instances",
    "load_result": "io.instances",
    "read_plan": "solving.models",
    "save": "io.instances",
    "solve": "solving.api",
}
__all__ = ["InputError", "__version__", *_HOMES]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
