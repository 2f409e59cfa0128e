"""From a table of components to the data of an instance file, and back."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

from selmaint_mp.errors import choices
from selmaint_mp.io.sheet import Record, Sheet
from selmaint_mp.results import Rows
from selmaint_mp.tables.cells import columns

Data = dict[str, Any]

_WEIBULL = ("shape", "scale", "age")
_SCENARIO = ("intensity", "shape", "age_factor", "cover", "premium_share")
_FIELDS = {
    "mission": (*_WEIBULL, "working"),
    "horizon": (*_WEIBULL, "failure_cost"),
    "multistate": ("state",),
    "opportunity": (
        *_WEIBULL, "replace_cost", "replace_time", "repair_cost", "repair_time", "restoration",
        "corrective", "affects_quality", "failure_cost",
    ),
    "spares": (
        "shape", "scale", "preventive_cost", "corrective_cost", "holding_cost", "shortage_cost",
        "lead_time", "imperfect_cost", "improvement",
    ),
    "robust": (
        "age", "failure_cost", "maintenance_cost", "replacement_cost", "premium",
        "maintenance_time", "replacement_time",
    ),
}  # fmt: skip
_IN_SUBSYSTEMS = ("mission", "multistate", "horizon")
_ACTION = r"(fixed|minimal_repair|replace|imperfect(?:_\d+)?)_(.+)"
_PATTERNS = {
    "mission": rf"{_ACTION}|(non_maintainable)_(shape|scale)",
    "horizon": _ACTION,
    "multistate": r"(fixed|replacement|state_\d\d?)_(.+)"
    r"|(capacity)_(0|[1-9]\d?)|(rate)_(\d\d?_to_\d\d?)",
}


def _rank(column: str) -> tuple[int, int]:
    """Return the place of a column's family, from the least done to a component to the most."""
    order = ("capacity", "rate", "non_m", "fixed", "minimal_r", "imperfect", "state_", "replace")
    place = next((k for k, start in enumerate(order, 1) if column.startswith(start)), 0)
    level = re.match(r"\w+_(\d+)", column)
    return place, int(level[1]) if level else 0


def guess_problem(sheet: Sheet) -> str:
    signs = {"intensity": "robust", "lead_time": "spares", "capacity_1": "multistate"}
    for column, problem in signs.items():
        if column in sheet.headings:
            return problem
    if "subsystem" not in sheet.headings and {"corrective", "repair_cost"} & sheet.headings.keys():
        return "opportunity"
    return "horizon" if {"failure_cost", "subsystem"} <= sheet.headings.keys() else "mission"


class Reader:
    """Builds the components, and keeps the cell that each part of them came from."""

    def __init__(self, sheet: Sheet, problem: str) -> None:
        self.sheet, self.problem = sheet, problem
        self.sources: dict[int, tuple[Record, str]] = {}  # by the id of a dict: row, column prefix
        self.tabulated = problem == "mission" and "reliability" in sheet.headings
        known = {"component", *(("option", "reliability") if self.tabulated else _FIELDS[problem])}
        known |= {"scenario", *_SCENARIO} if problem == "robust" else set()
        known |= {"subsystem"} if problem in _IN_SUBSYSTEMS else set()
        known |= {"k"} if problem == "mission" else set()
        self.others = [column for column in sheet.headings if column not in known]
        self.families: dict[str, list[str]] = {}  # such as replace: [cost, time]
        for column in () if self.tabulated else self.others:
            match = re.fullmatch(_PATTERNS.get(problem, "$^"), column)
            if not match:
                hint = choices(
                    column,
                    sorted(
                        known | {"replace_cost", "replace_time"}
                        if problem in ("mission", "horizon")
                        else known
                    ),
                )
                sheet.header.refuse(column, f"is no column of {problem}; {hint}")
            family, member = (group for group in match.groups() if group)
            self.families.setdefault(family, []).append(member)
        for column in set(self.others) & {*_FIELDS["mission"], "state"}:
            sheet.header.refuse(column, "give either reliability or the physics, not both")
        if problem in _IN_SUBSYSTEMS and "subsystem" not in sheet.headings:
            sheet.header.refuse(None, f"{problem} needs a column named subsystem")

    def _read(self, record: Record, fields: Iterable[str], prefix: str = "") -> Data:
        found: Data = {}
        for field in fields:
            value: Any
            if field == "corrective" and not prefix:
                value = (record.text(field) or "").lower() or None
            elif field in ("working", "affects_quality") and not prefix:
                value = record.flag(field)
            else:
                value = record.number_at(prefix + field)
            if value is not None:
                found[field] = value
        self.sources[id(found)] = (record, prefix)
        return found

    def _named(self, name: str | None, record: Record, fields: Iterable[str]) -> Data:
        found = self._read(record, fields)
        if name is not None:
            found["name"] = name
        return found

    def _groups(self, records: list[Record], column: str) -> Iterator[tuple[str, list[Record]]]:
        """Yield the rows of each name. An empty cell continues the row above, as merged ones do."""
        groups: dict[str, tuple[str, list[Record]]] = {}
        name = None
        for record in records:
            name = record.text(column) or name
            if name is None:
                record.refuse(column, "is empty")
            first, own = groups.setdefault(" ".join(name.casefold().split()), (name, []))
            if first != name:
                record.refuse(
                    column,
                    f"{name!r} is too like {first!r} of row {own[0].number} "
                    "to tell whether it is the same",
                )
            own.append(record)
        yield from groups.values()

    def _shared(self, name: str, records: list[Record], fields: Iterable[str]) -> Data:
        """Return fields that several rows may repeat, but must then agree on."""
        found = self._named(name, records[0], fields)
        for record in records[1:]:
            for field, value in self._read(record, fields).items():
                if found.setdefault(field, value) != value:
                    record.refuse(
                        field, f"is {value}, but {found[field]} in an earlier row of {name!r}"
                    )
        return found

    def _component(self, name: str, records: list[Record]) -> Data:
        if self.tabulated:
            component = self._named(name, records[0], ())
            component["options"] = [
                self._named(r.text("option"), r, ["reliability"]) for r in records
            ]
            for option, record in zip(component["options"], records, strict=True):
                option["use"] = self._read(record, self.others)
            return component
        if self.problem == "robust":
            component = self._shared(name, records, _FIELDS["robust"])
            names = [r.text("scenario") or ("only" if len(records) == 1 else None) for r in records]
            component["scenarios"] = [
                self._named(n, r, _SCENARIO) for n, r in zip(names, records, strict=True)
            ]
            return component
        record, *again = records
        for other in again:
            other.refuse(
                "component",
                f"repeats {name!r} of row {record.number}"
                if other.text("component")
                else "is empty",
            )
        component = self._named(name, record, _FIELDS[self.problem])
        for family, members in sorted(self.families.items(), key=lambda item: _rank(item[0])):
            found = self._read(record, members, f"{family}_")
            if found:
                self._attach(component, family, found, record)
        return component

    def _attach(self, component: Data, family: str, found: Data, record: Record) -> None:
        def listed(keys: list[str]) -> list[float]:
            for key in (key for key in keys if key not in found):
                record.refuse(f"{family}_{key}", "is required")
            return [found[key] for key in keys]

        if family in ("fixed", "replacement", "non_maintainable"):
            component[family] = found
        elif family == "capacity":
            component["capacities"] = listed([str(s) for s in range(max(map(int, found)) + 1)])
        elif family == "rate":
            moves = [[int(state) for state in key.split("_to_")] for key in found]
            for start, end in (move for move in moves if move[0] <= move[1]):
                record.refuse(f"rate_{start}_to_{end}", "a component moves only to lower states")
            states = range(1, max(moves)[0] + 1)
            component["rates"] = [listed([f"{s}_to_{t}" for t in range(s)]) for s in states]
        elif family.startswith("state_"):
            component.setdefault("actions", []).append({"state": int(family[6:]), "use": found})
        else:
            action = {"name": family, "kind": re.sub(r"_\d+$", "", family), "use": found}
            component.setdefault("actions", []).append(action)

    def _components(self, records: list[Record]) -> list[Data]:
        return [self._component(*group) for group in self._groups(records, "component")]

    def data(self) -> Data:
        if self.problem not in _IN_SUBSYSTEMS:
            return {"components": self._components(self.sheet.records)}
        subsystems = []
        for name, records in self._groups(self.sheet.records, "subsystem"):
            subsystems.append(self._shared(name, records, ["k"] * (self.problem == "mission")))
            subsystems[-1]["components"] = self._components(records)
        return {"subsystems": subsystems}

    def place(self, data: Data, path: tuple[int | str, ...]) -> str | None:
        """Return the row and column that a place in the data came from, if any."""
        found, node = None, data
        for depth, step in enumerate((*path, None)):
            if id(node) in self.sources:
                record, prefix = self.sources[id(node)]
                column = {"capacities": "capacity_0", "rates": "rate_1_to_0"}.get(str(step), step)
                if column == "name":
                    column = {
                        "options": "option",
                        "scenarios": "scenario",
                        "subsystems": "subsystem",
                    }.get(str(path[depth - 2]), "component")
                found = record.place(
                    None if column in (None, "actions", "options") else f"{prefix}{column}"
                )
            try:
                node = node[step]  # type: ignore[index]
            except (KeyError, IndexError, TypeError):
                break
        return found


def _flat(component: Mapping[str, Any], refuse: Callable[[str], None]) -> Rows:
    row: Data = {"component": component["name"]}
    row |= {k: v for k, v in component.items() if k != "name" and not isinstance(v, dict | list)}
    row |= {f"capacity {s}": x for s, x in enumerate(component.get("capacities", ()))}
    for s, rates in enumerate(component.get("rates", ()), 1):
        row |= {f"rate {s} to {t}": rate for t, rate in enumerate(rates)}
    uses = {k: component.get(k) or {} for k in ("non_maintainable", "fixed", "replacement")}
    for action in component.get("actions") or ():
        name = action.get("name") or f"state_{action['state']}"
        if "kind" in action and re.sub(r"_\d+$", "", name) != action["kind"]:
            refuse(f"a table names each action by its kind, unlike {name!r}")
        uses[name] = action.get("use") or {"cost": 0}
    row |= {f"{name} {resource}": x for name, use in uses.items() for resource, x in use.items()}
    if component.get("options"):
        return [
            row | {"option": o["name"], "reliability": o["reliability"]} | o.get("use", {})
            for o in component["options"]
        ]
    scenarios = [dict(own) for own in component.get("scenarios", ())]
    return [row | {"scenario": own.pop("name")} | own for own in scenarios] or [row]


def component_rows(data: Mapping[str, Any], refuse: Callable[[str], None]) -> Rows:
    """Return the table that `Reader` reads as an instance's components."""
    rows = [
        ({"subsystem": group["name"]} if "name" in group else {})
        | ({"k": group["k"]} if "k" in group else {})
        | row
        for group in data.get("subsystems") or [{"components": data["components"]}]
        for component in group["components"]
        for row in _flat(component, refuse)
    ]
    if len({"option" in row for row in rows}) > 1:
        refuse("one table cannot hold both options and physics")
    names = columns([{k: v for k, v in row.items() if v is not None} for row in rows])
    if "subsystems" in data and "option" not in names:
        names.sort(key=_rank)
    return [{name: row.get(name) for name in names} for row in rows]
