"""What all provers share: they propose arguments, and keep the best that the checker accepts."""

from collections.abc import Iterator
from contextlib import suppress

from selmaint_mp.arrays import Ints
from selmaint_mp.certificates.checker.arguments import AnyArgument
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.cases import check_argument
from selmaint_mp.certificates.checker.claim import Claim
from selmaint_mp.certificates.checker.statement import Statement
from selmaint_mp.clock import Clock, Stopped
from selmaint_mp.errors import TooLargeError

FAILURES = (Unproved, Stopped, TooLargeError)

_SHARES = (0.02, 0.05, 0.1, 0.17, 0.25, 0.35, 0.45, 0.55, 0.65, 0.75, 0.85, 0.93)


class Prover:
    """Proves targets up to `goal` for one statement. `plans` are good plans, feasible or not.

    A subclass need only `argue`. It is asked for the goal, and if that fails for lower targets.
    """

    def __init__(self, statement: Statement, goal: float, plans: list[Ints]) -> None:
        self.statement, self.space = statement, statement.problem.space
        self.goal, self.plans = goal, plans
        self.proved: float = statement.least_score
        self.argument: AnyArgument | None = None

    def claim(self, target: float) -> Claim:
        return Claim.about(self.statement, target)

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

    def lower_targets(self, proved: float) -> Iterator[float]:
        """Yield rising targets between what is proved and the goal."""
        return (proved + share * (self.goal - proved) for share in _SHARES)
