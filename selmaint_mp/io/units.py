"""One name for each resource and one unit for each quantity, over all the sheets of a file."""

import re
from collections.abc import Collection, Mapping, Sequence

from selmaint_mp.io.headings import Member
from selmaint_mp.io.sheet import Sheet
from selmaint_mp.io.spelling import is_near, letters, split_unit

_SCALED = re.compile(r"%|[\d,.'x_]*00")  # such as 1000 h


def resources_named(settings: Mapping[str, object]) -> set[str]:
    limits = settings.get("limits")
    named = {name.removeprefix("limits.") for name in settings if name.startswith("limits.")}
    named |= set(limits) if isinstance(limits, Mapping) else set()
    return named | {str(settings.get("objective")).removeprefix("min_")}


def name_resources(main: Sheet, members: Sequence[Member], needed: Collection[str]) -> None:
    """Read `time (h)` as `time`, if another heading, a setting or the problem says `time`.

    A unit that is used throughout stays part of the name, as it must for `man hours`.
    """
    named = resources_named(main.reading.settings)
    needs = (need for member in members for need in member.family.needs(member.group))
    wanted = {letters(name): name for name in (*named, *needed, *needs)}
    alike: dict[str, list[Member]] = {}
    for member in members:
        alike.setdefault(letters(split_unit(member.name)[0]), []).append(member)
    for stem, units in alike.items():
        spellings = {member.name for member in units}
        side_by_side = len({(member.family, member.group) for member in units}) < len(units)
        if not (side_by_side or spellings <= named) and (len(spellings) > 1 or stem in wanted):
            name = wanted.get(stem) or min(spellings & named, default=split_unit(units[0].name)[0])
            for member in units:
                member.sheet.units[member.column].append(split_unit(member.name)[1])
                member.name = name
    of_actions = {member.name for member in members if member.sheet is main}
    for member in members:
        name = member.sheet.quantities[member.column] = member.name
        main.reading.amounts.add(name)
        is_like = any(is_near(name, other) for other in named)
        if name not in named and (name not in of_actions or is_like):
            doubt = f"is read as a further resource, {name!r}, which no limit restricts"
            member.sheet.header.warn(member.column, doubt)


def compare_units(sheets: Sequence[Sheet]) -> None:
    """Refuse two units for one quantity, and point out a heading that lacks its fellows' unit."""
    columns = [(sheet, column) for sheet in sheets for column in sheet.headings]
    stated = {}
    for sheet, column in columns:
        for unit in filter(None, sheet.units[column]):
            if _SCALED.match(unit):
                cure = "write each in full, such as 0.9 or 90%, and take the unit away"
                sheet.header.refuse(column, f"the unit {unit!r} would scale the cells; {cure}")
            sheet.header.note_unit(column, sheet.quantities[column], repr(unit))
            stated[sheet.quantities[column]] = unit
    for sheet, column in columns:
        if (shared := stated.get(sheet.quantities[column])) and not any(sheet.units[column]):
            sheet.header.warn(
                column, f"names no unit, and is taken to be in {shared!r} like others"
            )
