"""The field `crews` of a single break."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence

from pydantic import Field

from selmaint_mp.errors import choices as hint
from selmaint_mp.features.setups.fields import Setup
from selmaint_mp.problems.fields import (
    Amount,
    Data,
    FrozenDict,
    Name,
    Positive,
    Use,
    require_distinct,
)

TIME = "time"
"""The resource whose use makes an action a job for a crew."""

MAX_CREWS = 200
MAX_CHOICES = 5_000_000  # options times crews, which take about 1 GB with their names

ActionNames = Mapping[str, Sequence[str]]


class Crew(Data):
    name: Name
    time: Amount | None = Field(None, description="The most that it may work; null for no limit")
    pace: Positive = Field(1.0, description="An action takes it this many times the action's time")
    hire: Use = Field(default_factory=FrozenDict, description="Due once if it works")
    rate: Use = Field(default_factory=FrozenDict, description="Due for each unit of its time")
    components: tuple[Name, ...] | None = Field(
        None, description="Those that it may serve; by default all"
    )


def check_members(field: str, groups: Sequence[Crew | Setup], known: Collection[str]) -> None:
    """Refuse a name that is given twice, and a component that does not exist."""
    try:
        require_distinct((group.name for group in groups), field.removesuffix("s"))
    except ValueError as error:
        raise ValueError(f"{field}: {error}") from None
    for k, group in enumerate(groups):
        place = f"{field}[{k}].components (in {group.name!r})"
        for name in group.components or ():
            if name not in known:
                raise ValueError(f"{place}: no component {name!r}; {hint(name, known)}")
        try:
            require_distinct(group.components or (), "component")
        except ValueError as error:
            raise ValueError(f"{place}: {error}") from None
