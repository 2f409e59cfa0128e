"""What a report says about set-ups."""

from collections.abc import Sequence

from selmaint_mp.features.crews.report import resources_in, with_use
from selmaint_mp.features.setups.fields import Setup
from selmaint_mp.problems.base import Report


def add_setups(report: Report, setups: Sequence[Setup]) -> None:
    """Add the table "setups", which says of each whether it is due and what it then uses."""
    served = {r["component"] for r in report.details["components"] if r["action"] != "nothing"}
    resources, rows = resources_in([setup.use for setup in setups]), []
    for setup in setups:
        count = len(served.intersection(setup.components))
        use = {name: setup.use.get(name, 0.0) * bool(count) for name in resources}
        rows.append(with_use({"setup": setup.name, "due": bool(count), "served": count}, use))
    report.details["setups"] = rows
