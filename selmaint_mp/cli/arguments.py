"""The arguments that several commands share."""

import json
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click

from selmaint_mp.errors import InputError

if TYPE_CHECKING:
    from selmaint_mp.problems.base import Problem

F = TypeVar("F", bound=Callable[..., Any])

as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object instead.")
time_limit = click.option(
    "--time-limit", type=float, metavar="SECONDS", help="For each solve. [auto: 300, others: none]"
)


def instance(command: F) -> F:
    command = click.option(
        "--set",
        "changes",
        multiple=True,
        metavar="KEY=VALUE",
        help="Change the instance at a dotted path, e.g. limits.cost=30. null lifts a limit.",
    )(command)
    return click.argument("instance")(command)


def value_of(text: str) -> Any:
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


def values(items: Sequence[str], flag: str) -> dict[str, Any]:
    return {key: value_of(text) for key, text in pairs(items, flag).items()}


def words(items: Sequence[str]) -> list[str] | None:
    """Return the entries of a flag that may be repeated or hold a list with commas."""
    return [word.strip() for item in items for word in item.split(",") if word.strip()] or None


def load(source: str, changes: Sequence[str]) -> "Problem":
    from selmaint_mp.io import instances

    return instances.load(source, values(changes, "--set"))


def plan(problem: "Problem", path: str | None, actions: Sequence[str]) -> dict[str, Any]:
    """Return the plan in a file, with any actions from the command line laid over it."""
    from selmaint_mp.io.instances import load_plan

    given = pairs(actions, "--action")
    return (load_plan(path) if path else {}) | {
        name: text.split(",") if problem.scheduled else text for name, text in given.items()
    }
