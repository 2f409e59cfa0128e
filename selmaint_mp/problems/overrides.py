"""Dotted paths into instance data, as `--set` takes them."""

from selmaint_mp.errors import InputError, choices
from selmaint_mp.untyped import Json, Raw

_NULL_IF_EMPTY = ("deviation", "confidence", "limit_deviation")
_BY_RESOURCE = ("limits", "total_limits", "use", "fixed", *_NULL_IF_EMPTY)


def set_path(data: Raw, path: str, value: object) -> None:
    """Set a value in place. A list takes a position from 0, an entry's name, or * for all."""
    _set(data, path, value.item() if hasattr(value, "item") else value, path)


def removes(field: str | int, value: object) -> bool:
    """Whether a value takes a resource out of a field. In `limits`, null is itself a value."""
    return (
        value is None
        and not str(field).endswith("limits")
        and field in (*_BY_RESOURCE, "hire", "rate")
    )


def _set(node: Json, rest: str, value: object, path: str) -> None:
    for key, tail in _children(node, rest, path):
        if tail is None:
            node[key] = value
        elif _holds_resources(node, key):
            node[key] = {**(node.get(key) or {}), tail: value}  # a resource's name may hold dots
            if removes(key, value):
                del node[key][tail]
                if not node[key] and key in _NULL_IF_EMPTY:
                    node[key] = None
        else:
            _set(node[key], tail, value, path)


def _holds_resources(node: Json, key: str | int) -> bool:
    if not isinstance(node, dict):
        return False
    of_a_crew = key in ("hire", "rate") and isinstance(node[key], dict)  # a life's rate is a number
    return of_a_crew or (key in _BY_RESOURCE and not isinstance(node[key], float))


def _children(node: Json, rest: str, path: str) -> list[tuple[str | int, str | None]]:
    """Return the keys that the start of `rest` picks in `node`, each with what is left of it."""
    head, dot, after = rest.partition(".")
    tail = after if dot else None
    if isinstance(node, dict):
        if head not in node:
            raise InputError(f"{path}: no field {head!r}; {choices(head, node)}")
        return [(head, tail)]
    if not isinstance(node, list):
        raise InputError(f"{path}: there is nothing named {head!r} inside the value {node!r}")
    if head == "*":
        return [(i, tail) for i in range(len(node))]
    names = [str(item.get("name")) if isinstance(item, dict) else "" for item in node]
    named = [i for i, name in enumerate(names) if name and f"{rest}.".startswith(f"{name}.")]
    if named:
        i = max(named, key=lambda i: len(names[i]))
        return [(i, rest[len(names[i]) + 1 :] or None)]
    if head.isascii() and head.isdigit() and len(head) < 9 and int(head) < len(node):
        return [(int(head), tail)]
    raise InputError(f"{path}: no entry {head!r}; give a name or a position below {len(node)}")
