"""A `robust` instance as a table, with a row for each component and scenario."""

from selmaint_mp.problems.common_columns import AGE, SHAPE
from selmaint_mp.problems.robust.components import PRICES
from selmaint_mp.problems.table_form import Column, Level, TableForm
from selmaint_mp.untyped import Raw

_COMPONENT = (
    AGE,
    Column("failure_cost", required=True, measure="cost", meaning="the cost of one failure"),
    Column("maintenance_cost", required=True, measure="cost"),
    Column("replacement_cost", required=True, measure="cost"),
    Column("premium", default=0, measure="cost"),
    Column("maintenance_time", default=0, measure="time"),
    Column("replacement_time", default=0, measure="time"),
)
_SCENARIO = (
    Column("intensity", required=True),
    SHAPE,
    Column("age_factor", required=True),
    Column("cover", default=0),
    Column("premium_share", default=0),
    *(
        Column(f"scenario_{price}", field=price, otherwise="the component's", measure="cost")
        for price in PRICES
    ),
)


def _equally_likely_scenarios(data: Raw) -> Raw:
    return {
        "scenarios": [{"name": scenario["name"]} for scenario in data["components"][0]["scenarios"]]
    }


FORMS = (
    TableForm(
        example="molaei-insurance",
        levels=(
            Level("component", "components", _COMPONENT),
            Level("scenario", "scenarios", _SCENARIO, sole_name="only"),
        ),
        recognises=lambda headings: "intensity" in headings and "subsystem" not in headings,
        text_settings=("scenario",),
        implied=_equally_likely_scenarios,
    ),
)
