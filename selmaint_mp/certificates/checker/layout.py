"""The fields of a certificate. Nothing here is believed: it only has to be well formed."""

from pydantic import Field

from selmaint_mp.certificates.checker.arguments import AnyArgument
from selmaint_mp.problems.constraints import MAX_CONSTRAINTS, Constraint, EditedModel
from selmaint_mp.problems.fields import Data, Number, Text
from selmaint_mp.untyped import Json

MAX_CASES, MAX_REFERENCES = 100, 60


class Case(Data):
    missions: int | None = Field(None, strict=True, ge=2, le=1000)
    argument: AnyArgument


class Proof(Data):
    """The claim is that no feasible plan scores `score` or less; if that is null, none exists."""

    score: Number | None
    cases: tuple[Case, ...] = Field(max_length=MAX_CASES)


class Reference(Data):
    """One of the optima that an objective of `robust` is measured from."""

    kind: Text
    scenario: Text
    plan: dict[str, Json]
    proof: Proof


class Layout(Data):
    format: int
    instance: dict[str, Json]
    constraints: tuple[Constraint, ...] = Field((), max_length=MAX_CONSTRAINTS)
    edited_model: EditedModel | None = None
    plan: dict[str, Json] | None
    variables: dict[Text, Number] = Field(default_factory=dict, description="Their values")
    objective: Number | None
    proved_bound: Number | None
    proved_gap: Number | None
    solver_bound: Number | None = Field(None, description="A solver's word, which is not checked")
    proof: Proof
    references: tuple[Reference, ...] = Field((), max_length=MAX_REFERENCES)
    versions: dict[Text, Text] = Field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def proof_to_check(self) -> Proof:
        return self.proof
