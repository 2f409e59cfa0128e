"""The field types that instance files are made of."""

from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from typing import Annotated, NoReturn

from pydantic import AfterValidator, BaseModel, ConfigDict, Field

from selmaint_mp.untyped import Json

LARGEST = 1e15
MAX_COMPONENTS = 200_000
MAX_OPTIONS = 1_000
MAX_RESOURCES = 100


class Data(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, defer_build=True)


class FrozenDict(dict[str, Json]):
    """Option tables are computed once, so a later edit of an instance would go unnoticed."""

    __slots__ = ()

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise TypeError("instances are immutable; use problem.updated({...}) to get a changed one")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Json]]]:
        return FrozenDict, (dict(self),)


_NO_CONTROL_CODES = r"^[^\x00-\x1f\x7f-\x9f]*$"
Name = Annotated[str, Field(strict=True, min_length=1, max_length=200, pattern=_NO_CONTROL_CODES)]
Text = Annotated[str, Field(strict=True, max_length=2000, pattern=_NO_CONTROL_CODES)]
Flag = Annotated[bool, Field(strict=True)]
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Amount = Annotated[Number, Field(ge=0, le=LARGEST)]
Positive = Annotated[Number, Field(ge=1 / LARGEST, le=LARGEST)]
Probability = Annotated[Number, Field(ge=0, le=1)]
Shape = Annotated[Number, Field(ge=0.05, le=50)]
AboveOne = Annotated[Number, Field(gt=1, le=LARGEST)]
Count = Annotated[int, Field(strict=True, ge=1)]
Use = Annotated[dict[Name, Amount], AfterValidator(FrozenDict)]
Limits = Annotated[dict[Name, Amount | None], AfterValidator(FrozenDict)]


class TimeLimit(Data):
    time: Amount | None = Field(None, description="For all maintenance together; null for no limit")


def combined(first: Mapping[str, float], second: Mapping[str, float]) -> dict[str, float]:
    return {name: first.get(name, 0.0) + second.get(name, 0.0) for name in (*first, *second)}


def require_distinct(names: Iterable[str], what: str) -> None:
    listed = list(names)
    if len(set(listed)) < len(listed):
        raise ValueError(f"duplicate {what} name {Counter(listed).most_common(1)[0][0]!r}")


def require_uses(field: str, deviation: Mapping[str, float], used: Collection[str]) -> None:
    """Refuse the deviation of a use that is not there, which is most likely a misspelling."""
    for name, amount in deviation.items():
        if amount and name not in used:
            raise ValueError(f"{field}: there is no use of {name!r} for it to deviate from")


def require_components(names: Iterable[str], at_most: int = MAX_COMPONENTS) -> None:
    listed = list(names)
    if len(listed) > at_most:
        raise ValueError(f"{len(listed):,} components are more than the limit of {at_most:,}")
    require_distinct(listed, "component")
