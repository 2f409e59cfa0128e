"""Set-ups as a further sheet of a workbook."""

from selmaint_mp.problems.common_columns import Uses
from selmaint_mp.problems.table_form import Column, ExtraSheet

SETUPS = ExtraSheet(
    "setups",
    "setups",
    (
        Column("setup", "text", field="name", required=True),
        Column("components", "names", required=True, refers_to="component", meaning="its group"),
    ),
    (Uses("use"),),
)
