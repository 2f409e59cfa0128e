"""Which prover serves which statement."""

from contextlib import suppress

from selmaint_mp.arrays import Ints
from selmaint_mp.certificates.checker.decomposition.compiler import is_wide
from selmaint_mp.certificates.checker.quantities import quantities_of
from selmaint_mp.certificates.checker.statement import Statement
from selmaint_mp.certificates.provers.decomposition import DecompositionProver
from selmaint_mp.certificates.provers.networks import MeshProver
from selmaint_mp.certificates.provers.patterns import TableProver
from selmaint_mp.certificates.provers.prover import FAILURES, Prover
from selmaint_mp.certificates.provers.scenarios import ScenarioProver
from selmaint_mp.certificates.provers.schedule import GeneralScheduleProver, ScheduleProver
from selmaint_mp.clock import Clock
from selmaint_mp.exact.kernels.mesh.branch_and_bound import is_one_mesh
from selmaint_mp.spaces.coupled import table_of
from selmaint_mp.spaces.network_table import NetworkTable
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.table import Table


class WideProver(DecompositionProver):
    """Starts with `patterns` on a relaxation, whose tangents price any number of components."""

    def root(self, clock: Clock) -> None:
        relaxed = TableProver(self.statement, self.goal, self.plans)
        with suppress(*FAILURES):
            relaxed.root(clock.portion(0.5))
        self.proved, self.argument = relaxed.proved, relaxed.argument
        if self.proved < self.goal:
            super().root(clock)


def _has_wide_subsystems(statement: Statement) -> bool:
    table = table_of(statement.problem.space)
    is_plain = type(table) is Table and not statement.model
    return is_plain and any(is_wide(block, table) for block in table.blocks)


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
        prover = WideProver if _has_wide_subsystems(statement) else DecompositionProver
    return prover(statement, goal, plans)
