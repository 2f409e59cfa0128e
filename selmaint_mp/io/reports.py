"""Saving anything that the package returns, in the format that the file's extension names."""

from pathlib import Path

from selmaint_mp.errors import InputError
from selmaint_mp.io.files import PathLike, check_writable, write_json, write_text
from selmaint_mp.io.workbooks import write_workbook
from selmaint_mp.problems.base import Problem
from selmaint_mp.results import Record, Rows
from selmaint_mp.tables import formats
from selmaint_mp.tables.latex import latex_text

SUFFIXES = (".json", ".csv", ".xlsx", ".md", ".tex")


def check_output(path: PathLike) -> str:
    """Return the extension of a file that can be written."""
    suffix = Path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise InputError(f"{path}: the extension must be one of {', '.join(SUFFIXES)}")
    check_writable(path)
    return suffix


def write_csv(path: PathLike, rows: Rows) -> None:
    # Without the byte-order mark, Excel reads UTF-8 as a Windows code page.
    write_text(path, formats.csv_text(rows), "utf-8-sig")


def save(item: Problem | Record, path: PathLike, table: str | None = None) -> None:
    """Write an instance or an outcome to a file, atomically.

    Args:
        item: An instance, or an outcome such as a result, a study or a certificate.
        path: The file. An instance needs .json. An outcome may also go to .csv, .xlsx, .md or .tex.
        table: The one table to write. Without it, CSV holds the first table and the other formats
            hold all. It does not apply to JSON, which holds everything.

    Examples:
        >>> sm.save(sm.solve(sm.load("garg-1")), "plan.csv", "components")
    """
    suffix = check_output(path)
    if suffix == ".json":
        if table is not None:
            raise InputError("table: does not apply to JSON, which holds everything")
        return write_json(path, item.to_dict())
    if isinstance(item, Problem):
        raise InputError(f"{path}: an instance is saved as .json; template() writes it as a table")
    tables, notes = item.select(table), getattr(item, "notes", [])
    if suffix == ".csv":
        first, *rest = next(iter(tables.values()))
        assumed = "; ".join(note for note in notes if note.startswith("Assumed data"))
        missions = (getattr(item, "metrics", None) or {}).get("missions")
        if missions and {"break", "action"} <= first.keys():  # the last breaks may have no row
            first = first | {"missions": missions}
        return write_csv(path, [first | ({"note": assumed} if assumed else {}), *rest])
    if suffix == ".xlsx":
        return write_workbook(
            path, tables | ({"notes": [{"note": n} for n in notes]} if notes else {})
        )
    return write_text(
        path, (formats.markdown_text if suffix == ".md" else latex_text)(tables, notes)
    )
