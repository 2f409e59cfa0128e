"""What a user has added to a model since it was built."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyomo.core import Constraint, ConstraintList, Objective, Var, value
from pyomo.core.expr import identify_variables
from pyomo.repn.standard_repn import generate_standard_repn

from selmaint_mp.arrays import Ints
from selmaint_mp.errors import InputError
from selmaint_mp.models.formulation import linear
from selmaint_mp.models.parts import active_parts

_RANGE = 1e9
_OWN = ("detail", "cuts", "carry", "excluded", "one_action", "limit", "link")


def _is_own(item: Any, model: Any) -> bool:
    """Whether a constraint or variable belongs to the formulation."""
    top = item.parent_component()
    while top.parent_block() is not model:
        top = top.parent_block().parent_component()
    return top.local_name in _OWN


def fingerprint(model: Any) -> list[Any]:
    """Return the formulation's own expressions, to tell later whether any has been changed."""
    rows = model.component_data_objects(Constraint, active=True)
    goals = list(model.component_data_objects(Objective, active=True))
    return [
        *(row.expr for row in rows if _is_own(row, model)),
        *(part for goal in goals for part in (goal.expr, goal.sense) if not goal.is_fixed()),
    ]


class Extension:
    """The added constraints, and the bounds and fixings of variables."""

    def __init__(self, model: Any, built: list[Any]) -> None:
        now = fingerprint(model)
        if len(now) != len(built) or any(a is not b for a, b in zip(now, built, strict=True)):
            raise InputError(
                "model: its objective or one of its own constraints was changed, so a bound on it "
                "is no bound on the instance. Change limits with problem.updated(), or solve the "
                "model with Pyomo and call read_plan()"
            )
        self.model = model
        for item, _ in active_parts(model):
            if item.ctype not in (Constraint, Objective):
                raise InputError(f"model: {item.name} cannot be honoured in this formulation")
        rows = model.component_data_objects(Constraint, active=True)
        self.rows = [row for row in rows if not _is_own(row, model)]
        for row in self.rows:
            if any(_is_own(var, model) for var in identify_variables(row.body)):
                raise InputError(
                    f"model: the constraint {row.name} uses a variable in model.detail, which is "
                    "rebuilt while solving; state it on model.choose or model.use"
                )
        self._variables = [v for v in model.component_data_objects(Var) if not _is_own(v, model)]
        own = ("choose", "pattern", "shutdown")
        self._added = [v for v in self._variables if v.parent_component().name not in own]
        self._witnesses: dict[bytes, list[float | None]] = {}
        self.restricts = bool(self.rows) or any(
            var.fixed or var.bounds != (0, 1) for var in self._variables
        )
        self._forms = [generate_standard_repn(row.body, quadratic=False) for row in self.rows]
        self.nonlinear = any(not form.is_linear() for form in self._forms)

    @contextmanager
    def scaled(self) -> Iterator[None]:
        """Stand well-scaled copies in for the added linear constraints, for the time of a solve."""
        copies = self.model.scaled_extension = ConstraintList()
        replaced = []
        try:
            for row, form in zip(self.rows, self._forms, strict=True):
                sizes = np.abs([c for c in form.linear_coefs if c], dtype=float)
                if (
                    not form.is_linear()
                    or not len(sizes)
                    or 1e-2 <= sizes.min() <= sizes.max() <= 1e6
                ):
                    continue
                if sizes.max() > _RANGE * sizes.min():
                    raise InputError(
                        f"model: the coefficients of {row.name} run from {sizes.min():g} to "
                        f"{sizes.max():g}; solvers cannot honour a ratio above {_RANGE:g}"
                    )
                factor = 1e4 / sizes.max()
                body = linear(factor * np.array(form.linear_coefs, dtype=float), form.linear_vars)
                low, high = (
                    None if side is None else factor * (side - form.constant)
                    for side in (row.lb, row.ub)
                )
                copies.add(body == low if row.equality else (low, body, high))
                row.deactivate()
                replaced.append(row)
            yield
        finally:
            self.model.del_component(copies)
            for row in replaced:
                row.activate()

    def restore(self, vector: Ints) -> None:
        """Give the added variables the values that they had with a plan."""
        for var, number in zip(
            self._added, self._witnesses.get(vector.tobytes(), ()), strict=False
        ):
            var.set_value(number, skip_validation=True)

    def holds(self, vector: Ints) -> bool:
        """Whether the variables' values meet the added constraints once integers are rounded."""
        for var in self._variables:
            if var.is_integer() and var.value is not None and not var.fixed:
                var.set_value(round(var.value), skip_validation=True)
        for row, form in zip(self.rows, self._forms, strict=True):
            body = value(row.body, exception=False)
            if body is None:
                continue
            pairs = zip(form.linear_coefs, form.linear_vars, strict=True)
            size = abs(form.constant) + sum(abs(c * (var.value or 0)) for c, var in pairs)
            whole = form.is_linear() and all(var.is_integer() for var in form.linear_vars)
            slack = 1e-12 * size if whole else 1e-6 * max(size, 1)
            if (row.lb is not None and body < row.lb - slack) or (
                row.ub is not None and body > row.ub + slack
            ):
                return False
        self._witnesses[vector.tobytes()] = [var.value for var in self._added]
        return True
