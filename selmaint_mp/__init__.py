"""Selective and opportunistic maintenance optimisation, exact and heuristic.

The names below and those in `plots` are the public interface. Everything else may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from selmaint_mp.errors import InputError
from selmaint_mp.version import __version__

if TYPE_CHECKING:
    from selmaint_mp import plots as plots
    from selmaint_mp.certificates.make import certify as certify
    from selmaint_mp.experiments.alternatives import alternatives as alternatives
    from selmaint_mp.experiments.campaign import campaign as campaign
    from selmaint_mp.experiments.compare import compare as compare
    from selmaint_mp.experiments.environment import environment as environment
    from selmaint_mp.experiments.generate import generate as generate
    from selmaint_mp.experiments.insurance import ignoring_insurance as ignoring_insurance
    from selmaint_mp.experiments.library import library as library
    from selmaint_mp.experiments.pareto import pareto as pareto
    from selmaint_mp.experiments.reproduce import reproduce as reproduce
    from selmaint_mp.experiments.sweep import sweep as sweep
    from selmaint_mp.experiments.uncertainty import ignoring_uncertainty as ignoring_uncertainty
    from selmaint_mp.experiments.verifying import verify as verify
    from selmaint_mp.heuristics.task import Task as Task
    from selmaint_mp.io.instances import bundled as bundled
    from selmaint_mp.io.instances import load as load
    from selmaint_mp.io.instances import load_result as load_result
    from selmaint_mp.io.instances import load_study as load_study
    from selmaint_mp.io.reports import save as save
    from selmaint_mp.io.templates import schema as schema
    from selmaint_mp.io.templates import template as template
    from selmaint_mp.problems.base import Problem as Problem
    from selmaint_mp.problems.custom import CustomProblem as CustomProblem
    from selmaint_mp.problems.custom import formulation as formulation
    from selmaint_mp.problems.registry import register as register
    from selmaint_mp.results import Certificate as Certificate
    from selmaint_mp.results import Evaluation as Evaluation
    from selmaint_mp.results import Relaxation as Relaxation
    from selmaint_mp.results import Result as Result
    from selmaint_mp.results import Simulation as Simulation
    from selmaint_mp.results import Status as Status
    from selmaint_mp.results import Study as Study
    from selmaint_mp.results import Verification as Verification
    from selmaint_mp.solving.api import evaluate as evaluate
    from selmaint_mp.solving.api import over_time as over_time
    from selmaint_mp.solving.api import relaxed_plan as relaxed_plan
    from selmaint_mp.solving.api import solve as solve
    from selmaint_mp.solving.export import export as export
    from selmaint_mp.solving.models import build_model as build_model
    from selmaint_mp.solving.models import read_plan as read_plan
    from selmaint_mp.solving.option_tables import options as options
    from selmaint_mp.solving.relaxing import relax as relax
    from selmaint_mp.solving.simulation import simulate as simulate

# Imported on first use, so that `selmaint --help` loads neither NumPy nor Pyomo.
_HOMES = {
    "Certificate": "results",
    "CustomProblem": "problems.custom",
    "Evaluation": "results",
    "Problem": "problems.base",
    "Relaxation": "results",
    "Result": "results",
    "Simulation": "results",
    "Status": "results",
    "Study": "results",
    "Task": "heuristics.task",
    "Verification": "results",
    "alternatives": "experiments.alternatives",
    "build_model": "solving.models",
    "bundled": "io.instances",
    "campaign": "experiments.campaign",
    "certify": "certificates.make",
    "compare": "experiments.compare",
    "environment": "experiments.environment",
    "evaluate": "solving.api",
    "export": "solving.export",
    "formulation": "problems.custom",
    "generate": "experiments.generate",
    "ignoring_insurance": "experiments.insurance",
    "ignoring_uncertainty": "experiments.uncertainty",
    "library": "experiments.library",
    "load": "io.instances",
    "load_result": "io.instances",
    "load_study": "io.instances",
    "options": "solving.option_tables",
    "over_time": "solving.api",
    "pareto": "experiments.pareto",
    "read_plan": "solving.models",
    "register": "problems.registry",
    "relax": "solving.relaxing",
    "relaxed_plan": "solving.api",
    "reproduce": "experiments.reproduce",
    "save": "io.reports",
    "schema": "io.templates",
    "simulate": "solving.simulation",
    "solve": "solving.api",
    "sweep": "experiments.sweep",
    "template": "io.templates",
    "verify": "experiments.verifying",
}
__all__ = ["InputError", "__version__", "plots", *_HOMES]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module(f"{__name__}.plots")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
