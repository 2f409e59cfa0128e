"""The problems by name. Each is imported when first asked for, to keep start-up short."""

import reprlib
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, NoReturn

from selmaint_mp.errors import InputError, choices
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import FORMAT

PROBLEMS = ("mission", "multistate", "horizon", "opportunity", "spares", "robust")


def names() -> tuple[str, ...]:
    return PROBLEMS


def problem_class(name: object, origin: str = "") -> type[Problem]:
    if name not in PROBLEMS:
        where = f"{origin}: " if origin else ""
        said = "is required" if name is None else f"{reprlib.repr(name)} is unknown"
        raise InputError(f"{where}problem: {said}; {choices(name, PROBLEMS)}")
    return getattr(import_module(f"selmaint_mp.problems.{name}.problem"), str(name).capitalize())


def refuse(feature: str, problem: Problem, offers: Callable[[type[Problem]], bool]) -> NoReturn:
    """Say that a problem lacks a feature, and which problems have it."""
    others = ", ".join(name for name in names() if offers(problem_class(name)))
    raise InputError(f"{feature} applies only to {others}, not {problem.problem}")


def rule_names() -> list[str]:
    """Return the rules of all problems. This imports them all."""
    return [rule for name in names() for rule in problem_class(name).rules]


def check_format(data: Any, origin: str) -> None:
    """Refuse anything but an object with a format number that this release reads."""
    if not isinstance(data, Mapping):
        raise InputError(f"{origin}: expected a JSON object at the top level")
    if "format" not in data:
        raise InputError(f"{origin}: format: is required (this release writes {FORMAT})")
    if type(data["format"]) is not int or data["format"] != FORMAT:
        raise InputError(
            f"{origin}: format: {reprlib.repr(data['format'])} is unknown; "
            f"this release reads format {FORMAT}"
        )


def parse(data: Any, origin: str) -> Problem:
    check_format(data, origin)
    return problem_class(data.get("problem"), origin).parse(data, origin)
