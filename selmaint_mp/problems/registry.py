"""The problems by name. Each is imported when first asked for, to keep start-up short."""

import inspect
import reprlib
from collections.abc import Callable, Mapping
from importlib import import_module
from typing import TYPE_CHECKING, NoReturn, TypeVar

from selmaint_mp.errors import InputError, choices
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.origins import Origin, load_source, origin_of
from selmaint_mp.results import FORMAT
from selmaint_mp.untyped import Json

if TYPE_CHECKING:
    from importlib.metadata import EntryPoints

PROBLEMS = (
    "mission",
    "multistate",
    "horizon",
    "opportunity",
    "spares",
    "robust",
    "dynamic",
    "fleet",
)
"""The package's own. The class `Name` of each is in problems/name/problem.py.

One that adds to another problem's space and model is in features/name/problem.py instead.
"""

_FEATURES = ("fleet",)

ENTRY_POINTS = "selmaint_mp.problems"

_Kind = TypeVar("_Kind", bound=type[Problem])
_registered: dict[str, type[Problem]] = {}
_origins: dict[str, Origin | None] = {}


def register(cls: _Kind) -> _Kind:
    """Add a problem, so that `load`, the experiments and the commands know it by its name.

    Args:
        cls: A subclass of `CustomProblem`.

    Returns:
        The same class, so that this can be used as a decorator.

    Examples:
        >>> from typing import Literal
        >>> @sm.register
        ... class OnePump(sm.CustomProblem):
        ...     problem: Literal["one_pump"]
        ...
        ...     def choices(self):
        ...         return {"pump": ["nothing", "replace"]}
        ...
        ...     def evaluate(self, plans):
        ...         return 9.0 - 8 * plans[:, 0], 0.0 * plans[:, 0]
        >>> sm.solve(sm.load({"format": 1, "problem": "one_pump"}), "enumerate").plan
        {'pump': 'replace'}
    """
    name = _checked_name(cls)
    if name in PROBLEMS or (name in _registered and _place(_registered[name]) != _place(cls)):
        owner = "the package" if name in PROBLEMS else " in ".join(_place(_registered[name]))
        raise InputError(
            f"{cls.__name__}: the name {name!r} is taken by {owner}; "
            'choose another in problem: Literal["..."]'
        )
    _registered[name], _origins[name] = cls, origin_of(cls)
    return cls


def _place(kind: type) -> tuple[str, str]:
    """A class in the same place is the same one run again, as a notebook's cell is."""
    origin = origin_of(kind)
    return kind.__qualname__, origin.source if origin else kind.__module__


def _checked_name(kind: type[Problem]) -> str:
    """Return the name of a class that has all that a problem needs."""
    if not (isinstance(kind, type) and issubclass(kind, Problem)):
        raise InputError(f"register: needs a subclass of CustomProblem, not {reprlib.repr(kind)}")
    for field in kind.model_fields:
        bases = (base for base in kind.__mro__[1:] if base.__module__.startswith("selmaint_mp."))
        if any(field in vars(base) for base in bases):
            raise InputError(
                f"{kind.__name__}: the field {field!r} hides a method or property; rename it"
            )
    missing = [_to_write(kind, name) for name in sorted(kind.__abstractmethods__)]
    if "space" in kind.__abstractmethods__:
        missing = ["CustomProblem as its base class, in place of Problem"]
    if missing:
        raise InputError(f"{kind.__name__}: add " + "; and add ".join(missing))
    return kind.declared_name()


def _to_write(kind: type, name: str) -> str:
    member = getattr(kind, name)
    purpose = (inspect.getdoc(member) or "").partition("\n")[0].rstrip(".")
    if not callable(member):
        return f"the property {name} ({purpose})"
    return f"the method {name}({', '.join(inspect.signature(member).parameters)}) ({purpose})"


def load_plugin(source: str) -> None:
    """Run a file, or import a module, that registers problems."""
    module = load_source(source)
    if not any(item is kind for item in vars(module).values() for kind in _registered.values()):
        raise InputError(f"{source}: registers no problem; put @sm.register above its class")


def origin_for_workers(problem: Problem) -> Origin | None:
    """Return what another process needs to know a problem, or None if it is the package's own."""
    if problem.problem in PROBLEMS:
        return None
    if (origin := _origins.get(problem.problem)) is None:
        raise InputError(
            f"{problem.problem}: workers cannot import its class; define it at the top level of a "
            ".py file"
        )
    return origin


def adopt(name: str, origin: Origin) -> None:
    """Register a problem in a worker, with the same code as the process that asked for it."""
    if name not in _registered or getattr(_origins[name], "digest", None) != origin.digest:
        _registered.pop(name, None)
        register(getattr(load_source(origin.source), origin.class_name))
    if getattr(_origins[name], "digest", None) != origin.digest:
        raise InputError(f"{origin.source}: has changed since it was loaded; start again")


def names() -> tuple[str, ...]:
    return (*PROBLEMS, *_registered)


def _installed() -> "EntryPoints":
    from importlib.metadata import entry_points  # slow, and needed only for an unknown name

    return entry_points(group=ENTRY_POINTS)


def _register_installed(name: object) -> None:
    for entry in (entry for entry in _installed() if entry.name == name):
        where = f"the entry point {entry.name} = {entry.value}"
        try:
            kind = register(entry.load())
        except Exception as error:
            raise InputError(f"{where}: {type(error).__name__}: {error}") from error
        if kind.declared_name() != name:
            raise InputError(f"{where}: must be named {kind.declared_name()!r}, as its problem is")


def problem_class(name: object, origin: str = "") -> type[Problem]:
    if name in PROBLEMS:
        module = import_module(
            f"selmaint_mp.{'features' if name in _FEATURES else 'problems'}.{name}.problem"
        )
        return getattr(module, str(name).title().replace("_", ""))
    if name not in names():
        _register_installed(name)
    if name not in names():
        where = f"{origin}: " if origin else ""
        said = "is required" if name is None else f"{reprlib.repr(name)} is unknown"
        hint = choices(name, dict.fromkeys([*names(), *sorted(_installed().names)]))
        advice = "" if name is None else " (one of your own needs --plugin FILE, or an import)"
        raise InputError(f"{where}problem: {said}{advice}; {hint}")
    return _registered[str(name)]


def refuse(feature: str, problem: Problem, offers: Callable[[type[Problem]], bool]) -> NoReturn:
    """Say that a problem lacks a feature, and which problems have it."""
    others = ", ".join(name for name in names() if offers(problem_class(name)))
    raise InputError(f"{feature} applies only to {others}, not {problem.problem}")


def rule_names() -> list[str]:
    """Return the rules of all problems. This imports them all."""
    return [rule for name in names() for rule in problem_class(name).rules]


def check_format(data: Json, origin: str, newest: int = FORMAT) -> None:
    """Refuse anything but an object with a format number that this release reads."""
    if not isinstance(data, Mapping):
        raise InputError(f"{origin}: expected a JSON object at the top level")
    if "format" not in data:
        raise InputError(f"{origin}: format: is required (this release writes {newest})")
    if type(data["format"]) is not int or not FORMAT <= data["format"] <= newest:
        raise InputError(
            f"{origin}: format: {reprlib.repr(data['format'])} is unknown; "
            f"this release reads format {' or '.join(map(str, range(FORMAT, newest + 1)))}"
        )


def parse(data: Json, origin: str) -> Problem:
    check_format(data, origin)
    return problem_class(data.get("problem"), origin).parse(data, origin)
