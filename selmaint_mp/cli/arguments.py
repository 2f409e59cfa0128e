"""The arguments that several commands share."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import wraps
from typing import TYPE_CHECKING, TypeVar

import click

from selmaint_mp.errors import InputError
from selmaint_mp.untyped import Json

if TYPE_CHECKING:
    from selmaint_mp.problems.base import Problem

F = TypeVar("F", bound=Callable[..., object])

as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead.")
time_limit = click.option(
    "--time-limit", type=float, metavar="SECONDS", help="For each solve. [auto: 300, others: none]"
)
evaluations = click.option(
    "--evaluations", type=int, metavar="N", help="The budget of each search, in plans evaluated."
)
parameters = click.option(
    "--parameter",
    "parameters",
    multiple=True,
    metavar="KEY=VALUE",
    callback=lambda _context, _option, items: values(items, "--parameter") or None,
    help="A constant of a search, e.g. mutation=0.5.",
)


@dataclass(frozen=True)
class Source:
    instance: str
    changes: Sequence[str]
    settings: str | None

    def load(self) -> "Problem":
        from selmaint_mp.io.instances import load

        return load(self.instance, values(self.changes, "--set"), settings=self.settings)


def instance(command: Callable[..., None]) -> Callable[..., None]:
    """Add INSTANCE with the flags that change it, and pass them on as `source`."""

    @click.argument("instance")
    @click.option(
        "--set",
        "changes",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change the instance at a dotted path, e.g. limits.cost=30. null lifts a limit.",
    )
    @click.option("--settings", metavar="FILE", help="The same from a TOML or JSON file.")
    @wraps(command)
    def run(instance: str, changes: Sequence[str], settings: str | None, **rest: object) -> None:
        command(source=Source(instance, changes, settings), **rest)

    return run


def plan_flags(command: F) -> F:
    command = click.option(
        "--action",
        multiple=True,
        metavar="COMPONENT=ACTION",
        help="Over a horizon, the actions at each break with commas between them.",
    )(command)
    return click.argument("plan_file", metavar="[PLAN]", required=False)(command)


def value_of(text: str) -> Json:
    """Return a JSON value, or the text itself if it is a bare word."""
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return text


def pairs(items: Sequence[str], flag: str) -> dict[str, str]:
    for item in items:
        if "=" not in item[1:]:
            raise InputError(f"{flag}: {item!r} is not of the form KEY=VALUE")
    return {item[: item.index("=", 1)]: item[item.index("=", 1) + 1 :] for item in items}


def values(items: Sequence[str], flag: str) -> dict[str, Json]:
    return {key: value_of(text) for key, text in pairs(items, flag).items()}


def words(items: Sequence[str]) -> list[str] | None:
    """Return the entries of a flag that may be repeated or hold a list with commas."""
    return [word.strip() for item in items for word in item.split(",") if word.strip()] or None


def plan(problem: "Problem", path: str | None, actions: Sequence[str]) -> Json:
    """Return the plan in a file, with any actions from the command line laid over it.

    A result that stands for a policy is returned whole, since its plan is only the first break.
    """
    from selmaint_mp.io.files import read_json
    from selmaint_mp.io.instances import load_plan, load_result

    if problem.adaptive and path and not actions:
        stored = read_json(path)
        if isinstance(stored, dict) and isinstance(stored.get("statistics"), dict):
            return load_result(path)
    given = pairs(actions, "--action")
    return (load_plan(path, problem) if path else {}) | {
        name: text.split(",") if problem.scheduled else text for name, text in given.items()
    }
