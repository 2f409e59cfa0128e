"""The arguments and the fields of formats 1 and 2, with their rule for branching."""

from typing import Annotated, Literal

from pydantic import Field

from selmaint_mp.certificates.checker import layout
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.claim import MAX_WORK, Argument, Claim, Multiplier, Numbers
from selmaint_mp.certificates.checker.format2.chords import ChordProof
from selmaint_mp.certificates.checker.format2.crew_prices import CrewPriceProof
from selmaint_mp.certificates.checker.format2.crews import MAX_SUMS, Part, WeightedSum
from selmaint_mp.certificates.checker.format2.listed_networks import ListedNetworksProof
from selmaint_mp.certificates.checker.format2.ranges import split
from selmaint_mp.certificates.checker.networks import DiagramProof
from selmaint_mp.certificates.checker.paths import PathProof
from selmaint_mp.certificates.checker.patterns import PatternProof
from selmaint_mp.certificates.checker.shutdowns import ShutdownProof
from selmaint_mp.clock import Clock
from selmaint_mp.problems.fields import Data, Text

MAX_NODES = 200_000


class CrewProof(Argument):
    """Crews and set-ups become further resources of a table, which has an argument of its own."""

    kind: Literal["crews"] = "crews"
    grains: Numbers = Field(description="By crew: the unit in which its time is counted")
    sums: tuple[WeightedSum, ...] = Field(max_length=MAX_SUMS)
    table: "AnyArgument | None" = Field(description="None if plainly no plan is left")

    def check(self, claim: Claim, clock: Clock) -> int:
        relaxed = Part(claim).relaxed(self.sums, self.grains, clock)
        if relaxed is None:
            return 0
        if self.table is None:
            raise Unproved("plans are left, and there is no argument about them")
        return self.table.check(Claim(relaxed, claim.target), clock)


# fmt: off
Leaf = (
    PatternProof
    | PathProof
    | ShutdownProof
    | DiagramProof
    | ListedNetworksProof
    | ChordProof
    | CrewProof
    | CrewPriceProof
)
# fmt: on


class Split(Data):
    """Parts the plans into those where the decision `on` is at most `at`, and at least `at`."""

    kind: Literal["split"] = "split"
    on: Text
    at: Multiplier


class Tree(Argument):
    """Each split is followed by the nodes for its lower part, and then by those for its upper.

    Every plan is in one part or the other, so the claim holds if it does at each leaf.
    """

    kind: Literal["tree"] = "tree"
    nodes: tuple[Annotated[Split | Leaf, Field(discriminator="kind")], ...] = Field(
        max_length=MAX_NODES
    )

    def check(self, claim: Claim, clock: Clock) -> int:
        waiting, work = [claim], 0
        for number, node in enumerate(self.nodes):
            clock.check()
            if not waiting:
                raise Unproved("the tree has nodes after its last leaf")
            part = waiting.pop()
            if isinstance(node, Split):
                waiting += reversed(split(part, node.on, node.at))
                continue
            try:
                work += node.check(part, clock)
            except Unproved as error:
                raise Unproved(f"at node {number} of the tree, {error}") from None
        if waiting:
            raise Unproved("a branch of the tree has no leaf")
        return work


AnyArgument = Annotated[Tree | Leaf, Field(discriminator="kind")]


class Case(layout.Case):
    argument: AnyArgument  # type: ignore[assignment]


class Proof(layout.Proof):
    cases: tuple[Case, ...] = Field(max_length=layout.MAX_CASES)


class Reference(layout.Reference):
    proof: Proof


class Layout(layout.Layout):
    edited_model: None = None
    proof: Proof
    references: tuple[Reference, ...] = Field((), max_length=layout.MAX_REFERENCES)

    @property
    def proof_to_check(self) -> layout.Proof:
        """The work that format 1 states is for another order of checking, so it sets no limit."""
        if self.format > 1:
            return self.proof
        cases = [
            Case(missions=case.missions, argument=case.argument.needing(MAX_WORK))
            for case in self.proof.cases
        ]
        return Proof(score=self.proof.score, cases=tuple(cases))
