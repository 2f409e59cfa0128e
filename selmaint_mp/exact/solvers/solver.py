"""Which solver to use, and how. Holding this apart from the adapter keeps Pyomo unimported."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

Setting = bool | int | float | str
SolverOptions = Mapping[str, Setting]

# Pyomo's other names for a solver lead to the same driver, and so to the same checks.
_SAME_AS = {
    "appsi_highs": "highs",
    "scip_direct": "scip",
    "scip_persistent": "scip",
    "appsi_cbc": "cbc",
}
# The reductions that are the usual cause of a wrong answer, switched off.
_NO_REDUCTIONS: dict[str, SolverOptions] = {
    "highs": {"presolve": "off"},
    "scip": {
        "presolving/maxrounds": 0,
        "misc/allowstrongdualreds": False,
        "misc/allowweakdualreds": False,
    },
}


@dataclass(frozen=True)
class Solver:
    """Unless `confirms` is off, the bound of a nonconvex model needs a second run that agrees."""

    name: str = "highs"
    options: SolverOptions = field(default_factory=dict)
    confirms: bool = True

    @property
    def family(self) -> str:
        return _SAME_AS.get(self.name, self.name)

    def without_reductions(self) -> "Solver | None":
        """Return the solver for a rerun, or None if no reduction is left to switch off."""
        options = {**self.options, **_NO_REDUCTIONS.get(self.family, {})}
        return None if options == self.options else replace(self, options=options)
