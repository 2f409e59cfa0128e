"""Each formulation of a single break, as its list of pieces."""

from functools import partial

from selmaint_mp.features.chance import pieces as chance_constraints
from selmaint_mp.features.random_mission import pieces as mean
from selmaint_mp.features.structure import pieces as network
from selmaint_mp.models.one_break import chain, common, outer, product, terms
from selmaint_mp.models.one_break.data import Break
from selmaint_mp.models.one_break.estimates import estimated_losses
from selmaint_mp.models.one_break.patterns import patterns
from selmaint_mp.models.one_break.secants import secants
from selmaint_mp.models.pieces import Model, Piece, assemble

PRODUCTS: list[Piece] = [
    product.unreliabilities,
    product.parallel_products,
    product.generating_functions,
]

CURVED_LOSSES: dict[str, list[Piece]] = {
    "patterns": [],
    "outer": [estimated_losses, outer.log_unreliabilities, outer.tangents],
    "piecewise": [estimated_losses, outer.log_unreliabilities, outer.linear_pieces],
    "chain": [estimated_losses, chain.flow_of_probability, chain.tangents_in_unreliability],
    "minlp": [*PRODUCTS, product.logarithms],
}
"""The formulations differ only in how they hold a loss that is not linear in the choices."""


def _diagram(data: Break, formulation: str) -> list[Piece]:
    """Return the pieces that lead from the subsystems to each network's unreliability."""
    at_nodes = [network.products_at_nodes]
    if formulation != "minlp":
        names = {data.groups[g].name for g in data.structure.networked.tolist()}
        at_nodes = [
            *([network.patterns_at_nodes] if names & set(data.patterns) else []),
            *([network.flows_at_nodes] if names - set(data.patterns) else []),
        ]
    return [network.diagram, *at_nodes, network.flow_through_diagram]


def _certain_loss(data: Break, formulation: str, listing: Piece) -> list[Piece]:
    """Return the pieces that lead from the choices to `loss`, where nothing is random."""
    of_subsystems = [
        *([common.components_in_series] if data.alone else []),
        *([listing] if data.listed else []),
        *(CURVED_LOSSES[formulation] if data.curved else []),
    ]
    if not data.structure.networks:
        return [*of_subsystems, common.subsystems_in_series]
    losses = network.logarithms if formulation == "minlp" else network.tangents
    return [*of_subsystems, *_diagram(data, formulation), losses, network.networks_in_series]


def _one_level(formulation: str, data: Break) -> list[Piece]:
    if formulation != "minlp":
        return [common.subsystem_losses, *_certain_loss(data, formulation, mean.losses_of_patterns)]
    in_series = [common.subsystem_losses, common.components_in_series, mean.failures_in_series]
    return [
        *(PRODUCTS if data.curved else [product.unreliabilities]),
        *(in_series if data.alone else []),
        *(_diagram(data, formulation) if data.structure.networks else []),
        mean.first_failures,
    ]


def _loss(data: Break, formulation: str) -> list[Piece]:
    if not data.levels:
        return _certain_loss(data, formulation, patterns)
    levels = partial(mean.levels, pieces=partial(_one_level, formulation))
    if formulation == "minlp":
        return [levels, mean.nonlinear_mean]
    return [
        *([patterns] if data.listed else []),
        levels,
        *([mean.subsystem_estimates] if data.alone or data.curved else []),
        mean.linear_mean,
    ]


def _concave(data: Break, formulation: str) -> list[Piece]:
    """Return the pieces that hold the roots of variances, and the levels' unreliabilities."""
    if formulation == "minlp":
        return chance_constraints.root_pieces(data, nonlinear=True)
    plan = data.good_plan
    if plan is not None and data.coupled:
        plan = data.coupled.with_first_crews(plan)
    curves = [*mean.curves(data), *chance_constraints.curves(data)]
    return [*chance_constraints.root_pieces(data, nonlinear=False), *secants(curves, plan)]


def pieces_of(data: Break, formulation: str) -> list[Piece]:
    """Return the pieces that an instance needs. Rules come last, after all that adds to `use`."""
    table = data.table
    return [
        common.actions,
        common.resources,
        common.subsystems,
        *_loss(data, formulation),
        *terms.use_pieces(data),
        *_concave(data, formulation),
        common.limits,
        *terms.rule_pieces(data),
        common.floor,
        *([network.subsystem_floors] if data.floors else []),
        common.most_reliable if table.maximises_reliability else common.least_use,
    ]


def build(data: Break, formulation: str) -> Model:
    """Return a formulation of an instance as a Pyomo model."""
    return assemble(data.problem, formulation, pieces_of(data, formulation), data)
