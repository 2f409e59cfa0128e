"""The field `load_sharing` of a subsystem, its limits, and its column in a table."""

import math
from collections.abc import Mapping, Sequence, Sized
from typing import Annotated, Protocol

from pydantic import Field

from selmaint_mp.problems.fields import Number
from selmaint_mp.problems.table_form import Column

# The work grows with the patterns times the sets of components that may be working.
MAX_COMPONENTS = 8
MAX_PATTERNS = 20_000
MAX_ALL_PATTERNS = 2_000_000  # of all subsystems at all lengths, which take about half a minute

Exponent = Annotated[Number, Field(ge=0, le=5)]

COLUMN = Column(
    "load_sharing",
    otherwise="none",
    often_blank=True,
    meaning="the exponent by which the survivors' hazard rises as others fail",
)


class Component(Protocol):
    name: str

    @property
    def options(self) -> Sized | None: ...


class Subsystem(Protocol):
    """A k-out-of-n subsystem that has the field."""

    name: str
    k: int
    load_sharing: float | None

    @property
    def components(self) -> Sequence[Component]: ...


def shares_load(subsystem: Subsystem) -> bool:
    """Whether the field has an effect. It has none if the first failure is the subsystem's too."""
    return bool(subsystem.load_sharing) and subsystem.k < len(subsystem.components)


def check_load_sharing(
    subsystems: Sequence[Subsystem], actions: Mapping[str, Sized], lengths: int
) -> None:
    """Refuse subsystems whose shared load cannot be worked out."""
    total = 0
    for subsystem in subsystems:
        place, components = f"load_sharing (in {subsystem.name!r})", subsystem.components
        for component in components:
            if component.options:
                raise ValueError(
                    f"{place}: needs each component's life, but {component.name!r} gives its "
                    "options outright"
                )
        patterns = math.prod(len(actions[component.name]) for component in components)
        if len(components) > MAX_COMPONENTS or patterns > MAX_PATTERNS:
            raise ValueError(
                f"{place}: takes at most {MAX_COMPONENTS} components and {MAX_PATTERNS:,} "
                f"combinations of their actions, not {len(components):,} and {patterns:,}"
            )
        total += patterns * lengths
    if total > MAX_ALL_PATTERNS:
        raise ValueError(
            f"load_sharing: its subsystems have {total:,} combinations of actions and mission "
            f"lengths, which are more than the limit of {MAX_ALL_PATTERNS:,}"
        )


def load_sharing_remarks(subsystems: Sequence[Subsystem]) -> list[str]:
    remark = (
        "A component's own reliability leaves out load sharing, which its subsystem's includes."
    )
    return [remark] * any(map(shares_load, subsystems))
