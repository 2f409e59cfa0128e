"""Crews as a further sheet of a workbook."""

from selmaint_mp.problems.common_columns import Uses
from selmaint_mp.problems.table_form import Column, ExtraSheet

CREWS = ExtraSheet(
    "crews",
    "crews",
    (
        Column("crew", "text", field="name", required=True),
        Column("time", otherwise="no limit", measure="time", meaning="the most that it may work"),
        Column("pace", default=1, meaning="the factor on the time of its jobs"),
        Column("components", "names", refers_to="component", meaning="those that it may serve"),
    ),
    (Uses("hire", optional=True), Uses("rate", optional=True, per="time")),
    needs=("time",),
)
