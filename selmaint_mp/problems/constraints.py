"""A linear constraint that a user added to a reference model, as data in that model's names."""

from typing import Annotated, Literal

from pydantic import Field, StrictInt, StrictStr

from selmaint_mp.problems.fields import Data, Number, Text

MAX_CONSTRAINTS = 200  # in a proof, each is a column beside every option

Quantity = Literal["choose", "use", "loss", "subsystem_loss", "shutdown", "shutdowns"]
Coefficient = Annotated[Number, Field(ge=-1e100, le=1e100)]


class Term(Data):
    times: Coefficient
    of: Quantity
    index: tuple[StrictStr | StrictInt, ...] = ()

    @property
    def label(self) -> str:
        return f"{self.of}[{','.join(map(str, self.index))}]" if self.index else self.of

    def __str__(self) -> str:
        size = "" if abs(self.times) == 1 else f"{abs(self.times):.15g} "
        return f"{'-' if self.times < 0 else '+'} {size}{self.label}"


class Constraint(Data):
    name: Text
    terms: tuple[Term, ...]
    at_least: Coefficient | None = None
    at_most: Coefficient | None = None

    def __str__(self) -> str:
        total = " ".join(map(str, self.terms)).removeprefix("+ ") or "0"
        low = "" if self.at_least is None else f"{self.at_least:.15g} <= "
        high = "" if self.at_most is None else f" <= {self.at_most:.15g}"
        return f"{self.name}: {low}{total}{high}"
