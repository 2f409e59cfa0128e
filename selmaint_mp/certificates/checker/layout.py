"""The fields of a certificate. Nothing here is believed: it only has to be well formed."""

from typing import Annotated, Any, Literal

from pydantic import Field

from selmaint_mp.problems.fields import Data, Number, Text

MAX_WORK = 2_000_000_000
MAX_WIDTH = 20_000

Multiplier = Annotated[Number, Field(ge=-1e200, le=1e200)]
Numbers = tuple[Multiplier, ...]


class PatternProof(Data):
    kind: Literal["patterns"]
    work: int = Field(strict=True, ge=0, le=MAX_WORK, description="Combinations to be examined")
    prices: tuple[Numbers, ...] = Field(min_length=1, max_length=200)
    floors: Numbers = Field(description="By block: no pattern weighs less at the first prices")
    slopes: tuple[Numbers, ...] = Field((), description="By block: of tangents to its losses")


class PathProof(Data):
    kind: Literal["paths"]
    width: int = Field(strict=True, ge=1, le=MAX_WIDTH, description="States kept in a period")
    prices: Numbers


Argument = Annotated[PatternProof | PathProof, Field(discriminator="kind")]


class Case(Data):
    missions: int | None = Field(None, strict=True, ge=2, le=1000)
    argument: Argument


class Proof(Data):
    """The claim is that no feasible plan scores `score` or less; if that is null, none exists."""

    score: Annotated[Number, Field(ge=0)] | None
    cases: tuple[Case, ...] = Field(max_length=100)


class Reference(Data):
    """One of the optima that an objective of `robust` is measured from."""

    kind: Text
    scenario: Text
    plan: dict[str, Any]
    proof: Proof


class Layout(Data):
    format: int
    instance: dict[str, Any]
    plan: dict[str, Any] | None
    objective: Number | None
    proved_bound: Number | None
    proved_gap: Number | None
    solver_bound: Number | None = Field(None, description="A solver's word, which is not checked")
    proof: Proof
    references: tuple[Reference, ...] = Field((), max_length=60)
    versions: dict[Text, Text] = Field(default_factory=dict)
    notes: tuple[str, ...] = ()
