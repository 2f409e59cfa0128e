"""What all provers share: they propose arguments, and keep the best that the checker accepts."""

from collections.abc import Callable
from contextlib import suppress

from selmaint_mp.arrays import Ints
from selmaint_mp.certificates.checker.arguments import MAX_NODES, AnyArgument, Leaf, Split, Tree
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.cases import check_argument
from selmaint_mp.certificates.checker.claim import Claim
from selmaint_mp.certificates.checker.constraints import Side
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import TooLargeError
from selmaint_mp.spaces.space import Space

FAILURES = (Unproved, Stopped, TooLargeError)


class Prover:
    """Proves targets up to `goal` for one space. `plans` are good plans, feasible or not.

    A subclass need only `argue`. It is asked for the goal, and if that fails for lower targets.
    """

    def __init__(
        self, space: Space, goal: float, plans: list[Ints], sides: tuple[Side, ...] = ()
    ) -> None:
        self.space, self.goal, self.plans, self.sides = space, goal, plans, sides
        self.proved: float = 0.0
        self.argument: AnyArgument | None = None

    def claim(self, target: float) -> Claim:
        return Claim(self.space, target, sides=self.sides)

    def start(self, clock: Clock) -> None:
        """Prove whatever takes next to no time."""

    def root(self, clock: Clock) -> None:
        """Prove a bound that takes no search, such as a Lagrangian one."""

    def argue(self, claim: Claim, clock: Clock) -> AnyArgument:
        """Return an argument for the claim, which is then checked, or raise one of `FAILURES`."""
        raise Unproved("no argument is known for this problem")

    def reach(self, target: float, clock: Clock) -> bool:
        """Try to prove a target, and return whether it is proved."""
        target = min(target, self.goal)
        if target > self.proved:
            with suppress(*FAILURES):
                self.attempt(target, self.argue(self.claim(target), clock), clock)
        return self.proved >= target

    def attempt(self, target: float, argument: AnyArgument, clock: Clock) -> bool:
        """Keep an argument if it proves more than the last. Return whether the target is proved."""
        target = min(target, self.goal)
        if target > self.proved:
            with suppress(*FAILURES):
                self.keep(target, argument, clock)
        return self.proved >= target

    def keep(self, target: float, argument: AnyArgument, clock: Clock) -> None:
        """Keep an argument for a target, unless the checker raises one of `FAILURES`."""
        work = check_argument(argument, self.claim(target), clock)
        self.proved, self.argument = target, argument.needing(work)


def grow(claim: Claim, decide: Callable[[Claim], Split | Leaf], clock: Clock) -> AnyArgument:
    """Return a tree for a claim. `decide` splits a claim, proves it, or gives up by raising."""
    waiting = [claim]
    nodes: list[Split | Leaf] = []
    while waiting:
        clock.check()
        if len(nodes) == MAX_NODES:
            raise TooLargeError("the tree has too many nodes")
        part = waiting.pop()
        node = decide(part)
        nodes.append(node)
        if isinstance(node, Split):
            waiting += reversed(part.split(node.on, node.at))
    return nodes[0] if not isinstance(nodes[0], Split) else Tree(nodes=tuple(nodes))
