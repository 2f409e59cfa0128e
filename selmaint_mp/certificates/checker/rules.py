"""The objective and the rules that a certificate is about, as rows over named quantities."""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from selmaint_mp.arrays import Floats, Ints
from selmaint_mp.certificates.checker.arithmetic import Unproved
from selmaint_mp.certificates.checker.quantities import Row, Term, quantities_of
from selmaint_mp.errors import InputError
from selmaint_mp.problems import constraints as stored
from selmaint_mp.problems.base import Problem
from selmaint_mp.rounding import LOSS_RESOLUTION, TOLERANCE
from selmaint_mp.spaces.space import DEAD

ALLOWANCE = 2 * TOLERANCE
"""The share by which each term of a rule may err: what a model allows, and as much for our sums."""

ALWAYS = -1
"""The switch of a row that holds without a condition."""

_LOSSES = ("loss", "subsystem_loss", "network_loss", "mission_loss")


def _terms(terms: Sequence[stored.Term], sign: float) -> list[Term]:
    return [(sign * term.times, term.of, term.index) for term in terms]


def _one_sided(rule: stored.Constraint) -> Iterator[Row]:
    losses = sum(abs(term.times) for term in rule.terms if term.of.endswith("loss"))
    for sign, side in ((-1, rule.at_least), (1, rule.at_most)):
        if side is not None:
            side = sign * side + ALLOWANCE * abs(side) + LOSS_RESOLUTION * losses
            yield Row(rule.name, _terms(rule.terms, sign), side, getattr(rule, "when", None))


class Rules:
    """Row 0 plus `constant` is the score, and each other row is at most its side.

    They are the instance's own, or those of an edited model, and then any further constraints.
    """

    def __init__(
        self,
        problem: Problem,
        constraints: Sequence[stored.Constraint] = (),
        model: stored.EditedModel | None = None,
    ) -> None:
        self.quantities, self.is_edited = quantities_of(problem), model is not None
        self.variables = model.variables if model else ()
        if model and model.objective:
            sign = -1.0 if model.objective.maximised else 1.0
            score = _terms(model.objective.terms, sign)
            self.constant = sign * model.objective.constant
        else:
            score, self.constant = self.quantities.objective()
        self.rows = [Row("the objective", score, math.inf)]
        if model is None:
            self.rows += [row for row in self.quantities.rules() if row.side < math.inf]
        for rule in (*(model.rules if model else ()), *constraints):
            self.rows += _one_sided(rule)
        self.sides: Floats = np.array([row.side for row in self.rows])
        self.lower = np.array([_or(v.at_least, -math.inf) for v in self.variables])
        self.upper = np.array([_or(v.at_most, math.inf) for v in self.variables])
        self.integer = np.array([v.integer for v in self.variables], dtype=bool)
        self.weights = self._weights()

    def _weights(self) -> dict[str, sparse.csr_array]:
        """Return for each quantity a matrix with a line for each row."""
        indices = self.quantities.indices | {"variable": [(v.name,) for v in self.variables]}
        places = {
            kind: {index: k for k, index in enumerate(listed)} for kind, listed in indices.items()
        }
        if len(places["variable"]) < len(self.variables):
            raise InputError("model: two variables have the same name")
        entries: dict[str, list[tuple[float, int, int]]] = {kind: [] for kind in indices}
        for number, row in enumerate(self.rows):
            if len({term[1:] for term in row.terms}) < len(row.terms):
                raise InputError(f"{row.name}: has two terms in the same quantity")
            for weight, kind, index in row.terms:
                if index not in places.get(kind, ()):
                    label = stored.Term.model_construct(of=kind, index=index).label
                    raise InputError(
                        f"{row.name}: no certificate of this instance can speak of {label}"
                    )
                entries[kind].append((weight, number, places[kind][index]))
        found = {}
        for kind, triples in entries.items():
            weights, *where = np.reshape(triples, (-1, 3)).T
            shape = len(self.rows), len(indices[kind])
            found[kind] = sparse.csr_array((weights, np.array(where, dtype=int)), shape=shape)
            found[kind].eliminate_zeros()
        return found

    @cached_property
    def switch(self) -> Ints:
        """The variable that switches each row on."""
        is_binary = self.integer & (self.lower >= 0) & (self.upper <= 1)
        binaries = {v.name: k for k, v in enumerate(self.variables) if is_binary[k]}
        for row in self.rows:
            if row.when is not None and row.when not in binaries:
                raise InputError(f"{row.name}: {row.when} is no binary variable")
        return np.array([ALWAYS if row.when is None else binaries[row.when] for row in self.rows])

    @property
    def must_work(self) -> bool:
        """Whether a system that cannot work has an infinite score."""
        weights = self.weights["loss"]
        return weights.shape[1] == 1 and bool(weights[0, 0] > 0)

    @property
    def least_score(self) -> float:
        """A number that no score is below, as the signs of the objective's terms show."""
        by_kind = {kind: weights[[0]] for kind, weights in self.weights.items()}
        is_signed = any(weights.data.min(initial=0) < 0 for weights in by_kind.values())
        is_signed |= bool((self.lower[by_kind["variable"].indices] < 0).any())
        return -math.inf if is_signed else self.constant

    def totals(self, vector: Ints, values: Floats) -> tuple[Floats, Floats]:
        """Return each row's total at a plan, and the sum of the sizes of its terms.

        The loss of what cannot work is infinite where its weight is positive, and else `DEAD`.
        """
        amounts = self.quantities.at(vector) | {"variable": values}
        losses = [kind for kind in _LOSSES if kind in amounts]
        down = sum(self.weights[kind].maximum(0) @ (amounts[kind] >= DEAD) for kind in losses)
        amounts |= {kind: np.minimum(amounts[kind], DEAD) for kind in losses}
        totals = np.sum([self.weights[kind] @ amount for kind, amount in amounts.items()], axis=0)
        sizes = np.sum(
            [abs(self.weights[kind]) @ abs(amount) for kind, amount in amounts.items()], 0
        )
        totals[0] += self.constant
        return np.where(down > 0, math.inf, totals), sizes

    def score(self, vector: Ints, values: Mapping[str, float]) -> float:
        """Return the score of a plan with values of the variables, unless they break a rule."""
        if set(values) != {variable.name for variable in self.variables}:
            raise Unproved("the values are not those of the model's variables")
        numbers = np.array([values[variable.name] for variable in self.variables], dtype=float)
        outside = (numbers < self.lower) | (numbers > self.upper)
        for k in np.flatnonzero(outside | (self.integer & (numbers % 1 != 0))).tolist():
            raise Unproved(f"the value of {self.variables[k].name} is outside its domain")
        totals, sizes = self.totals(vector, numbers)
        applies = np.append(numbers, 1)[self.switch] == 1  # ALWAYS takes the last
        for k in np.flatnonzero(applies & (totals - ALLOWANCE * sizes > self.sides)).tolist():
            raise Unproved(f"the plan breaks the constraint {self.rows[k].name}")
        return float(totals[0])


def _or(bound: float | None, otherwise: float) -> float:
    return otherwise if bound is None else bound
