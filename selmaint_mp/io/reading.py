"""What the sheets of one file share, and the account of how the file was understood."""

from collections import Counter

from selmaint_mp.io.spelling import letters, listed
from selmaint_mp.untyped import Raw

_REMARKS = {"note", "notes", "comment", "comments", "description", "remark", "remarks"}
_MOST_NAMED = 12  # rows, columns or sheets in one message


def _some(items: list[str]) -> str:
    more = f" and {len(items) - _MOST_NAMED:,} more" if len(items) > _MOST_NAMED else ""
    return ", ".join(items[:_MOST_NAMED]) + more


class Reading:
    def __init__(self, origin: str, settings: Raw) -> None:
        self.origin, self.settings = origin, settings
        self.read: set[str] = set()  # the titles of sheets
        self.unread: dict[tuple[str, str], None] = {}  # a sheet's title, and a heading or nothing
        self.doubts: dict[tuple[str, str], dict[int, None]] = {}  # rows, by the text around them
        self.defaults: Counter[tuple[str, str, str]] = Counter()  # by title, column and value
        self.units: dict[str, tuple[str, str]] = {}  # each quantity's, and the place that says so
        self.amounts = {"age", "cost", "time"}  # the quantities that are no shares
        # The names that other sheets can refer to, each under its `letters`.
        self.names: dict[str, dict[str, list[str]]] = {"subsystem": {}, "component": {}}

    def ignores(self, name: str) -> bool:
        """Whether a sheet or a column is to be left alone, with no warning."""
        return letters(name) in {*_REMARKS, *map(letters, listed(self.settings.get("ignore")))}

    def warnings(self) -> list[str]:
        unknown = [
            f"column {heading!r}" + f" of {title!r}" * bool(title)
            if heading
            else f"sheet {title!r}"
            for title, heading in self.unread
            if not self.ignores(heading or title)
        ]
        advice = "give each a documented name, or list it in the setting ignore"
        found = [f"{self.origin}: not read: {_some(unknown)}; {advice}"] if unknown else []
        for (sheet, doubt), rows in self.doubts.items():
            found.append(f"{sheet}: row{'s' * (len(rows) > 1)} {_some([*map(str, rows)])}{doubt}")
        return found
