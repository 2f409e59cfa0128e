"""A `multistate` instance as a table, with a row for each component."""

from collections.abc import Iterable, Iterator

from selmaint_mp.features.chance.columns import ActionDeviations
from selmaint_mp.features.crews.columns import CREWS
from selmaint_mp.features.random_mission.columns import levels_sheet
from selmaint_mp.features.setups.columns import SETUPS
from selmaint_mp.problems.common_columns import Uses
from selmaint_mp.problems.table_form import Column, Family, Level, Numbers, Row, TableForm
from selmaint_mp.untyped import Raw


def _listed(group: str, members: Iterable[str], values: Numbers, row: Row) -> list[float]:
    found = []
    for member in members:
        if member not in values:
            row.refuse(f"{group}_{member}", "is required")
        found.append(values[member])
    return found


class Capacities(Family):
    pattern, forms, of_resources = r"(capacity)_(0|[1-9]\d?)", ("capacity STATE",), False
    fields = ("capacities",)

    def store(self, entry: Raw, group: str, values: Numbers, row: Row) -> None:
        states = range(max(map(int, values)) + 1)
        entry["capacities"] = _listed(group, map(str, states), values, row)

    def groups(self, entry: Raw) -> Iterator[tuple[str, Numbers]]:
        yield "capacity", {str(state): x for state, x in enumerate(entry["capacities"])}


class Rates(Family):
    pattern, forms, of_resources = r"(rate)_(\d\d?_to_\d\d?)", ("rate STATE to STATE",), False
    fields = ("rates",)

    def heading(self, group: str, member: str) -> str:
        return f"{group} {member}".replace("_", " ")

    def store(self, entry: Raw, group: str, values: Numbers, row: Row) -> None:
        best = 0
        for move in values:
            start, end = map(int, move.split("_to_"))
            if start <= end:
                row.refuse(f"rate_{move}", "a component moves only to lower states")
            best = max(best, start)
        entry["rates"] = [
            _listed(group, (f"{start}_to_{end}" for end in range(start)), values, row)
            for start in range(1, best + 1)
        ]

    def groups(self, entry: Raw) -> Iterator[tuple[str, Numbers]]:
        for start, rates in enumerate(entry["rates"], 1):
            yield "rate", {f"{start}_to_{end}": rate for end, rate in enumerate(rates)}


class Lifts(Family):
    pattern, forms = r"(state_\d\d?)_(.+)", ("state_N RESOURCE",)
    fields = ("actions",)

    def order(self, group: str) -> tuple[int, ...]:
        return (int(group.removeprefix("state_")),)

    def store(self, entry: Raw, group: str, values: Numbers, row: Row) -> None:
        lift = {"state": int(group.removeprefix("state_")), "use": values}
        entry.setdefault("actions", []).append(lift)

    def groups(self, entry: Raw) -> Iterator[tuple[str, Numbers]]:
        for lift in entry.get("actions") or ():
            yield f"state_{lift['state']}", lift.get("use") or {"cost": 0}


_COMPONENTS = Level(
    "component",
    "components",
    columns=(Column("state", required=True, meaning="its state at the break"),),
    families=(
        Capacities(),
        Rates(),
        Uses("fixed"),
        Lifts(),
        Uses("replacement", optional=True),
        Uses("deviation", optional=True),
        ActionDeviations(lambda lift: f"state_{lift['state']}"),
    ),
)

FORMS = (
    TableForm(
        example="pandey-multistate",
        levels=(Level("subsystem", "subsystems"), _COMPONENTS),
        recognises=lambda headings: "capacity_1" in headings,
        sheets=(CREWS, SETUPS, levels_sheet("mission_length"), levels_sheet("demand")),
    ),
)
