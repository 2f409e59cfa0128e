"""Chance constraints on limits, where uses are normal and independent."""

import math
from collections.abc import Iterator

import numpy as np
from pyomo.core import Constraint, Param, Set, Var

from selmaint_mp.arrays import Floats, Ints, least, most
from selmaint_mp.features.chance.term import ChanceConstraints
from selmaint_mp.models.one_break.data import Break
from selmaint_mp.models.one_break.secants import Curve
from selmaint_mp.models.pieces import (
    Model,
    Piece,
    Row,
    definition,
    linear,
    rule,
    tighten_with,
    true_values,
)

_FIRST_POINTS = 8  # of each square root, evenly spaced in its value
_HAIR = 1e-12  # keeps the ends of a range clear of rounding


def _term(data: Break) -> ChanceConstraints:
    term = data.coupled.term(ChanceConstraints) if data.coupled else None
    assert term is not None
    return term


def _names(data: Break) -> list[str]:
    return [data.table.labels[j] for j in _term(data).resources.tolist()]


def _variances(data: Break, plans: Ints) -> Floats:
    """Return the variance of each uncertain resource's use less its limit, at some plans."""
    rows = data.actions(plans) + data.table.start[:-1]
    return _term(data).variances[rows].sum(axis=1) + _term(data).limit_variances


def _first_points(data: Break, j: int) -> Floats:
    """Return variances from the least that a plan can have to the most."""
    term, start = _term(data), data.table.start
    low, high = (
        f(term.variances[:, j], start).sum() + term.limit_variances[j] for f in (least, most)
    )
    return np.linspace(math.sqrt(low) * (1 - _HAIR), math.sqrt(high) * 1.001, _FIRST_POINTS) ** 2


@definition(
    uncertain=r"j \in J'",
    option_deviation=r"\sigma_{iaj}",
    limit_deviation=r"\sigma_j",
    quantile=r"z_j",
    deviation=r"D_j",
    variance=r"V_j = \sigma_j^2 + \sum_{i,a} \sigma_{iaj}^2\, x_{ia} \quad \forall j \in J'",
)
def variances(model: Model, data: Break) -> None:
    """The variances of independent uses add up, with that of the limit itself."""
    term, names, binaries = _term(data), _names(data), list(model.choose.values())
    model.uncertain = Set(initialize=names, doc="Resources whose limit has a confidence")
    rows, columns = np.nonzero(term.variances)
    options = list(model.options)
    model.option_deviation = Param(
        model.options,
        model.uncertain,
        initialize={
            (*options[row], names[j]): math.sqrt(term.variances[row, j])
            for row, j in zip(rows.tolist(), columns.tolist(), strict=True)
        },
        default=0.0,
        doc="The standard deviation of what an action uses",
    )
    model.limit_deviation = Param(
        model.uncertain,
        initialize=dict(zip(names, np.sqrt(term.limit_variances).tolist(), strict=True)),
        doc="The standard deviation of the limit",
    )
    model.quantile = Param(
        model.uncertain,
        initialize=dict(zip(names, term.quantiles.tolist(), strict=True)),
        doc="The standard normal quantile of the confidence",
    )

    @model.Expression(model.uncertain, doc="The variance of the use less the limit")
    def variance(model: Model, resource: str) -> Row:
        j = names.index(resource)
        return linear(term.variances[:, j], binaries, float(term.limit_variances[j]))

    model.deviation = Var(
        model.uncertain,
        bounds=lambda _, name: np.sqrt(_first_points(data, names.index(name))[[0, -1]]).tolist(),
        doc="The standard deviation of the use less the limit",
    )
    for name in (name for name in names if data.table.labels.index(name) == term.used):
        model.use[name].expr += model.quantile[name] * model.deviation[name]
    true_values(model.deviation, lambda plans: np.sqrt(_variances(data, plans)))


@definition(square_root=r"D_j^2 = V_j \quad \forall j \in J'")
def square_roots(model: Model, data: Break) -> None:
    """Written as a square, which unlike the root has a derivative at 0."""

    @model.Constraint(model.uncertain, doc="The deviation is the root of the variance")
    def square_root(model: Model, resource: str) -> Row:
        return model.deviation[resource] ** 2 == model.variance[resource]


@definition(
    root_tangent=r"D_j \le \frac{V_j + \bar V}{2 \sqrt{\bar V}} \quad \forall \bar V,"
    r" \ j \in J' \text{ with } z_j < 0",
)
def tangents_of_roots(model: Model, data: Break) -> None:
    """Below a confidence of one half a deviation makes room, so it is held from above."""
    names = _names(data)
    negative = np.flatnonzero(_term(data).quantiles < 0).tolist()

    def tangent(model: Model, resource: str, at: float) -> Row:
        return model.deviation[resource] <= (model.variance[resource] + at) / (2 * math.sqrt(at))

    def cuts(model: Model, plan: Ints) -> Iterator[Row]:
        reached = _variances(data, plan[None])[0].tolist()
        for j in negative:
            smallest = _term(data).variances[:, j]
            at = reached[j] or smallest[smallest > 0].min()
            if reached[j]:
                yield tangent(model, names[j], at)
            else:  # no other variance is below this, so the line through it and 0 serves
                yield model.deviation[names[j]] <= model.variance[names[j]] / math.sqrt(at)

    points = [(names[j], at) for j in negative for at in _first_points(data, j).tolist() if at]
    model.root_tangent = Constraint(points, rule=tangent, doc="A root lies below its tangents")
    tighten_with(model, cuts)


def root_pieces(data: Break, nonlinear: bool) -> list[Piece]:
    """Return what ties the deviations to the variances, besides any of `curves`."""
    if not (data.coupled and data.coupled.term(ChanceConstraints)):
        return []
    return [square_roots] if nonlinear else [tangents_of_roots] * any(_term(data).quantiles < 0)


def curves(data: Break) -> list[Curve]:
    """Return the deviations that take up room, as curves in their variances."""

    def curve(j: int, name: str) -> Curve:
        return Curve(
            f"deviation of {name}",
            np.sqrt,
            lambda model: (model.variance[name], model.deviation[name]),
            lambda plans: _variances(data, plans)[:, j],
            _first_points(data, j),
        )

    if not (data.coupled and data.coupled.term(ChanceConstraints)):
        return []
    return [curve(j, name) for j, name in enumerate(_names(data)) if _term(data).quantiles[j] > 0]


@rule(limit=r"u_j + z_j\, D_j \le U_j \quad \forall j \in J \ (z_j = 0 \text{ outside } J')")
def limits_with_confidence(model: Model, data: Break) -> None:
    """Leave room for so many standard deviations within each uncertain limit."""
    for name in model.uncertain:
        needed = model.use[name] + model.quantile[name] * model.deviation[name]
        model.limit[name].set_value((None, needed, model.available[name]))
