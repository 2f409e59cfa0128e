"""Pydantic's findings as messages that name the file, the field and the cause."""

import reprlib
from collections.abc import Mapping, Sequence

from pydantic import ValidationError

from selmaint_mp.untyped import Json

BRANCH = "<object>"
"""Tags the object in a union, so that no message takes the tag for a missing field."""

_SHOWN = 5
_TOO_DEEP = "is nested more than 250 deep; merge groups of one kind, or state it by links"
_CAUSES = {
    "extra_forbidden": "unknown key",
    "unexpected_keyword_argument": "unknown key",
    "missing": "is required",
    "string_pattern_mismatch": "must not hold line breaks or other control characters",
    "model_type": "should be an object",
    "dataclass_type": "should be an object",
    "dict_type": "should be an object",
    "tuple_type": "should be a list",
}


def findings(error: ValidationError) -> list[tuple[tuple[int | str, ...], str]]:
    """Return each fault's place in the data, and its cause."""
    found: list[tuple[tuple[int | str, ...], str]] = []
    for item in error.errors(include_url=False):
        place, kind = item["loc"], item["type"]
        # A list whose entries are all faulty is also reported as too short.
        if kind == "too_short" and found and found[-1][0][: len(place)] == place:
            continue
        if item["msg"].startswith("Recursion error"):  # the place is hundreds of keys long
            return [(place[:1], _TOO_DEEP)]
        cause = _CAUSES.get(kind) or item["msg"].removeprefix("Value error, ")
        cause = cause.removeprefix("Input ").replace("Tuple", "the list")
        cause = cause.replace(" after validation", "")
        if kind not in _CAUSES and not isinstance(item["input"], Mapping | list | tuple):
            cause += f" (got {reprlib.repr(item['input'])})"
        found.append((place, cause))
    return found


def explain(error: ValidationError, data: Json, origin: str) -> str:
    found = findings(error)
    lines = [
        ": ".join(part for part in (origin, _locate(place, data), cause) if part)
        for place, cause in found[:_SHOWN]
    ]
    if len(found) > _SHOWN:
        lines.append(f"... and {len(found) - _SHOWN} more")
    return "\n".join(lines)


def _is_tag(key: int | str) -> bool:
    return isinstance(key, str) and key.startswith("<") and key.endswith(">")


def _locate(place: Sequence[int | str], node: Json) -> str:
    """Return a path such as subsystems[0].components[1].age (in 'pumps' > 'P2')."""
    path, names = "", []
    for key in place:
        try:
            node = node[key]
        except (KeyError, IndexError, TypeError):
            if key != place[-1] or not isinstance(node, Mapping) or _is_tag(key):
                continue  # a label that Pydantic gives to one branch of a union
        path += f"[{key}]" if isinstance(key, int) else f".{key[:200]}"
        if isinstance(key, int) and isinstance(node, Mapping) and "name" in node:
            names.append(reprlib.repr(node["name"]))
    return path.lstrip(".") + (f" (in {' > '.join(names)})" if names else "")
