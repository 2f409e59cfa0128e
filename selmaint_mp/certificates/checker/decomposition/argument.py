"""The argument `decomposition`: a tree that leaves the form of a claim with no solution."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from selmaint_mp.arrays import Floats
from selmaint_mp.certificates.checker.arithmetic import Unproved, multipliers
from selmaint_mp.certificates.checker.claim import Argument, Claim, Multiplier, Work
from selmaint_mp.certificates.checker.decomposition.compiler import root_of
from selmaint_mp.certificates.checker.decomposition.enumeration import Enumeration
from selmaint_mp.certificates.checker.decomposition.node import Node
from selmaint_mp.certificates.checker.effort import Effort
from selmaint_mp.clock import Clock
from selmaint_mp.problems.fields import Data, Flag, Number

MAX_STEPS = MAX_BOXES = 200_000
STEEPEST = 1e80  # multiplier, so that no sum overflows where NumPy would not report it
_WORK_PER_STEP = 10_000  # about what the least step takes

Place = Annotated[int, Field(strict=True, ge=0, le=10**9)]
Item = Annotated[int, Field(strict=True, ge=-(10**9), le=10**9)]


class Sum(Data):
    """Multipliers for some rows."""

    rows: tuple[Place, ...]
    multipliers: tuple[Annotated[Number, Field(le=STEEPEST)], ...]

    def in_full(self, node: Node) -> Floats:
        found = np.zeros(len(node.form.sides))
        if max(self.rows, default=0) >= len(found):
            raise Unproved("a multiplier is for a row that does not exist")
        found[list(self.rows)] = multipliers(self.multipliers, (len(self.rows),), "multipliers")
        return found


class Reduce(Sum):
    """Keeps what the Lagrangian bound leaves, and with `lists` makes each module one block."""

    kind: Literal["reduce"] = "reduce"
    lists: Flag = False
    boxes: int = Field(1, strict=True, ge=1, le=MAX_BOXES, description="Kept in a module's search")

    def children(self, node: Node | None, effort: Effort) -> list[Node | None]:
        if node is None:
            return [None]
        found = node.lagrangian(self.in_full(node), self.boxes, effort)
        return [node.listed(found, self.boxes, effort) if self.lists else node.reduced(found)]


class OnVariable(Data):
    """Branches into a side variable of at most `at`, and of at least `at`."""

    kind: Literal["variable"] = "variable"
    variable: Place
    at: Multiplier

    def children(self, node: Node | None, effort: Effort) -> list[Node | None]:
        if node is None:
            return [None, None]
        is_it = np.arange(len(node.lower)) == self.variable
        below = node.restricted(upper=np.where(is_it, self.at, np.inf))
        return [below, node.restricted(lower=np.where(is_it, self.at, -np.inf))]


class OnOption(Data):
    """Branches into the columns of a block that lack an option, and those that hold it."""

    kind: Literal["option"] = "option"
    block: Place
    option: Place

    def children(self, node: Node | None, effort: Effort) -> list[Node | None]:
        if node is None:
            return [None, None]
        options, elsewhere = node.columns.options, node.columns.block != self.block
        holds = options @ (np.arange(options.shape[1]) == self.option) > 0
        return [node.restricted(elsewhere | ~holds), node.restricted(elsewhere | holds)]


class Enumerate(Data):
    """A leaf. `sums[i]` come into use once i of the `items` are chosen."""

    kind: Literal["enumerate"] = "enumerate"
    items: tuple[Item, ...]
    sums: tuple[tuple[Sum, ...], ...]

    def children(self, node: Node | None, effort: Effort) -> list[Node | None]:
        if node is None:
            return []
        enumeration = Enumeration(node, self.items, effort)
        for done in range(len(self.items) + 1):
            if done:
                enumeration.advance()
            for weighted in self.sums[done] if done < len(self.sums) else ():
                enumeration.add(weighted.in_full(node))
            if not len(enumeration.states):
                return []
        raise Unproved("a plan within the limits may score less than is claimed")


class Empty(Data):
    """A leaf with no solution."""

    kind: Literal["empty"] = "empty"

    def children(self, node: Node | None, effort: Effort) -> list[Node | None]:
        if node is not None:
            raise Unproved("a plan within the limits may score less than is claimed")
        return []


Step = Reduce | OnVariable | OnOption | Enumerate | Empty


def children_of(node: Node | None, step: Step, effort: Effort) -> list[Node | None]:
    """Return nodes that together keep every solution of a node."""
    effort.spend(_WORK_PER_STEP)
    return [child and child.propagated() for child in step.children(node, effort)]


class DecompositionProof(Argument):
    """Each step is followed by the steps of its first child, and then by those of its second."""

    reads_rules = True

    kind: Literal["decomposition"] = "decomposition"
    work: Work = Field(description="Columns, boxes and states to be examined")
    whole_jobs: Flag = Field(False, description="Whether each job has one crew, or crews share it")
    steps: tuple[Annotated[Step, Field(discriminator="kind")], ...] = Field(max_length=MAX_STEPS)

    def check(self, claim: Claim, clock: Clock) -> int:
        if claim.statement is None:
            raise Unproved("this argument needs the whole problem")
        effort = Effort(self.work, clock)
        waiting = [root_of(claim.statement.rules, claim.target, self.whole_jobs, clock)]
        for number, step in enumerate(self.steps):
            if not waiting:
                raise Unproved("the tree has steps after its last leaf")
            try:
                waiting += reversed(children_of(waiting.pop(), step, effort))
            except Unproved as error:
                raise type(error)(f"at step {number} of the tree, {error}") from None
        if waiting:
            raise Unproved("a branch of the tree has no leaf")
        return effort.work
