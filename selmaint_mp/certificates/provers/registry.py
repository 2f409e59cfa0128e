"""Which prover serves which statement."""

from selmaint_mp.arrays import Ints
from selmaint_mp.certificates.checker.quantities import quantities_of
from selmaint_mp.certificates.checker.statement import Statement
from selmaint_mp.certificates.provers.decomposition import DecompositionProver
from selmaint_mp.certificates.provers.networks import MeshProver
from selmaint_mp.certificates.provers.patterns import TableProver
from selmaint_mp.certificates.provers.prover import Prover
from selmaint_mp.certificates.provers.scenarios import ScenarioProver
from selmaint_mp.certificates.provers.schedule import GeneralScheduleProver, ScheduleProver
from selmaint_mp.exact.kernels.mesh.branch_and_bound import is_one_mesh
from selmaint_mp.spaces.network_table import NetworkTable
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.table import Table


def prover_for(statement: Statement, goal: float, plans: list[Ints]) -> Prover:
    """The decomposition takes whatever has no kernel of its own, as in a solve."""
    space, prover = statement.problem.space, Prover
    if type(space) is Scenarios:
        prover = ScenarioProver
    elif type(space) is Schedule:
        is_held = not statement.model and (statement.sides or not statement.constraints)
        prover = ScheduleProver if space.in_series and is_held else GeneralScheduleProver
    elif type(space) is Table and space.mixture is None and not statement.is_edited:
        prover = TableProver
    elif type(space) is NetworkTable and is_one_mesh(space) and not statement.is_edited:
        prover = MeshProver
    else:
        quantities_of(statement.problem)  # which refuses a space that it does not know
        prover = DecompositionProver
    return prover(statement, goal, plans)
