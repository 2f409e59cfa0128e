"""Which prover serves which space."""

from selmaint_mp.arrays import Ints
from selmaint_mp.certificates.checker.constraints import Side
from selmaint_mp.certificates.checker.crews import has_crews_or_setups
from selmaint_mp.certificates.provers import chords
from selmaint_mp.certificates.provers.crews import CrewProver
from selmaint_mp.certificates.provers.networks import NetworkProver
from selmaint_mp.certificates.provers.patterns import TableProver
from selmaint_mp.certificates.provers.prover import Prover
from selmaint_mp.certificates.provers.scenarios import ScenarioProver
from selmaint_mp.certificates.provers.schedule import ScheduleProver
from selmaint_mp.errors import InputError
from selmaint_mp.spaces.network_table import NetworkTable
from selmaint_mp.spaces.scenarios import Scenarios
from selmaint_mp.spaces.schedule import Schedule
from selmaint_mp.spaces.space import Space
from selmaint_mp.spaces.table import Table

PROVERS: dict[type[Space], type[Prover]] = {
    Table: TableProver,
    NetworkTable: NetworkProver,
    Schedule: ScheduleProver,
    Scenarios: ScenarioProver,
}


def prover_for(
    space: Space, goal: float, plans: list[Ints], sides: tuple[Side, ...] = ()
) -> Prover:
    """Return the prover of a space's own class. A subclass may mean more, so it needs its own."""
    curved = chords.is_needed(space)
    if has_crews_or_setups(space):  # whose leaves come back here, without them
        return CrewProver(space, goal, plans, sides)
    if curved:
        return chords.ChordProver(space, goal, plans, sides)
    if type(space) not in PROVERS:
        raise InputError(f"certificate: no argument is known for a {type(space).__name__}")
    return PROVERS[type(space)](space, goal, plans, sides)
