"""`outer` and `piecewise`: straight lines below the loss of a parallel subsystem.

The logarithm y of its unreliability is linear in the choices, and its loss −ln(1 − e^y) is convex
in y. Every tangent therefore lies below the loss, and any set of them gives a true relaxation.
"""

import math
from collections.abc import Iterator

import numpy as np
from pyomo.core import Expression, Param, RangeSet, Set, Var

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.models.one_break.data import Break, Group
from selmaint_mp.models.pieces import Model, Row, definition, linear, tighten_with, true_values
from selmaint_mp.reliability.blocks import complement, loss_slope

_NEGLIGIBLE = 32.0  # a loss this many powers of e below the system's is lost in rounding
_SPAN = 12.0  # of the values of y that the first tangents cover
_TANGENTS_PER_UNIT = 2.5
_LARGEST_LOSS = 4.0  # that the first tangents cover; the reliability is then below 2%
_STEEPEST_AT = -1e-3  # nearer to 0, a tangent is too steep for a solver
_NEAR_GOOD_PLAN = np.array([0, 0.02, -0.02, 0.05, -0.05, 0.1, -0.1, 0.2, -0.2, 0.3, -0.3])
_NEAR_SOLUTION = np.array([0, 0.01, -0.01, 0.03, -0.03])


def _lowest_log(data: Break) -> float:
    """Return what stands for ln 0. A tangent at least 1 above it is negative there, so valid."""
    return max(min(math.log(data.typical_loss), 0.0) - _NEGLIGIBLE, -700.0)


def _logs(data: Break, group: Group) -> list[Floats]:
    return [np.maximum(rows[:, 0], _lowest_log(data)) for rows in group.block.options]


def _log_at(data: Break, group: Group, plans: Ints) -> Floats:
    pairs = zip(_logs(data, group), plans[:, group.entries].T, strict=True)
    return np.sum([logs[taken] for logs, taken in pairs], axis=0)


def _range_that_matters(data: Break, group: Group) -> tuple[float, float]:
    logs = _logs(data, group)
    largest_loss = min(100 * data.typical_loss, _LARGEST_LOSS)
    top = min(sum(options.max() for options in logs), float(complement(np.array(-largest_loss))))
    top = max(top, _lowest_log(data) + 1 + _SPAN)
    return min(max(sum(options.min() for options in logs), top - _SPAN), top - 0.1), top


def _around(data: Break, y: float, steps: Floats) -> Floats:
    points = y + steps * min(1.0, -y)
    return points[(points > _lowest_log(data) + 1) & (points < _STEEPEST_AT)]


def _tangents(points: Floats) -> tuple[Floats, Floats]:
    """Return the intercept and the slope of the tangent at each point."""
    slopes = loss_slope(points)
    return -complement(points) - slopes * points, slopes


@definition(
    option_log_unreliability=r"\ln(1 - r_{ia})",
    log_unreliability=r"y_s",
    sum_of_logs=r"y_s = \sum_{i \in I_s} \sum_a \ln(1 - r_{ia})\, x_{ia} \quad \forall s \in S'",
)
def log_unreliabilities(model: Model, data: Break) -> None:
    """A parallel subsystem fails if all its components do, so their logarithms add up."""
    groups = {group.name: group for group in data.curved}
    logs = {s: np.concatenate(_logs(data, group)) for s, group in groups.items()}
    model.option_log_unreliability = Param(
        model.options,
        initialize={
            option: log
            for s, group in groups.items()
            for option, log in zip(group.options, logs[s].tolist(), strict=True)
        },
        doc="ln of the chance that the component fails, raised to a finite value if that is 0",
    )
    model.log_unreliability = Var(
        model.estimated,
        bounds=lambda _, s: (float(logs[s].sum()) - 1, 0),
        doc="ln of the chance that the subsystem fails",
    )

    @model.Constraint(model.estimated, doc="A parallel subsystem fails if all its components do")
    def sum_of_logs(model: Model, s: str) -> Row:
        return model.log_unreliability[s] == linear(logs[s], groups[s].binaries(model))

    def cuts(model: Model, plan: Ints) -> Iterator[Row]:
        for s, group in groups.items():
            points = _around(data, float(_log_at(data, group, plan[None])[0]), _NEAR_SOLUTION)
            for intercept, slope in np.column_stack(_tangents(points)).tolist():
                yield model.loss_estimate[s] >= intercept + slope * model.log_unreliability[s]

    true_values(
        model.log_unreliability,
        lambda plans: np.column_stack([_log_at(data, group, plans) for group in groups.values()]),
    )
    tighten_with(model, cuts)


@definition(
    tangent_points=r"(s, \bar y) \in Y",
    tangent=r"z_s \ge f(\bar y) + f'(\bar y)\,(y_s - \bar y), \quad f(y) = -\ln(1 - e^y)"
    r" \quad \forall (s, \bar y) \in Y",
)
def tangents(model: Model, data: Break) -> None:
    """Lay tangents across the losses that matter, and more of them near a good plan."""
    lines = {}
    for group in data.curved:
        bottom, top = _range_that_matters(data, group)
        points = np.linspace(bottom, top, 2 + int(_TANGENTS_PER_UNIT * (top - bottom)))
        if data.good_plan is not None:
            good = float(_log_at(data, group, data.good_plan[None])[0])
            near = _around(data, good, _NEAR_GOOD_PLAN)
            points = np.append(points, near[near <= top])
        points = np.unique(points.round(5))
        for point, *line in np.column_stack((points, *_tangents(points))).tolist():
            lines[group.name, point] = line
    model.tangent_points = Set(
        initialize=list(lines), dimen=2, doc="Each subsystem with the points of its tangents"
    )

    @model.Constraint(model.tangent_points, doc="The loss lies above each of its tangents")
    def tangent(model: Model, s: str, point: float) -> Row:
        intercept, slope = lines[s, point]
        return model.loss_estimate[s] >= intercept + slope * model.log_unreliability[s]


@definition(
    pieces=r"k \in K",
    piece_start=r"b_{sk}",
    piece_slope=r"m_{sk}",
    filled=r"\delta_{sk} \in [0,\ b_{s,k+1} - b_{sk}]",
    fill_pieces=r"y_s \le b_{s1} + \sum_k \delta_{sk} \quad \forall s \in S'",
    piecewise_loss=r"g_s = \sum_k m_{sk}\, \delta_{sk} \quad \forall s \in S'",
    above_pieces=r"z_s \ge g_s \quad \forall s \in S'",
)
def linear_pieces(model: Model, data: Break) -> None:
    """Bound each loss by a convex piecewise-linear function, in the incremental form.

    The pieces are evenly spaced tangents, from where one crosses the next. Their slopes rise, so
    the cheapest way to reach y fills them in order, and no binary is needed.
    """
    starts, slopes = {}, {}
    for group in data.curved:
        edges = np.linspace(*_range_that_matters(data, group), data.pieces + 1)
        intercepts, slopes[group.name] = _tangents((edges[:-1] + edges[1:]) / 2)
        starts[group.name] = -np.diff(intercepts, prepend=0) / np.diff(
            slopes[group.name], prepend=0
        )
    widths = {s: np.diff(points, append=0) for s, points in starts.items()}

    model.pieces = RangeSet(data.pieces, doc="The pieces of each subsystem's loss")
    index = (model.estimated, model.pieces)
    model.piece_start = Param(
        *index, initialize=lambda _, s, k: float(starts[s][k - 1]), doc="Where the piece starts"
    )
    model.piece_slope = Param(
        *index, initialize=lambda _, s, k: float(slopes[s][k - 1]), doc="The slope of the piece"
    )
    model.filled = Var(
        *index,
        bounds=lambda _, s, k: (0, float(widths[s][k - 1])),
        doc="How much of the piece lies below the subsystem's log-unreliability",
    )
    model.piecewise_loss = Expression(
        model.estimated,
        rule=lambda m, s: sum(m.piece_slope[s, k] * m.filled[s, k] for k in m.pieces),
        doc="The height of the pieces",
    )

    @model.Constraint(model.estimated, doc="The pieces are filled up to the log-unreliability")
    def fill_pieces(model: Model, s: str) -> Row:
        filled = sum(model.filled[s, k] for k in model.pieces)
        return model.log_unreliability[s] <= model.piece_start[s, 1] + filled

    @model.Constraint(model.estimated, doc="The loss lies above the pieces")
    def above_pieces(model: Model, s: str) -> Row:
        return model.loss_estimate[s] >= model.piecewise_loss[s]

    def filled_in_order(plans: Ints) -> Floats:
        beyond = [_log_at(data, g, plans)[:, None] - starts[g.name] for g in data.curved]
        return np.clip(np.hstack(beyond), 0, np.concatenate(list(widths.values())))

    true_values(model.filled, filled_in_order)
