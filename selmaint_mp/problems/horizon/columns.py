"""A `horizon` instance as a table, with a row for each component."""

from selmaint_mp.features.structure.columns import LINKS, NODES
from selmaint_mp.problems.common_columns import AGE, LIFE, OWN_P, Actions, Uses
from selmaint_mp.problems.table_form import Column, Level, TableForm

_RESOURCES = ("cost", "time")
_COMPONENTS = Level(
    "component",
    "components",
    columns=(
        *LIFE,
        AGE,
        OWN_P,
        Column("failure_cost", required=True, measure="cost", meaning="the cost of one failure"),
    ),
    families=(Actions(needs=_RESOURCES), Uses("fixed", needs=_RESOURCES)),
)

FORMS = (
    TableForm(
        example="pandey-horizon",
        levels=(Level("subsystem", "subsystems"), _COMPONENTS),
        recognises=lambda headings: {"failure_cost", "subsystem"} <= headings,
        sheets=(LINKS,),
        text_settings=NODES,
    ),
)
