"""The pieces that the use terms of an instance add to any formulation of a single break."""

from selmaint_mp.features.chance import pieces as chance_constraints
from selmaint_mp.features.chance.term import ChanceConstraints
from selmaint_mp.features.crews import pieces as crews
from selmaint_mp.features.crews.term import Workloads
from selmaint_mp.features.setups import pieces as setups
from selmaint_mp.features.setups.term import FixedCharges
from selmaint_mp.models.one_break.data import Break
from selmaint_mp.models.pieces import Model, Piece, lift_plans
from selmaint_mp.spaces.use_terms import UseTerm

USES: dict[type[UseTerm], list[Piece]] = {
    Workloads: [crews.assignment, crews.wages],
    FixedCharges: [setups.charges],
    ChanceConstraints: [chance_constraints.variances],
}
"""The definitions of each kind of term, which may add to `use`. Every kind has an entry."""

RULES: dict[type[UseTerm], list[Piece]] = {
    Workloads: [crews.crew_limits, crews.crew_order],
    ChanceConstraints: [chance_constraints.limits_with_confidence],
}
"""The rules of each kind of term. They come after `limit`."""


def _over_choices(model: Model, data: Break) -> None:
    """The pieces so far take plans of the table. Let them take plans that also name crews."""
    assert data.coupled
    lift_plans(model, data.coupled.actions)


def use_pieces(data: Break) -> list[Piece]:
    """Return the terms' definitions. No piece that takes a plan of the table may follow them."""
    if data.coupled is None:
        return []
    kinds = dict.fromkeys(map(type, data.coupled.terms))
    return [_over_choices, *(piece for kind in kinds for piece in USES[kind])]


def rule_pieces(data: Break) -> list[Piece]:
    kinds = dict.fromkeys(map(type, data.coupled.terms if data.coupled else ()))
    return [piece for kind in kinds for piece in RULES.get(kind, ())]
