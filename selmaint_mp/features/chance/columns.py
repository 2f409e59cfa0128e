"""The columns of standard deviations."""

from collections.abc import Callable, Iterator

from selmaint_mp.problems.table_form import Family, Numbers, Row
from selmaint_mp.untyped import Raw

_SUFFIX = "_deviation"


class ActionDeviations(Family):
    """The standard deviations of the uses of actions, as in `replace deviation time`."""

    pattern, forms = rf"(.+{_SUFFIX})_(.+)", ("ACTION deviation RESOURCE",)
    fields = ("actions",)

    def __init__(self, name_of: Callable[[Raw], str]) -> None:
        self.name_of = name_of

    def heading(self, group: str, member: str) -> str:
        return f"{group.removesuffix(_SUFFIX)} deviation {member}"

    def meaning(self, group: str, member: str) -> str:
        return f"the standard deviation of the {member} of {group.removesuffix(_SUFFIX)}"

    def store(self, entry: Raw, group: str, values: Numbers, row: Row) -> None:
        name = group.removesuffix(_SUFFIX)
        matching = [action for action in entry.get("actions", ()) if self.name_of(action) == name]
        if matching:
            matching[0]["deviation"] = values
        elif any(values.values()):
            row.refuse(None, f"has a deviation for {name!r}, but no use for that action")

    def groups(self, entry: Raw) -> Iterator[tuple[str, Numbers]]:
        for action in entry.get("actions") or ():
            if action.get("deviation"):
                yield self.name_of(action) + _SUFFIX, action["deviation"]
