"""The field `setups` of a single break."""

from __future__ import annotations

from pydantic import Field

from selmaint_mp.problems.fields import (
    Data,
    Name,
    Use,
)

MAX_SETUPS = 5_000


class Setup(Data):
    name: Name
    components: tuple[Name, ...] = Field(min_length=1)
    use: Use = Field(min_length=1, description="Due once if any of the components gets an action")
