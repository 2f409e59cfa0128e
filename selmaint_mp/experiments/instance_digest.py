"""What a campaign knows an instance by, which stays the same as problems gain optional fields."""

from typing import Any

from pydantic import BaseModel

from selmaint_mp.problems.base import Problem

# A changed instance spells out all its fields, so the keys of release 0.1.0 hold these as nulls.
# The list is closed: every later field is left out while it is null.
_FIRST_NULLS = {
    "mission": {"min_reliability", "mission_length", "p"}
    | {f"subsystems.components.{n}" for n in ("non_maintainable", "options", "scale", "shape")},
    "multistate": {
        "min_reliability",
        "subsystems.components.actions",
        "subsystems.components.replacement",
    },
    "opportunity": {"limits.time", "min_availability", "quality", "restoration"}
    | {f"components.{n}" for n in ("failure_cost", "repair_cost", "repair_time", "restoration")},
    "horizon": {"limits.time", "max_missions", "min_reliability", "missions", "p"},
    "spares": {"decisions", "min_component_reliability", "min_reliability", "period"}
    | {"components.imperfect_cost", "components.improvement"},
    "robust": {"limits.cost", "min_reliability", "scenario", "scenarios.probability"},
}


def deciding_data(problem: Problem) -> dict[str, Any]:
    """Return the data of the instance file, less the later fields that it makes no use of."""
    data = problem.to_dict()
    _drop_unused(problem, data, "", _FIRST_NULLS.get(problem.problem, set()))
    return data


def _drop_unused(value: object, data: Any, path: str, kept: set[str]) -> None:
    if isinstance(value, tuple | list) and isinstance(data, list):
        for entry, own in zip(value, data, strict=False):
            _drop_unused(entry, own, path, kept)
    elif isinstance(value, BaseModel) and isinstance(data, dict):
        for name, field in type(value).model_fields.items():
            if data.get(name) is not None:
                _drop_unused(getattr(value, name), data[name], f"{path}{name}.", kept)
            elif field.default is None and path + name not in kept:
                data.pop(name, None)
