"""Straight lines below the curved terms of a robust objective.

A term is convex from its ideal up to a bend, and concave beyond it. A term in the cost has no
bend. So a total is split into a convex part, held by tangents, and segments past the bend, held
by secants. Binaries see to it that the segments fill in order.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from pyomo.core import Binary, Param, Set, Var

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models.pieces import Model, Row, definition, true_values
from selmaint_mp.models.schedules.guide import Guide
from selmaint_mp.models.schedules.refining import Approximation
from selmaint_mp.models.schedules.terms import Index, terms_of, total, totals
from selmaint_mp.problems.robust.problem import Robust
from selmaint_mp.spaces.criterion import Term
from selmaint_mp.spaces.scenarios import Scenarios

_TANGENTS = 60
_SECANTS = 12
_FLAT = 30.0  # this far past the bend, the reliability that is left is lost in rounding
_APART = 1e-7  # the least distance between two points, as a share of them


@dataclass(frozen=True)
class Envelope:
    term: Term
    touching: Floats  # the totals that have a tangent
    ends: Floats  # of the convex part, and then of each segment

    @classmethod
    def build(cls, term: Term, useful: float, most: float) -> Self:
        """Place the lines up to the total `useful`, and cover every total up to `most`."""
        useful, most = max(useful, term.origin), max(most, term.origin)
        bend = min(most, term.origin + math.log(term.power)) if term.saturates else most
        count = 1 if term.power == 1 else _TANGENTS
        touching = np.linspace(term.origin, min(bend, useful), count)
        past = bend + np.geomspace(1e-3, 1, _SECANTS) * min(useful - bend, _FLAT)
        ends = [bend, *past[(past > bend) & (past < most * (1 - _APART))], most]
        return cls(term, np.unique(touching), np.unique(ends))

    def exact_at(self, amount: float) -> Self:
        known = np.append(self.touching, self.ends[1:])
        inside = self.term.origin < amount < self.ends[-1]
        if not inside or np.isclose(known, amount, rtol=_APART, atol=0).any():
            return self
        if amount > self.ends[0]:
            return replace(self, touching=self.to_the_bend, ends=np.union1d(self.ends, amount))
        if self.term.power == 1:
            return self
        return replace(self, touching=np.union1d(self.touching, amount))

    @property
    def to_the_bend(self) -> Floats:
        return np.union1d(self.touching, self.ends[0])


@dataclass(frozen=True, eq=False)
class Envelopes(Approximation):
    space: Scenarios
    of: dict[Index, Envelope]

    @classmethod
    def build(cls, problem: Robust, guide: Guide) -> Self:
        space, criterion = problem.space, problem.space.criterion
        # Twice a good plan's level leaves room on both sides of the optimum.
        useful = criterion.highest(criterion.level_of(2 * guide.score), space.most)
        unlimited = space.dynamics.most() + space.periods * space.shutdown
        most = useful if guide.prune else unlimited
        envelopes = {
            index: Envelope.build(term, useful[term.total], most[term.total])
            for index, term in terms_of(problem).items()
        }
        built = cls(space, envelopes)
        return built if guide.plan is None else built.exact_at(guide.plan) or built

    def exact_at(self, plan: Ints) -> Self | None:
        amounts = self.space.quantities(plan)
        finer = {
            index: envelope.exact_at(amounts[envelope.term.total])
            for index, envelope in self.of.items()
        }
        same = all(finer[index] is envelope for index, envelope in self.of.items())
        return None if same else replace(self, of=finer)

    def filled(self, plans: Ints) -> Floats:
        """Return how full each segment is at each plan."""
        amounts = totals(self.space, plans)
        shares = [
            (amounts[:, [envelope.term.total]] - envelope.ends[:-1]) / np.diff(envelope.ends)
            for envelope in self.of.values()
        ]
        return np.clip(np.hstack(shares), 0, 1)

    def convex_parts(self, plans: Ints) -> Floats:
        amounts = totals(self.space, plans)
        parts = [
            np.clip(amounts[:, envelope.term.total], envelope.term.origin, envelope.ends[0])
            - envelope.term.origin
            for envelope in self.of.values()
        ]
        return np.column_stack(parts)


@definition(
    segments=r"(g, s, m) \in M",
    width=r"\Delta_{gsm}",
    convex_part=r"e_{gs} \in [0, \bar e_{gs}]",
    fill=r"\lambda_{gsm}",
    reached=r"b_{gsm}",
    split=r"\mathrm{total}_{gs} \le o_{gs} + e_{gs} + \sum_{m} \Delta_{gsm}\, \lambda_{gsm}"
    r" \quad \forall (g, s) \in G",
    fill_if_reached=r"\lambda_{gsm} \le b_{gsm} \quad \forall (g, s, m) \in M",
    reach_in_order=r"b_{gsm} \le \lambda_{gs,m-1}, \quad \bar e_{gs}\, b_{gs1} \le e_{gs}"
    r" \quad \forall (g, s, m) \in M",
)
def segments(model: Model, envelopes: Envelopes) -> None:
    """Split what a cost or a loss is above its ideal into the convex part and the segments."""
    widths = {
        (*index, m): width
        for index, envelope in envelopes.of.items()
        for m, width in enumerate(np.diff(envelope.ends).tolist(), start=1)
    }
    model.segments = Set(initialize=list(widths), dimen=3, doc="Where a term is concave")
    model.width = Param(model.segments, initialize=widths, doc="The width of a segment")
    model.convex_part = Var(
        model.terms,
        bounds={
            index: (0, envelope.ends[0] - envelope.term.origin)
            for index, envelope in envelopes.of.items()
        },
        doc="The cost or loss above the ideal, up to its bound at the term's bend",
    )
    model.fill = Var(model.segments, bounds=(0, 1), doc="The share of a segment that is filled")
    model.reached = Var(model.segments, domain=Binary, doc="1 if the total reaches the segment")
    true_values(model.convex_part, envelopes.convex_parts)
    true_values(model.fill, envelopes.filled)
    true_values(model.reached, lambda plans: np.ceil(envelopes.filled(plans)))

    @model.Constraint(model.terms, doc="The parts cover the scenario's cost or loss")
    def split(model: Model, measure: str, s: str) -> Row:
        beyond = sum(model.width[m] * model.fill[m] for m in widths if m[:2] == (measure, s))
        covered = model.ideal[measure, s] + model.convex_part[measure, s] + beyond
        return total(model, measure, s) <= covered

    @model.Constraint(model.segments, doc="Only a segment that is reached is filled")
    def fill_if_reached(model: Model, measure: str, s: str, m: int) -> Row:
        return model.fill[measure, s, m] <= model.reached[measure, s, m]

    @model.Constraint(model.segments, doc="A segment is reached once what comes before is full")
    def reach_in_order(model: Model, measure: str, s: str, m: int) -> Row:
        if m > 1:
            return model.reached[measure, s, m] <= model.fill[measure, s, m - 1]
        part = model.convex_part[measure, s]
        return part.ub * model.reached[measure, s, m] <= part


@definition(
    rise=r"\rho_{gsm}",
    touching=r"(g, s, \hat e) \in E",
    above_lines=r"\varphi_{gs} \ge \psi_{gs}(\hat e) + \psi'_{gs}(\hat e)\, (e_{gs} - \hat e)"
    r" + \sum_{m} \rho_{gsm}\, \lambda_{gsm} \quad \forall (g, s, \hat e) \in E",
)
def lines_below(model: Model, envelopes: Envelopes) -> None:
    """Hold each term by a tangent on its convex part, plus the secants of the segments."""
    rises = {
        (*index, m): rise
        for index, envelope in envelopes.of.items()
        for m, rise in enumerate(np.diff(envelope.term(envelope.ends)).tolist(), start=1)
    }
    points = [
        (*index, point - envelope.term.origin)
        for index, envelope in envelopes.of.items()
        for point in envelope.touching.tolist()
    ]
    model.rise = Param(model.segments, initialize=rises, doc="What a term gains over a segment")
    model.touching = Set(
        initialize=points, dimen=3, doc="Where a term's curve has a tangent; solving adds more"
    )

    @model.Constraint(
        model.touching, doc="A term is above each tangent to its curve ψ, and then each secant"
    )
    def above_lines(model: Model, measure: str, s: str, point: float) -> Row:
        curve = envelopes.of[measure, s].term
        at = np.array(curve.origin + point)
        tangent = float(curve(at)) + float(curve.slope(at)) * (
            model.convex_part[measure, s] - point
        )
        beyond = sum(model.rise[m] * model.fill[m] for m in rises if m[:2] == (measure, s))
        return model.term[measure, s] >= tangent + beyond
