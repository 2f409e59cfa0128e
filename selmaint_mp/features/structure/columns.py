"""The field `structure` in a workbook: its links are a sheet, and the rest is in the settings."""

from selmaint_mp.problems.fields import require_distinct
from selmaint_mp.problems.table_form import Column, ExtraSheet
from selmaint_mp.untyped import Raw


def _links_of(rows: list[Raw]) -> Raw:
    require_distinct((row["subsystem"] for row in rows), "subsystem")
    return {row["subsystem"]: [row["from"], row["to"]] for row in rows}


LINKS = ExtraSheet(
    "links",
    "structure.links",
    (
        Column("subsystem", "text", required=True, refers_to="subsystem", meaning="the link"),
        Column("from", "text", required=True, meaning="the node at one end"),
        Column("to", "text", required=True, meaning="the node at the other end"),
    ),
    from_rows=_links_of,
    to_rows=lambda links: [{"subsystem": s, "from": a, "to": b} for s, (a, b) in links.items()],
)
NODES = ("structure.source", "structure.sink")
