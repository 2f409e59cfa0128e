"""The linear edits of a reference model, as data in that model's names."""

from typing import Annotated, Literal

from pydantic import Field, StrictInt, StrictStr

from selmaint_mp.problems.fields import Data, Flag, Number, Text

MAX_CONSTRAINTS = 100_000
MAX_VARIABLES = 100_000

Quantity = Literal[
    "choose",
    "use",
    "loss",
    "subsystem_loss",
    "assign",
    "crew_load",
    "due",
    "deviation",
    "assign_mission",
    "stays",
    "empty_places",
    "extra_systems",
    "mission_loss",
    "hazard",
    "network_loss",
    "first_loss",
    "shutdown",
    "shutdowns",
]
Coefficient = Annotated[Number, Field(ge=-1e100, le=1e100)]


class Term(Data):
    """A multiple of one of the model's quantities, or of the user's variable named by `index`."""

    times: Coefficient
    of: Quantity | Literal["variable"]
    index: tuple[StrictStr | StrictInt, ...] = ()

    @property
    def label(self) -> str:
        index = ",".join(map(str, self.index))
        if self.of == "variable":
            return index
        return f"{self.of}[{index}]" if self.index else self.of

    def __str__(self) -> str:
        size = "" if abs(self.times) == 1 else f"{abs(self.times):.15g} "
        return f"{'-' if self.times < 0 else '+'} {size}{self.label}"


def _sum(terms: tuple[Term, ...]) -> str:
    return " ".join(map(str, terms)).removeprefix("+ ") or "0"


def _between(low: float | None, middle: str, high: float | None) -> str:
    before = "" if low is None else f"{low:.15g} <= "
    return before + middle + ("" if high is None else f" <= {high:.15g}")


class Constraint(Data):
    name: Text
    terms: tuple[Term, ...]
    at_least: Coefficient | None = None
    at_most: Coefficient | None = None

    def __str__(self) -> str:
        return f"{self.name}: {_between(self.at_least, _sum(self.terms), self.at_most)}"


class Rule(Constraint):
    when: Text | None = Field(None, description="It holds only while this binary variable is 1")

    def __str__(self) -> str:
        return super().__str__() + ("" if self.when is None else f", if {self.when} = 1")


class Variable(Data):
    name: Text
    at_least: Coefficient | None = None
    at_most: Coefficient | None = None
    integer: Flag = False

    def __str__(self) -> str:
        kind = "integer" if self.integer else "continuous"
        return f"{kind} variable: {_between(self.at_least, self.name, self.at_most)}"


class Objective(Data):
    name: Text
    maximised: Flag = False
    terms: tuple[Term, ...]
    constant: Coefficient = 0.0

    def __str__(self) -> str:
        constant = f" {'-' if self.constant < 0 else '+'} {abs(self.constant):.15g}"
        total = _sum(self.terms) + (constant if self.constant else "")
        return f"{'maximise' if self.maximised else 'minimise'} {self.name}: {total}"


class EditedModel(Data):
    """A whole model. Its rules take the place of every limit and floor of the instance."""

    objective: Objective | None = Field(None, description="None keeps that of the instance")
    variables: tuple[Variable, ...] = Field((), max_length=MAX_VARIABLES)
    rules: tuple[Rule, ...] = Field((), max_length=MAX_CONSTRAINTS)

    def lines(self) -> list[str]:
        """Return the model as a reader is shown it."""
        objective = self.objective or "the objective is that of the instance"
        return [str(part) for part in (objective, *self.variables, *self.rules)]
