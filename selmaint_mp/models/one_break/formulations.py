"""Each formulation of a single break, as its list of pieces."""

from selmaint_mp.models.one_break import chain, common, network, outer, product, terms
from selmaint_mp.models.one_break.data import Break
from selmaint_mp.models.one_break.estimates import estimated_losses
from selmaint_mp.models.one_break.patterns import patterns
from selmaint_mp.models.pieces import Model, Piece, assemble

CURVED_LOSSES: dict[str, list[Piece]] = {
    "patterns": [],
    "outer": [estimated_losses, outer.log_unreliabilities, outer.tangents],
    "piecewise": [estimated_losses, outer.log_unreliabilities, outer.linear_pieces],
    "chain": [estimated_losses, chain.flow_of_probability, chain.tangents_in_unreliability],
    "minlp": [
        product.demands,
        product.parallel_products,
        product.generating_functions,
        product.logarithms,
    ],
}
"""The formulations differ only in how they hold a loss that is not linear in the choices."""


def _system_loss(data: Break, formulation: str) -> list[Piece]:
    """Return the pieces that lead from the subsystems to `loss`."""
    if data.table.mixture is not None:
        return [product.mean_over_demands]
    if not data.structure.networks:
        return [common.subsystems_in_series]
    at_nodes, losses = [network.products_at_nodes], network.logarithms
    if formulation != "minlp":
        names = {data.groups[g].name for g in data.structure.networked.tolist()}
        at_nodes = [
            *([network.patterns_at_nodes] if names & set(data.patterns) else []),
            *([network.flows_at_nodes] if names - set(data.patterns) else []),
        ]
        losses = network.tangents
    return [
        network.diagram,
        *at_nodes,
        network.flow_through_diagram,
        losses,
        network.networks_in_series,
    ]


def pieces_of(data: Break, formulation: str) -> list[Piece]:
    """Return the pieces that an instance needs. Rules come last, after all that adds to `use`."""
    table = data.table
    return [
        common.actions,
        common.resources,
        common.subsystems,
        *([common.components_in_series] if data.alone else []),
        *([patterns] if data.listed else []),
        *(CURVED_LOSSES[formulation] if data.curved else []),
        *_system_loss(data, formulation),
        *terms.use_pieces(data),
        common.limits,
        *terms.rule_pieces(data),
        common.floor,
        *([network.subsystem_floors] if data.floors else []),
        common.most_reliable if table.maximises_reliability else common.least_use,
    ]


def build(data: Break, formulation: str) -> Model:
    """Return a formulation of an instance as a Pyomo model."""
    return assemble(data.problem, formulation, pieces_of(data, formulation), data)
