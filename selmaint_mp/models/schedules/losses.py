"""The pieces of each formulation of `horizon` and `spares` that lead from actions to losses."""

from functools import partial

from selmaint_mp.models.pieces import Piece
from selmaint_mp.models.schedules import breaks, flows, network, product, structure
from selmaint_mp.models.schedules.breaks import Scheduled
from selmaint_mp.models.schedules.flows import Networks
from selmaint_mp.models.schedules.guide import Guide
from selmaint_mp.models.schedules.refining import refined


def pieces(problem: Scheduled, formulation: str, guide: Guide, subsystems: bool) -> list[Piece]:
    """Return the pieces that define `hazard`, `subsystem_loss` and `loss`.

    `subsystems` says whether the problem's subsystems may have several components.
    """
    schedule = problem.space
    networks = Networks.build(problem, schedule.dynamics, guide, schedule.allows)
    system = breaks.in_series if schedule.in_series else structure.networks_in_series
    named: list[Piece] = [breaks.subsystems, network.component_hazards, system]
    on_paths = [flows.paths, network.hazards_on_paths]
    if formulation == "minlp":
        return [
            *named,
            product.component_unreliabilities,
            refined(networks, *on_paths, product.unreliabilities_on_paths),
            product.product_of_unreliabilities,
            *([] if schedule.in_series else [structure.products_through_diagrams]),
        ]
    named.append(network.lone_components)
    tangents: list[Piece] = []
    if subsystems:
        named.append(network.parallel_subsystems)
        on_paths.append(network.logs_on_paths)
        tangents.append(partial(network.tangents_to_losses, networks=networks))
    if not schedule.in_series:
        named.append(structure.tangents_to_network_losses)
        on_paths.append(structure.planes_on_paths)
    return [*named, refined(networks, *on_paths), *tangents]
