"""A fleet as a workbook: a `mission`'s table with a column for the system, and its missions."""

from dataclasses import replace

from selmaint_mp.features.crews.columns import CREWS
from selmaint_mp.features.setups.columns import SETUPS
from selmaint_mp.problems.mission.columns import PHYSICS, TABULATED
from selmaint_mp.problems.table_form import Column, ExtraSheet, Level

MISSIONS = ExtraSheet(
    "missions",
    "missions",
    (
        Column("mission", "text", field="name", required=True),
        Column("length", required=True, measure="age", meaning="how long it lasts"),
        Column("min_reliability", required=True, meaning="what a system must reach to fly it"),
        Column("systems", default=1, meaning="how many systems it asks for"),
        Column("penalty", required=True, measure="cost", meaning="the cost of an empty place"),
    ),
)

FORMS = tuple(
    replace(
        form,
        example="made-up-survey-fleet",
        levels=(Level("system", "systems"), *form.levels),
        sheets=(MISSIONS, CREWS, SETUPS),
        text_settings=(),
    )
    for form in (TABULATED, PHYSICS)
)
