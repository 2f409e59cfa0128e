"""What each column of a sheet means, and the unit that it is in."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches

from selmaint_mp.io.sheet import Record, Sheet
from selmaint_mp.io.spelling import letters, split_unit
from selmaint_mp.problems.table_form import Column, Family, Header
from selmaint_mp.untyped import Raw

_SCALED = re.compile(r"%|[\d,.'x_]*00")  # such as 1000 h
_GREEK = (
    "books differ on alpha and beta, and either is the Weibull scale in some; rename the column "
    "that is a time to scale, and the one with no unit to shape"
)
_RATE = (
    "a constant failure rate is shape 1 and scale 1/rate; where the failures up to age t are "
    "rate * t^shape, the scale is rate^(-1/shape)"
)
_MEAN = (
    "a mean life (MTBF or MTTF) is the scale only with shape 1; otherwise the scale is the mean "
    "divided by Gamma(1 + 1/shape)"
)
_EXPLANATIONS = (
    dict.fromkeys(("alpha", "α"), _GREEK)
    | dict.fromkeys(("rate", "failure_rate", "hazard_rate", "lambda", "λ"), _RATE)
    | dict.fromkeys(("mtbf", "mttf", "mean_life"), _MEAN)
)


@dataclass(frozen=True)
class Member:
    """A column that belongs to a family."""

    column: str
    family: Family
    group: str
    name: str


class Headings:
    """Matches a sheet's headings to declared columns and families, and refuses any that is left."""

    def __init__(
        self,
        sheet: Sheet,
        owner: str,
        columns: Sequence[Column],
        families: Sequence[Family],
        settings: Raw,
    ) -> None:
        self.sheet, self.owner, self.columns, self.families = sheet, owner, columns, families
        self.plain: dict[str, str] = {}  # from a declared column's name to the sheet's column
        declared = {column.name for column in columns}
        others = [column for column in sheet.headings if not self._take(column, declared)]
        header = Header(sheet.header, others, settings)
        members = [self._member(column, header) for column in others]
        self.members = self._without_units(members, _resources_named(settings))
        self._require_distinct_resources()

    def groups(self, family: Family) -> list[tuple[str, dict[str, str]]]:
        """Return a family's groups in order, each with the column of each member."""
        found: dict[str, dict[str, str]] = {}
        for member in self.members:
            if member.family is family:
                if member.name in found.setdefault(member.group, {}):
                    self.sheet.header.refuse(member.column, "appears twice")
                found[member.group][member.name] = member.column
        return sorted(found.items(), key=lambda item: family.order(item[0]))

    def _take(self, column: str, declared: Collection[str]) -> bool:
        name, unit = (column, "") if column in declared else split_unit(column)
        if name not in declared:
            return False
        if self.plain.setdefault(name, column) != column:
            self.sheet.header.refuse(column, "appears twice")
        self.note_unit(column, unit, self.sheet.header)
        return True

    def _member(self, column: str, header: Header) -> Member:
        stem, unit = split_unit(column)
        for spelling, dropped in ((column, ""), (stem, unit)):
            for family in reversed(self.families):
                if parts := family.split(spelling, header):
                    self.note_unit(column, dropped, self.sheet.header)
                    return Member(column, family, *parts)
        forms = [own.name for own in self.columns]
        hints = [f"did you mean {near!r}?" for near in get_close_matches(stem[:200], forms, n=1)]
        if stem in _EXPLANATIONS and "scale" in forms:
            hints = [f"{_EXPLANATIONS[stem]}."]
        forms += ["notes", *(form for family in self.families for form in family.forms)]
        listed = " ".join([*hints, "The columns are:", ", ".join(forms)])
        self.sheet.header.refuse(
            column, f"is no column of {self.owner}{';' if hints else '.'} {listed}"
        )

    def note_unit(self, column: str, unit: str, record: Record) -> None:
        if _SCALED.match(unit):
            record.refuse(
                column,
                f"the unit {unit!r} would scale the cells; write each in full, such as 0.9 or 90%, "
                "and take the unit away",
            )
        if unit:
            self.sheet.units.setdefault(column, {}).setdefault(unit, record)

    def _without_units(self, members: list[Member], named: set[str]) -> list[Member]:
        """Read `time (h)` as `time`, if another heading, a setting or the problem says `time`.

        A unit that is used throughout stays part of the name, as it must for `man hours`.
        """
        wanted = named | {need for m in members for need in m.family.needs(m.group)}
        alike: dict[str, list[Member]] = {}
        for member in members:
            if member.family.of_resources:
                alike.setdefault(split_unit(member.name)[0], []).append(member)
        renamed = {}
        for stem, own in alike.items():
            spellings = {member.name for member in own}
            side_by_side = len({(member.family, member.group) for member in own}) < len(own)
            if side_by_side or spellings <= named or (len(spellings) == 1 and stem not in wanted):
                continue
            for member in own:
                self.note_unit(member.column, split_unit(member.name)[1], self.sheet.header)
                renamed[member.column] = replace(member, name=stem)
        return [renamed.get(member.column, member) for member in members]

    def _require_distinct_resources(self) -> None:
        seen: dict[str, Member] = {}
        for member in (member for member in self.members if member.family.of_resources):
            stem, unit = split_unit(member.name)  # a unit may be a sign, such as $
            first = seen.setdefault(letters(stem) + unit, member)
            if first.name != member.name:
                self.sheet.header.refuse(
                    member.column,
                    f"the resource {member.name!r} is too like that of the column "
                    f"{self.sheet.headings[first.column]!r} to tell whether it is the same",
                )

    def require_one_unit(self) -> None:
        """Refuse two units for one quantity. Call it after the cells, which may name currencies."""
        measures: dict[str, list[str]] = {}
        for own in (own for own in self.columns if own.name in self.plain):
            measures.setdefault(own.measure or own.name, []).append(self.plain[own.name])
        for member in self.members:
            measure = member.name if member.family.of_resources else member.group
            measures.setdefault(measure, []).append(member.column)
        for columns in measures.values():
            self._compare_units(columns)

    def _compare_units(self, columns: list[str]) -> None:
        stated = [
            (column, unit, record)
            for column in columns
            for unit, record in self.sheet.units.get(column, {}).items()
        ]
        if not stated:
            return
        first, unit, source = stated[0]
        other = f"the column {self.sheet.headings[first]!r}"
        for column, own, record in stated:
            if own != unit:
                record.refuse(
                    column,
                    f"is in {own!r}, but row {source.number} of {other} is in {unit!r}; "
                    "nothing is converted, so use one unit",
                )
        for column in columns:
            if column not in self.sheet.units and source is self.sheet.header:
                source.warn(column, f"names no unit, and is taken to be in {unit!r} like {other}")


def _resources_named(settings: Mapping[str, object]) -> set[str]:
    limits = settings.get("limits")
    named = {name.removeprefix("limits.") for name in settings if name.startswith("limits.")}
    named |= set(limits) if isinstance(limits, Mapping) else set()
    return named | {str(settings.get("objective")).removeprefix("min_")}
