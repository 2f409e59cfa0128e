"""The levels of a random field as a further sheet of a workbook."""

from selmaint_mp.problems.table_form import Column, ExtraSheet


def levels_sheet(field: str) -> ExtraSheet:
    """Return the sheet of a field's levels, which has the field's name."""
    level = Column("level", required=True, measure="age" if field == "mission_length" else "")
    return ExtraSheet(field, field, (level, Column("probability", required=True)))
