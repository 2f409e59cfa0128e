"""A `spares` instance as a table, with a row for each component."""

from selmaint_mp.features.structure.columns import LINKS, NODES
from selmaint_mp.problems.common_columns import SCALE, SHAPE
from selmaint_mp.problems.table_form import Column, Level, TableForm

_COLUMNS = (
    SHAPE,
    SCALE,
    Column("preventive_cost", required=True, measure="cost"),
    Column("corrective_cost", required=True, measure="cost"),
    Column("holding_cost", required=True),
    Column("shortage_cost", required=True),
    Column("lead_time", required=True, measure="age", meaning="from ordering a spare to having it"),
    Column("imperfect_cost", measure="cost"),
    Column("improvement"),
)

FORMS = (
    TableForm(
        example="eldhadaf-spares",
        levels=(Level("component", "components", _COLUMNS),),
        recognises=lambda headings: "lead_time" in headings and "subsystem" not in headings,
        sheets=(LINKS,),
        text_settings=NODES,
    ),
)
