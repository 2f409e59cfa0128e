"""A `mission` instance as a table: a row for each option, or for each component's physics."""

from collections.abc import Iterator
from operator import itemgetter

from selmaint_mp.features.chance.columns import ActionDeviations
from selmaint_mp.features.crews.columns import CREWS
from selmaint_mp.features.load_sharing import fields as load_sharing
from selmaint_mp.features.random_mission.columns import levels_sheet
from selmaint_mp.features.setups.columns import SETUPS
from selmaint_mp.features.structure.columns import LINKS, NODES
from selmaint_mp.problems.common_columns import AGE, LIFE, OWN_P, Actions, Uses
from selmaint_mp.problems.table_form import Column, Family, Level, Numbers, Row, TableForm
from selmaint_mp.untyped import Raw


class OptionUses(Family):
    """Each column that is nothing else is a resource."""

    pattern, forms = r"()(.+)", ("RESOURCE",)
    fields = ("use",)

    def always_applies(self, entry: Raw) -> bool:
        return entry.get("name") != "nothing"

    def store(self, entry: Raw, group: str, values: Numbers, row: Row) -> None:
        entry["use"] = values

    def groups(self, entry: Raw) -> Iterator[tuple[str, Numbers]]:
        if entry.get("use"):
            yield "", entry["use"]


_K = Column("k", default=1, meaning="how many of its components must work")
SUBSYSTEMS = Level(
    "subsystem",
    "subsystems",
    (_K, Column("min_reliability", meaning="the subsystem's own floor"), load_sharing.COLUMN),
)
SHEETS = (
    LINKS,
    CREWS,
    SETUPS,
    levels_sheet("mission_length"),
)

TABULATED = TableForm(
    example="pandey-imperfect",
    levels=(
        SUBSYSTEMS,
        Level("component", "components", idle=("age", "working")),
        Level(
            "option",
            "options",
            (Column("reliability", required=True, meaning="its chance to last the mission"),),
            (OptionUses(), Uses("deviation", optional=True)),
        ),
    ),
    recognises=lambda headings: "reliability" in headings,
    refused=dict.fromkeys(
        ("distribution", "shape", "scale", "age", "working", "state"),
        "give either reliability or the physics, and list the other in the setting ignore",
    ),
    sheets=SHEETS,
    text_settings=NODES,
)

PHYSICS = TableForm(
    example="pandey-imperfect",
    levels=(
        SUBSYSTEMS,
        Level(
            "component",
            "components",
            columns=(
                *LIFE,
                AGE,
                Column("working", "flag", default=True, meaning="whether it works at the break"),
                OWN_P,
                Column("non_maintainable_shape", field="non_maintainable.shape"),
                Column("non_maintainable_scale", field="non_maintainable.scale", measure="age"),
            ),
            families=(Actions(), ActionDeviations(itemgetter("name")), Uses("fixed")),
        ),
    ),
    sheets=SHEETS,
    text_settings=NODES,
)

FORMS = (TABULATED, PHYSICS)
