"""Which solver to use, and how. Holding this apart from the adapter keeps Pyomo unimported."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any


@dataclass(frozen=True)
class Solver:
    name: str = "highs"
    options: Mapping[str, Any] = field(default_factory=dict)
