"""The ranges of a claim. Each belongs to a *decision*, a name for a number that each plan has.

An argument may disregard any range, since it then proves more than it is asked.
"""

import math
from dataclasses import replace

from selmaint_mp.certificates.checker.claim import Claim

Range = tuple[float, float]


def range_of(claim: Claim, decision: str, low: float = -math.inf, high: float = math.inf) -> Range:
    """Return the range, ends included, of a decision that is known to lie in [low, high]."""
    least, most = claim.ranges.get(decision, (low, high))
    return max(low, least), min(high, most)


def fixed(claim: Claim, decision: str) -> bool | None:
    """Return the value of a decision that is 1 or 0, or None while it may be either."""
    low, high = range_of(claim, decision)
    return True if low > 0 else False if high < 1 else None


def split(claim: Claim, decision: str, at: float) -> list[Claim]:
    """Return the claims for the plans where a decision is at most, and at least, a value."""
    halves = range_of(claim, decision, high=at), range_of(claim, decision, low=at)
    return [replace(claim, ranges={**claim.ranges, decision: half}) for half in halves]
