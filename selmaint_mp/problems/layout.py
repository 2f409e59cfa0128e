"""How a system's components are joined, for drawing it."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from selmaint_mp.features.structure.fields import StructureField


@dataclass(frozen=True)
class Unit:
    """A subsystem, which works while `k` of its components do. A lone component has no name."""

    name: str
    components: Sequence[str]
    k: int = 1


@dataclass(frozen=True)
class Layout:
    units: Sequence[Unit]
    failed: Collection[str] = ()  # the components that are down when the break begins
    structure: StructureField | None = None  # None has the units in series
