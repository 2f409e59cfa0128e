"""The fields of an instance that the arguments were written for. Any other is refused by name.

An argument reads the space, so it would pass over a field that changes the problem in a way it
does not know. A new field is listed here once an argument takes account of it, or once it is
certain to change nothing but numbers in the space that the arguments assume nothing about.
"""

import dataclasses
from collections.abc import Iterable, Iterator, Mapping
from functools import cache

from pydantic import BaseModel

from selmaint_mp.errors import InputError
from selmaint_mp.problems.base import Problem

_HOME = ("selmaint_mp.problems.", "selmaint_mp.features.")
_HEADING = "format problem name source assumed objective imperfect "
_LIFE = "name shape scale life age "

# By the folder or module in `problems` or `features`, and then the class.
COVERED = {
    "crews.Crew": "name time pace hire rate components",
    "setups.Setup": "name components use",
    "fields.TimeLimit": "time",
    "life_field.Life": "distribution shape scale rate mean mu sigma location name parameters "
    "failures censored ages survival",
    "random_mission.Level": "level probability",
    "random_mission.Length": "level probability",
    "random_mission.LikeALife": "levels distribution shape scale rate mean mu sigma location name "
    "parameters",
    "random_mission.Normal": "levels distribution mean deviation",
    "random_mission.Bounded": "levels distribution low mode high",
    "structure.StructureField": "series parallel k of paths links source sink",
    "structure.Group": "series parallel k of",
    "mission.Mission": _HEADING + "limits min_reliability mission_length survival effect p "
    "hazard_exponent coupling coupling_frozen subsystems structure confidence limit_deviation "
    "crews setups",
    "mission.Subsystem": "name k min_reliability load_sharing components",
    "mission.Component": _LIFE + "options working p non_maintainable fixed actions",
    "mission.Option": "name reliability use deviation",
    "mission.Action": "name kind use deviation",
    "mission.Mode": "shape scale",
    "fleet.Fleet": _HEADING + "limits survival effect p hazard_exponent coupling coupling_frozen "
    "missions systems confidence limit_deviation crews setups",
    "fleet.FleetMission": "name length min_reliability systems penalty",
    "fleet.System": "name subsystems",
    "multistate.Multistate": _HEADING + "limits min_reliability mission_length demand subsystems "
    "confidence limit_deviation crews setups",
    "multistate.Subsystem": "name components",
    "multistate.Component": "name capacities rates state fixed replacement deviation actions",
    "multistate.Lift": "state use deviation",
    "horizon.Horizon": _HEADING + "operating_time missions max_missions limits min_reliability "
    "shutdown_cost p hazard_exponent characteristic_constant subsystems structure",
    "horizon.Subsystem": "name components",
    "horizon.Component": _LIFE + "p failure_cost fixed actions",
    "horizon.Use": "cost time",
    "horizon.Action": "name kind use",
    "opportunity.Opportunity": _HEADING + "mission_length limits min_availability production_rate "
    "profit labour_cost restoration quality downtime simulation components",
    "opportunity.Quality": "defect_rate defect_rate_after_failure reject_cost sampling_interval "
    "sample_size acceptance_number",
    "opportunity.Simulation": "runs seed",
    "opportunity.Component": _LIFE + "working replace_cost replace_time repair_cost repair_time "
    "restoration corrective affects_quality failure_cost",
    "spares.Spares": _HEADING + "lifetime period decisions initial_reliability min_reliability "
    "min_component_reliability discount components structure",
    "spares.Component": "name shape scale preventive_cost corrective_cost holding_cost "
    "shortage_cost lead_time imperfect_cost improvement",
    "robust.Robust": _HEADING + "robustness scenario weights exponent limits min_reliability "
    "operating_time periods shutdown_cost insurance scenarios components",
    "robust.Weights": "cost reliability",
    "robust.Budget": "cost",
    "robust.Scenario": "name probability",
    "robust.Component": "name age failure_cost maintenance_cost replacement_cost premium "
    "maintenance_time replacement_time scenarios",
    "robust.Parameters": "name intensity shape age_factor cover premium_share maintenance_cost "
    "replacement_cost premium",
}


@cache
def _fields(kind: type) -> dict[str, tuple[bool, object]]:
    """Return each field of a class of ours, with whether it is covered, and its default."""
    if issubclass(kind, BaseModel):
        defaults = {
            name: field.get_default(call_default_factory=True)
            for name, field in kind.model_fields.items()
        }
    elif dataclasses.is_dataclass(kind):
        defaults = {field.name: field.default for field in dataclasses.fields(kind)}
    else:
        return {}
    # A problem of a user's own means what its space says.
    ours = next((base for base in kind.__mro__ if base.__module__.startswith(_HOME)), Problem)
    if ours is Problem or ours.__name__ == "Data":
        return {}
    covered = COVERED.get(f"{ours.__module__.split('.')[2]}.{ours.__name__}", "").split()
    return {name: (name in covered, default) for name, default in defaults.items()}


def _uncovered(value: object) -> Iterator[tuple[str, ...]]:
    """Yield the path of each field that is set and is not covered."""
    kind: type = type(value)
    for name, (covered, default) in _fields(kind).items():
        content = getattr(value, name)
        if not covered and content != default:
            yield (name,)
        elif not isinstance(content, float | str | None):
            yield from ((name, *path) for path in _uncovered(content))
    items: Iterable[object] = value.values() if isinstance(value, Mapping) else ()
    for item in value if isinstance(value, tuple | list) else items:
        if not isinstance(item, float | str):
            yield from _uncovered(item)


def require_covered(problem: Problem) -> None:
    """Refuse an instance that no argument is known to speak of."""
    problem.require("certificate")
    if path := next(_uncovered(problem), None):
        raise InputError(
            f"{'.'.join(path)}: no argument takes account of this field, so an instance that "
            "sets it has no certificate"
        )
