"""Dotted paths into the nested objects of an instance file."""

from collections.abc import Iterator, Mapping

from selmaint_mp.untyped import Json, Raw


def dotted(data: Mapping[str, Json], prefix: str = "") -> Iterator[tuple[str, Json]]:
    """Yield nested settings as dotted paths. TOML has no null, so the word stands for it."""
    for name, value in data.items():
        # Deeper down, a name that holds a dot could not be told from a path.
        if isinstance(value, Mapping) and value and not (prefix and "." in "".join(value)):
            yield from dotted(value, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", None if value == "null" else value


def put(data: Raw, path: str, value: object) -> None:
    """Set a value. The objects on the way are made or copied, since they may be a caller's."""
    *steps, last = path.split(".")
    for step in steps:
        data[step] = dict(data[step]) if isinstance(data.get(step), Mapping) else {}
        data = data[step]
    data[last] = value


def take(data: Raw, path: str) -> Json:
    """Remove and return a value, or None. An object that this leaves empty is removed too."""
    head, dot, rest = path.partition(".")
    if not dot:
        return data.pop(head, None)
    if not isinstance(data.get(head), dict):
        return None
    value = take(data[head], rest)
    if not data[head]:
        del data[head]
    return value
