"""An `opportunity` instance as a table, with a row for each component."""

from selmaint_mp.problems.common_columns import LIFE
from selmaint_mp.problems.table_form import Column, Level, TableForm

_COLUMNS = (
    *LIFE,
    Column("age", required=True, measure="age"),
    Column("working", "flag", default=True, meaning="whether it works at the break"),
    Column("replace_cost", required=True, measure="cost"),
    Column("replace_time", required=True, measure="time"),
    Column("repair_cost", measure="cost"),
    Column("repair_time", measure="time"),
    Column("restoration", otherwise="the instance's restoration", often_blank=True),
    Column(
        "corrective",
        "word",
        default="replace",
        often_blank=True,
        meaning="what a failure is mended by",
    ),
    Column("affects_quality", "flag", default=False, often_blank=True),
    Column(
        "failure_cost",
        otherwise="built from the rest",
        measure="cost",
        often_blank=True,
        meaning="the cost of one failure",
    ),
)

FORMS = (
    TableForm(
        example="tambe-die-casting",
        levels=(Level("component", "components", _COLUMNS),),
        recognises=lambda headings: (
            "subsystem" not in headings and not headings.isdisjoint({"corrective", "repair_cost"})
        ),
    ),
)
