"""Secant underestimators: a concave curve is held from below by its chords between some points.

A binary picks the chord, so the model is a relaxation that is exact at the points. Each plan that
a solve meets adds its own points, until the best plan is no longer understated.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from pyomo.core import Binary, Constraint, Param, Set, Var

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models.pieces import Model, Piece, Term, definition, linear, true_values
from selmaint_mp.models.schedules.refining import Approximation, refined

_AROUND = np.array([1, 0.5, 2, 0.9, 1.1, 0.98, 1.02, 0.996, 1.004])  # times a good plan's value
_SAME = 1e-7  # points closer than this share are one, since a solver could not tell them apart


@dataclass(frozen=True)
class Curve:
    """A variable that is a rising, concave `function` of a term."""

    name: str
    function: Callable[[Floats], Floats]
    terms: Callable[[Model], tuple[Term, Term]]  # the argument, and the variable
    argument: Callable[[Ints], Floats]  # at each of some plans
    points: Floats  # in order, from the least that the argument can be to the most

    def through(self, points: Floats) -> Curve:
        kept = self.points
        for point in points.tolist():
            if kept[0] < point < kept[-1] and np.abs(kept - point).min() > _SAME * point:
                kept = np.sort(np.append(kept, point))
        return replace(self, points=kept)

    def shares(self, plans: Ints) -> tuple[Floats, Floats]:
        """Return a 1 for the chord of each plan, and how far along it the plan is."""
        values, starts = self.argument(plans), self.points[:-1]
        on = np.eye(len(starts))[np.maximum(np.searchsorted(starts, values, "right") - 1, 0)]
        return on, on * np.clip(values[:, None] - starts, 0, np.diff(self.points))


@dataclass(frozen=True)
class Curves(Approximation):
    curves: Sequence[Curve]

    def exact_at(self, plan: Ints) -> Curves | None:
        finer = [curve.through(curve.argument(plan[None])) for curve in self.curves]
        pairs = zip(finer, self.curves, strict=True)
        return Curves(finer) if any(len(a.points) > len(b.points) for a, b in pairs) else None


@definition(
    chords=r"(c, k) \in C",
    chord_start=r"t_{ck}",
    on_chord=r"\kappa_{ck}",
    along_chord=r"\tau_{ck}",
    one_chord=r"\sum_k \kappa_{ck} = 1 \quad \forall c",
    within_chord=r"\tau_{ck} \le (t_{c,k+1} - t_{ck})\, \kappa_{ck} \quad \forall (c, k) \in C",
    chord_argument=r"A_c = \sum_k (t_{ck}\, \kappa_{ck} + \tau_{ck}) \quad \forall c",
    above_chord=r"B_c \ge \sum_k \Bigl(f_c(t_{ck})\, \kappa_{ck}"
    r" + \frac{f_c(t_{c,k+1}) - f_c(t_{ck})}{t_{c,k+1} - t_{ck}}\, \tau_{ck}\Bigr) \quad \forall c",
)
def _secants(model: Model, data: Curves) -> None:
    """Hold each variable B = f(A) above the chord of f on which its argument A lies."""
    curves = {curve.name: curve for curve in data.curves}
    index = {c: [(c, k) for k in range(1, len(curve.points))] for c, curve in curves.items()}
    model.chords = Set(
        initialize=[key for keys in index.values() for key in keys],
        dimen=2,
        doc="Each concave curve with each of its secants",
    )
    model.chord_start = Param(
        model.chords,
        initialize=lambda _, c, k: float(curves[c].points[k - 1]),
        doc="Where the secant starts",
    )
    model.on_chord = Var(model.chords, domain=Binary, doc="1 if the argument lies on the secant")
    model.along_chord = Var(
        model.chords,
        bounds=lambda _, c, k: (0, float(np.diff(curves[c].points)[k - 1])),
        doc="How far the argument is past the start of the secant, if it lies on it",
    )
    model.one_chord = Constraint(list(curves), doc="The argument lies on one secant")
    model.within_chord = Constraint(
        model.chords,
        rule=lambda m, *key: m.along_chord[key] <= m.along_chord[key].ub * m.on_chord[key],
        doc="It goes no further than the end of that secant",
    )
    model.chord_argument = Constraint(list(curves), doc="The point on it is the argument")
    model.above_chord = Constraint(list(curves), doc="A concave curve lies above its secants")
    for c, curve in curves.items():
        on, along = ([var[key] for key in index[c]] for var in (model.on_chord, model.along_chord))
        (argument, variable), heights = curve.terms(model), curve.function(curve.points)
        slopes = np.diff(heights) / np.diff(curve.points)
        model.one_chord[c] = sum(on) == 1
        model.chord_argument[c] = argument == linear(curve.points[:-1], on) + sum(along)
        model.above_chord[c] = variable >= linear(heights[:-1], on) + linear(slopes, along)

    true_values(model.on_chord, lambda plans: np.hstack([c.shares(plans)[0] for c in data.curves]))
    true_values(
        model.along_chord, lambda plans: np.hstack([c.shares(plans)[1] for c in data.curves])
    )


def secants(curves: Sequence[Curve], good_plan: Ints | None) -> list[Piece]:
    """Return the piece that holds some curves, with further points around a good plan's."""
    if good_plan is not None:
        curves = [curve.through(curve.argument(good_plan[None]) * _AROUND) for curve in curves]
    return [refined(Curves(curves), _secants)] if curves else []
