"""Checks a claim about a mean of reliabilities, or about limits that hold with a confidence.

Within the claim's ranges for each level's loss and each variance, a straight line lies below each
curve. Every plan that the claim is about therefore meets some linear rows, and `patterns` shows
that no plan does. Narrower ranges give closer lines, so a tree of splits reaches any true claim.
"""

import math
from dataclasses import replace
from typing import Literal

import numpy as np
from pydantic import Field

from selmaint_mp.arrays import Floats, most
from selmaint_mp.certificates.checker.arithmetic import Unproved, down, up
from selmaint_mp.certificates.checker.claim import Argument, Claim
from selmaint_mp.certificates.checker.format2.ranges import Range, range_of
from selmaint_mp.certificates.checker.patterns import PatternProof
from selmaint_mp.certificates.checker.question import Question, Row
from selmaint_mp.clock import Clock
from selmaint_mp.features.chance.term import ChanceConstraints
from selmaint_mp.features.crews.term import Workloads
from selmaint_mp.features.setups.term import FixedCharges
from selmaint_mp.spaces.coupled import Coupled, table_of
from selmaint_mp.spaces.space import DEAD
from selmaint_mp.spaces.table import Table

_ROUNDING = 1e-12  # the share that covers a few operations and functions, the evaluator's too
_OUT_OF_REACH = 30.0  # a loss this far above a range's start leaves a row nothing to say

Ends = Literal["none", "upper", "both"]
"""With "upper", the upper ends and the limits on use must rule out every plan by themselves."""


class ChordProof(Argument):
    kind: Literal["chords"] = "chords"
    ends: Ends = Field(description="Which ends of the ranges are rows too")
    patterns: PatternProof

    def check(self, claim: Claim, clock: Clock) -> int:
        return self.patterns.refute(chord_question(claim, self.ends), clock)


def level_decision(level: int) -> str:
    """The sum of the blocks' losses at a level, where none counts as more than `DEAD`."""
    return f"loss at level {level + 1}"


def variance_decision(resource: int) -> str:
    """The sum of the variances of the options' use of a resource."""
    return f"variance of resource {resource + 1}"


def _loss_ranges(claim: Claim, table: Table) -> list[Range]:
    levels = range(0 if table.mixture is None else len(table.mixture))
    return [range_of(claim, level_decision(d), 0, DEAD * len(table.blocks)) for d in levels]


def _variance_range(claim: Claim, table: Table, term: ChanceConstraints, j: int) -> Range:
    largest = up(math.fsum(most(term.variances[:, j], table.start)))
    return range_of(claim, variance_decision(int(term.resources[j])), 0, largest)


def _mean_row(table: Table, mixture: Floats, ranges: list[Range], cap: float) -> list[Row]:
    """A mean loss within the cap has Σ p·(exp(cap − L) − 1) ≥ 0, and chords lie above exp."""
    low, high = np.array(ranges).T
    if not cap - low.min() <= _OUT_OF_REACH:
        return []
    room, width = up(cap * (1 + _ROUNDING) - low), np.maximum(up(high - low), 1e-200)
    slopes = mixture * np.exp(room) * -np.expm1(-width) / width * (1 - _ROUNDING)
    terms = np.concatenate((mixture * np.expm1(room), slopes * low))
    limit = math.fsum(terms) + _ROUNDING * math.fsum(np.abs(terms))
    return [Row(limit, losses=np.tile(slopes, (len(table.blocks), 1)))]


def _reserve_row(table: Table, term: ChanceConstraints, j: int, span: Range) -> Row:
    """A root lies above its chord and below its tangent. The quantile's sign says which serves."""
    resource, z, limit_variance = term.resources[j], term.quantiles[j], term.limit_variances[j]
    low, high = (math.sqrt(end + limit_variance) for end in span)
    slope = 1 / (low + high) if high else 0.0
    at_zero = (
        slope * (low * high + limit_variance)
        if z > 0
        else slope * limit_variance + (low + high) / 4
    )
    per_option = z * slope * term.variances[:, j]
    options = down(table.use[:, resource] + per_option - _ROUNDING * np.abs(per_option))
    cap = table.caps[resource]
    return Row(float(cap - z * at_zero + _ROUNDING * (cap + abs(z) * high)), options)


def _between(span: Range, ends: Ends, options: Floats | None, losses: Floats | None) -> list[Row]:
    rows = [] if ends == "none" else [Row(span[1], options, losses)]
    if ends == "both" and span[0] > 0:
        opposite = (None if amounts is None else -amounts for amounts in (options, losses))
        rows.append(Row(-span[0], *opposite))
    return rows


def _reserve_rows(
    claim: Claim, table: Table, term: ChanceConstraints, ends: Ends
) -> list[Row] | None:
    rows = []
    for j in np.flatnonzero(np.isfinite(table.caps[term.resources])).tolist():
        span = _variance_range(claim, table, term, j)
        if span[0] > span[1]:
            return None
        rows += _between(span, ends, term.variances[:, j], None)
        rows.append(_reserve_row(table, term, j, span))
    return rows


def chord_question(claim: Claim, ends: Ends) -> Question | None:
    """Return the question whose answer "no" proves a claim, or None if a range is empty.

    Use terms other than reserves only add to the uses and the limits, so they are left out.
    """
    space = claim.space
    if type(space) not in (Table, Coupled):
        raise Unproved("chords prove nothing about this problem")
    terms = space.terms if isinstance(space, Coupled) else ()
    if any(type(term) not in (FixedCharges, ChanceConstraints, Workloads) for term in terms):
        raise Unproved("chords do not know one of the use terms")
    table, target = table_of(space), claim.target
    term = space.term(ChanceConstraints) if isinstance(space, Coupled) else None
    rows = _reserve_rows(claim, table, term, ends) if term else []
    ranges = _loss_ranges(claim, table)
    if rows is None or any(low > high for low, high in ranges):
        return None
    rows = [*(Row(side.cap, side.options, side.parts) for side in claim.sides), *rows]
    caps = term.caps_on_means(table.caps) if term else table.caps
    if table.mixture is None:
        return Question(replace(table, caps=caps), target, rows)

    for span, level in zip(ranges, np.eye(len(ranges)), strict=True):
        if span[1] < DEAD * len(table.blocks) or (ends == "both" and span[0]):
            rows += _between(span, ends, None, np.tile(level, (len(table.blocks), 1)))
    largest_loss = float(caps[-1])
    if ends == "upper":
        largest_loss = target = math.inf
    elif table.objective == table.resources:
        largest_loss, target = min(largest_loss, up(target - table.offset)), math.inf
    rows += _mean_row(table, table.mixture, ranges, largest_loss)
    caps = np.append(caps[:-1], np.full(len(ranges), np.inf))
    return Question(replace(table, caps=caps, mixture=None), target, rows)
