"""The methods of an experiment, named as in "ga", "ga/paper", "milp/outer" or "my.py:mine"."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from selmaint_mp.errors import InputError, check_number, choices
from selmaint_mp.exact.options import EXACT, OWN, Options, applies
from selmaint_mp.solving import plugins

MAX_SEEDS = 10_000
_SHARED = (
    "time_limit",
    "gap",
    "iterations",
    "population",
    "solver",
    "solver_options",
    "threshold",
    "age_threshold",
    "initial",
)


@dataclass(frozen=True)
class Entrant:
    """A method and its options. Functions stay as names until a run needs them."""

    label: str
    method: Any
    given: Mapping[str, Any] = field(default_factory=dict)

    @staticmethod
    def of(item: Any) -> "Entrant":
        if not isinstance(item, str) and not callable(item):
            raise InputError(f"methods: {item!r} is neither a name nor a function")
        if callable(item) or ":" in item:
            return Entrant(plugins.name_of(item), item)
        method, _, variant = item.partition("/")
        given = {"formulation" if method in EXACT else "preset": variant} if variant else {}
        return Entrant(item, method, given)

    @staticmethod
    def of_formulation(item: Any, method: str | None = None) -> "Entrant":
        method = method or ("minlp" if item == "minlp" else "auto")
        return Entrant(f"{method}/{plugins.name_of(item)}", method, {"formulation": item})

    @property
    def kind(self) -> str:
        return OWN if callable(self.method) or ":" in self.method else self.method

    @property
    def random(self) -> bool:
        return self.kind != "auto" and applies("seed", self.kind)

    @property
    def foreign(self) -> bool:
        """Whether its bound is on a user's model, which may not be the instance."""
        formulation = self.given.get("formulation", "")
        return callable(formulation) or ":" in formulation

    def sharing(self, options: Mapping[str, Any]) -> "Entrant":
        """Return the entrant with those of the options that apply to it."""
        own = {k: v for k, v in options.items() if v is not None and applies(k, self.kind)}
        return replace(self, given=own | dict(self.given))

    def options(self, seed: int | None = None) -> Options:
        given = {k: plugins.resolve(v) if k == "formulation" else v for k, v in self.given.items()}
        seed = seed if self.random else None
        return Options.of(plugins.resolve(self.method), seed=seed, explain=False, **given)


def sharing(entrants: Iterable[Entrant], options: Mapping[str, Any]) -> list[Entrant]:
    """Give each entrant the options that apply to it. One that applies to none is an error."""
    found = [entrant.sharing(options) for entrant in entrants]
    labels = [entrant.label for entrant in found]
    for label in (label for label in labels if labels.count(label) > 1):
        raise InputError(f"methods: {label!r} is there twice")
    for name, value in options.items():
        if name not in _SHARED:
            raise InputError(f"{name}: is no option here; {choices(name, _SHARED)}")
        if value is not None and not any(name in entrant.given for entrant in found):
            raise InputError(f"{name}: applies to none of the methods {', '.join(labels)}")
    return found


def seed_list(seeds: int | Iterable[int], first: int = 0) -> list[int]:
    """Return the seeds that a count or a list stands for."""
    check_number("seed", first, 0, 2**62, int)
    if not isinstance(seeds, Iterable):
        check_number("seeds", seeds, 1, MAX_SEEDS, int)
        return list(range(first, first + seeds))
    listed = list(seeds)
    for seed in listed:
        check_number("seeds", seed, 0, 2**63, int)
    if not 0 < len(set(listed)) == len(listed) <= MAX_SEEDS:
        raise InputError(f"seeds: must be from 1 to {MAX_SEEDS:,} different numbers")
    return [int(seed) for seed in listed]
