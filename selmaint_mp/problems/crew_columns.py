"""Crews and set-ups as further sheets of a workbook."""

from selmaint_mp.problems.common_columns import Uses
from selmaint_mp.problems.table_form import Column, ExtraSheet

CREWS = ExtraSheet(
    "crews",
    "crews",
    (
        Column("crew", "text", field="name", required=True),
        Column("time", otherwise="no limit"),
        Column("pace", default=1),
        Column("components", "names"),
    ),
    (Uses("hire", optional=True), Uses("rate", optional=True)),
)
SETUPS = ExtraSheet(
    "setups",
    "setups",
    (
        Column("setup", "text", field="name", required=True),
        Column("components", "names", required=True),
    ),
    (Uses("use"),),
)
CREW_SHEETS = (CREWS, SETUPS)
