"""Which solver to use, and how. Holding this apart from the adapter keeps Pyomo unimported."""

from collections.abc import Mapping
from dataclasses import dataclass, field

Setting = bool | int | float | str
SolverOptions = Mapping[str, Setting]


@dataclass(frozen=True)
class Solver:
    name: str = "highs"
    options: SolverOptions = field(default_factory=dict)
