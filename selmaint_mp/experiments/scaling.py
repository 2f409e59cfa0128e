"""Multiplying a field of every component by one factor."""

from collections.abc import Iterator

from selmaint_mp.errors import InputError, check_number, choices
from selmaint_mp.problems.base import Problem
from selmaint_mp.problems.fields import LARGEST
from selmaint_mp.problems.python_objects import data_to_copy
from selmaint_mp.untyped import Json

_Place = tuple[Json, str | int, str]
"""A dict or a list, a key in it, and the dotted path from the component, without positions."""


def _amounts(node: Json, path: str | None = None) -> Iterator[_Place]:
    """Yield the place of each real number in a component. The path is None outside of one."""
    if not isinstance(node, dict | list):
        return
    for key, value in node.items() if isinstance(node, dict) else enumerate(node):
        if path is None:
            yield from _amounts(value, "" if key == "components" else None)
            continue
        inner = f"{path}.{key}" if isinstance(node, dict) else path
        if isinstance(value, float):
            yield node, key, inner
        else:
            yield from _amounts(value, inner)


def scaled(problem: Problem, field: str, factor: float) -> Problem:
    """Return the instance with each number of a component multiplied, whose path ends in a field.

    So "use.cost" is the cost of every action, and "cost" takes in the fixed costs as well.
    """
    check_number(f"scale: {field}", factor, 0, LARGEST, float)
    data = data_to_copy(problem)
    places = list(_amounts(data))
    chosen = [(node, key) for node, key, path in places if path.endswith(f".{field}")]
    if not chosen:
        known = dict.fromkeys(path.removeprefix(".") for *_, path in places)
        raise InputError(f"scale: no component has a number {field!r}; {choices(field, known)}")
    for node, key in chosen:
        node[key] *= factor
    return problem.parse(data, f"scale: {field} times {factor}")
