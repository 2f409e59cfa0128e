"""Reading the objective and the rules of a user's model as rows in its named quantities."""

import math
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from pyomo.core import Var
from scipy import sparse

from selmaint_mp.exact.decomposition.form import NotDecomposable
from selmaint_mp.exact.solvers.flatten import Flattener
from selmaint_mp.exact.solvers.logic import add_rules
from selmaint_mp.exact.solvers.program import Affine, LinearRow
from selmaint_mp.models.editing.edited_space import EditedSpace
from selmaint_mp.models.pieces import Item
from selmaint_mp.rounding import LOSS_RESOLUTION, RELAXED
from selmaint_mp.spaces.linear_rules import ALWAYS, VARIABLES, LinearRules, Variables


class _Place(NamedTuple):
    quantity: str
    entry: int


class _Reader(Flattener):
    """Makes a column of each named quantity, so that none is expanded into its terms."""

    def __init__(self, edited: EditedSpace, quantities: Collection[str]) -> None:
        super().__init__(edited.truth)
        self.places: dict[int, _Place] = {}
        self.sizes: dict[str, int] = {}
        # A loss that adds up the subsystems' has the allowance of each.
        self.loss_error = LOSS_RESOLUTION * max(len(getattr(edited.model, "subsystems", ())), 1)
        for name in quantities:
            component = edited.model.component(name)
            if component is None or not all(map(edited.edits.is_built, component.values())):
                continue
            self.sizes[name] = len(component)
            for k, item in enumerate(component.values()):
                if item in edited.truth or not edited.edits.redefines(item):
                    self.places[id(item)] = _Place(name, k)

    def _named_expression(self, item: Item, below: bool) -> Affine:
        if id(item) not in self.places and item not in self.truth:
            return super()._named_expression(item, below)
        if id(item) not in self._columns:
            self._columns[id(item)] = self.program.column(0.0, math.inf, variable=item)
        error = self.loss_error if item.parent_component().local_name == "loss" else LOSS_RESOLUTION
        return Affine(
            [self._columns[id(item)]], [1.0], error=error * (id(item) in self.truth.losses)
        )

    def require_linear(self, name: str, first_column: int) -> None:
        """Refuse the last part that was read, if the form cannot hold it."""
        if self.program.nonlinear:
            raise NotDecomposable(f"{name} is not linear")
        for item in self.program.variables[first_column:]:
            if item is not None and item in self.truth and id(item) not in self.places:
                raise NotDecomposable(f"{name} holds {item.name}, which belongs to the formulation")


def linear_rules(edited: EditedSpace, quantities: Collection[str]) -> LinearRules:
    """Return a model's objective and rules, or raise `NotDecomposable` with the edit at fault."""
    return _one_sided(read_model(edited, quantities), edited.edits.objective.name)


def read_model(edited: EditedSpace, quantities: Collection[str]) -> _Reader:
    """Return a reader whose `program` holds the objective and the rules as they are written."""
    reader, objective = _Reader(edited, quantities), edited.edits.objective
    program = reader.program
    program.objective = reader.body(edited.score, objective.name)
    reader.require_linear(objective.name, 0)
    for item, switch in edited.rules:
        first_column = len(program.variables)
        if item.ctype is Var:
            column = reader.column(item)
            body, ends = Affine([column], [1.0]), (program.lower[column], program.upper[column])
            is_binary = item.is_binary()
            low, high = (
                (-math.inf if is_binary and ends[0] <= 0 else ends[0]),
                (math.inf if is_binary and ends[1] >= 1 else ends[1]),
            )
            program.rows.append(LinearRow(body, low, high, item))
        else:
            add_rules(reader, [(item, switch)])
        reader.require_linear(item.name, first_column)
    return reader


def _one_sided(reader: _Reader, objective: str) -> LinearRules:
    program = reader.program
    halves = [
        (row, sign, side)
        for row in program.rows
        for sign, side in ((1, row.high), (-1, row.low))
        if sign * side < math.inf
    ]
    signs = np.array([1.0, *(sign for _, sign, _ in halves)])
    matrix = sparse.diags_array(signs) @ program.matrix(
        [program.objective, *(row.body for row, _, _ in halves)]
    )
    found = [reader.places.get(id(item)) for item in program.variables]
    free = [column for column, place in enumerate(found) if place is None]
    number = dict(zip(free, range(len(free)), strict=True))
    places = [place or _Place(VARIABLES, number[column]) for column, place in enumerate(found)]
    terms = {}
    for name, size in (reader.sizes | {VARIABLES: len(free)}).items():
        pairs = [
            (column, place.entry) for column, place in enumerate(places) if place.quantity == name
        ]
        if pairs:
            spread = sparse.csr_array(
                (np.ones(len(pairs)), tuple(zip(*pairs, strict=True))), (len(places), size)
            )
            terms[name] = sparse.csr_array(matrix @ spread)
    names = [
        f"logic[{k}]" if program.variables[j] is None else program.variables[j].name
        for k, j in enumerate(free)
    ]
    lower, upper, whole = (
        np.array(values)[free] for values in (program.lower, program.upper, program.whole)
    )
    return LinearRules(
        terms,
        sides=np.append(math.inf, [_side(*half) for half in halves]),
        names=[objective, *(row.item.name for row, _, _ in halves)],
        switch=np.array(
            [ALWAYS, *(ALWAYS if row.when is None else number[row.when] for row, _, _ in halves)]
        ),
        variables=Variables(names, lower, upper, whole.astype(bool)),
        offset=program.objective.constant,
    )


def _side(row: LinearRow, sign: int, side: float) -> float:
    if math.isinf(side):  # nothing meets it
        raise NotDecomposable(f"{row.item.name} has an infinite side")
    rounding = RELAXED * (abs(side) + abs(row.body.constant)) + row.body.error
    return sign * (side - row.body.constant) + rounding
