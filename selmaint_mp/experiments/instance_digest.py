"""What a campaign knows an instance by, which stays the same as problems gain optional fields."""

from selmaint_mp.problems.base import Problem
from selmaint_mp.untyped import Json

# A changed instance spells out all its fields, so the keys of release 0.1.0 hold these as nulls.
# They are by the path of what holds them. The list is closed: a field at any other path is left
# out while it is null.
_FIRST_NULLS = {
    "": "decisions max_missions min_availability min_component_reliability min_reliability "
    "mission_length missions p period quality restoration scenario",
    "limits.": "cost time",
    "scenarios.": "probability",
    "components.": "failure_cost imperfect_cost improvement repair_cost repair_time restoration",
    "subsystems.components.": "actions non_maintainable options replacement scale shape",
}


def deciding_data(problem: Problem) -> dict[str, Json]:
    """Return the data of the instance file, less the later fields that it makes no use of."""
    data = problem.to_dict()
    _drop_unused(problem, data, "")
    return data


def _drop_unused(value: object, data: Json, path: str) -> None:
    if isinstance(value, tuple | list) and isinstance(data, list):
        for entry, item in zip(value, data, strict=False):
            _drop_unused(entry, item, path)
    elif isinstance(data, dict):
        for name, default in _defaults(value).items():
            if data.get(name) is not None:
                _drop_unused(getattr(value, name), data[name], f"{path}{name}.")
            elif default is None and name not in _FIRST_NULLS.get(path, "").split():
                data.pop(name, None)


def _defaults(value: object) -> dict[str, object]:
    """Return the default of each field. A mapping, such as a use by resource, has no fields."""
    kind = type(value)  # a model, or one of Pydantic's dataclasses
    fields = getattr(kind, "model_fields", None) or getattr(kind, "__pydantic_fields__", {})
    return {name: field.default for name, field in fields.items()}
