"""The columns that several problems share: a life, uses of resources, and actions."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from difflib import get_close_matches

from selmaint_mp.problems.table_form import Column, Family, Header, Numbers, Row
from selmaint_mp.untyped import Raw

_GREEK = (
    "books differ on alpha and beta, and either is the Weibull scale in some; rename the column "
    "that is a time to scale, and the one with no unit to shape"
)
_RATE = (
    "a constant failure rate is shape 1 and scale 1/rate; where the failures up to age t are "
    "rate * t^shape, the scale is rate^(-1/shape)"
)
_MEAN = (
    "a mean life (MTBF or MTTF) is the scale only with shape 1; otherwise the scale is the mean "
    "divided by Gamma(1 + 1/shape)"
)
SHAPE = Column("shape", required=True, meaning="the shape of the life", aliases=("beta", "β"))
SCALE = Column(
    "scale",
    required=True,
    measure="age",
    meaning="the scale of the life",
    aliases=("eta", "η"),
    mistaken=(
        ("alpha|α", _GREEK),
        ("(failure|hazard)?rate|lambda|λ", _RATE),
        ("mtbf|mttf|meanlife", _MEAN),
    ),
)


def _parameter(name: str, meaning: str, measure: str = "") -> Column:
    return Column(
        name, field=f"life.{name}", measure=measure, meaning=meaning, beside="distribution"
    )


def _records(name: str, field: str, meaning: str, measure: str = "age") -> Column:
    return replace(_parameter(field, meaning, measure), name=name, kind="numbers")


LIFE = (
    Column(
        "distribution",
        "word",
        field="life.distribution",
        default="weibull",
        often_blank=True,
        meaning="the distribution of the life",
    ),
    replace(SHAPE, within="life"),
    replace(SCALE, within="life"),
    _parameter("mu", "the mean of ln(life)"),
    _parameter("sigma", "the standard deviation of ln(life)"),
    _parameter("rate", "the constant failure rate"),
    _parameter("mean", "the mean life", "age"),
    replace(_parameter("location", "the age before which nothing fails", "age"), ambiguous=True),
    _records("failure_ages", "failures", "the ages at which units of this type failed"),
    _records("censored_ages", "censored", "the ages at which other units were last seen working"),
    _records("step_ages", "ages", "the ages at which the survival curve steps down"),
    _records("step_survival", "survival", "the survival from each of those ages on", measure=""),
)
OWN_P = Column("p", otherwise="the instance's p", meaning="the hazard rises by at most p/(p - 1)")
AGE = Column("age", default=0, measure="age", meaning="the effective age at the break")


_USES = {
    "fixed": "the {} that every action adds",
    "deviation": "the standard deviation of the {}",
    "hire": "the {} that is due once if the crew works",
    "rate": "the {} for each unit of time worked",
    "use": "the {} that is due once",
}


class Uses(Family):
    """A field that holds a use, with a column for each resource: `fixed cost`, `fixed time`."""

    def __init__(
        self, field: str, *, optional: bool = False, needs: Collection[str] = (), per: str = ""
    ) -> None:
        self.field, self.optional, self.known, self.per = field, optional, needs, per
        self.fields = (field,)
        self.pattern, self.forms = rf"({field})_(.+)", (f"{field} RESOURCE",)

    def needs(self, group: str) -> Collection[str]:
        return self.known

    def meaning(self, group: str, member: str) -> str:
        return _USES.get(self.field, f"the {{}} of the {self.field}").format(member)

    def always_applies(self, entry: Raw) -> bool:
        return not self.optional

    def store(self, entry: Raw, group: str, values: Numbers, row: Row) -> None:
        entry[self.field] = values

    def groups(self, entry: Raw) -> Iterator[tuple[str, Numbers]]:
        if entry.get(self.field):
            yield self.field, entry[self.field]


_KINDS = ("minimal_repair", "imperfect", "replace")  # from the least done to the most
_STANDARD = r"minimal_repair|replace|imperfect(?:_\d+)?"
_OWN_NAME = r"[^\W_]+(?:_[^\W_]+)*"
# A name like one of these is more likely a slip, or a cost of another sort, than a new action.
_NOT_OWN = (*_KINDS, "repair", "replacement", "fixed", "failure", "total", "nothing")
_LIKENESS = 0.75  # "replce" is like "replace", and "reline" is not


def _kind(name: str) -> str:
    return name if name in _KINDS else "imperfect"


class Actions(Family):
    """A component's actions. One with a name of the user's own, such as overhaul, is imperfect."""

    pattern = rf"({_STANDARD})_(.+)"
    forms = tuple(f"{kind} RESOURCE" for kind in (*_KINDS, "imperfect_N", "NAME"))
    fields = ("actions",)
    settings = ("imperfect_actions",)

    def __init__(self, needs: Collection[str] = ()) -> None:
        self.known = needs

    def split(self, column: str, header: Header) -> tuple[str, str] | None:
        declared = _declared(header)
        for name in sorted({*declared, *_costed(header)}, key=len, reverse=True):
            if column.startswith(f"{name}_"):
                if name not in declared and column.startswith(f"{name}_cost"):
                    header.row.warn(
                        column,
                        f"{name!r} is read as an imperfect action; confirm that with the setting "
                        f"imperfect_actions={name}, or list its columns in the setting ignore",
                    )
                return name, column.removeprefix(f"{name}_")
        return super().split(column, header)

    def meaning(self, group: str, member: str) -> str:
        return f"the {member} of the {'imperfect ' * (group not in _KINDS)}action {group}"

    def order(self, group: str) -> tuple[int, ...]:
        level = re.fullmatch(r"imperfect_(\d+)", group)
        return _KINDS.index(_kind(group)), int(level[1]) if level else 0

    def needs(self, group: str) -> Collection[str]:
        return (*self.known, "cost") if _kind(group) == "imperfect" else self.known

    def store(self, entry: Raw, group: str, values: Numbers, row: Row) -> None:
        entry.setdefault("actions", []).append({"name": group, "kind": _kind(group), "use": values})

    def groups(self, entry: Raw) -> Iterator[tuple[str, Numbers]]:
        for action in entry.get("actions") or ():
            name = action["name"]
            if (
                _kind(name) != action["kind"]
                or not re.fullmatch(_OWN_NAME, name)
                or name != name.lower()
            ):
                raise ValueError(
                    "a table names an action by its kind, or an imperfect one by lower-case words "
                    f"with underscores between them, unlike {name!r}"
                )
            yield name, action.get("use") or {"cost": 0}

    def settings_for(self, groups: Collection[str]) -> Raw:
        custom = [name for name in groups if not re.fullmatch(_STANDARD, name)]
        return {"imperfect_actions": ", ".join(custom)} if custom else {}


def _declared(header: Header) -> list[str]:
    given = header.settings.get("imperfect_actions") or []
    names = given if isinstance(given, list) else str(given).split(",")
    declared = ["_".join(str(name).lower().split()) for name in names]
    for name in declared:
        if not any(column.startswith(f"{name}_") for column in header.columns):
            header.row.refuse(None, f"has no column for {name!r} of imperfect_actions")
    return declared


def _costed(header: Header) -> Iterator[str]:
    """Yield the unknown names that have a cost, without which an imperfect action has no effect."""
    for column in header.columns:
        match = re.fullmatch(rf"({_OWN_NAME})_cost(?:[\W_].*)?", column)
        if not match or any(word in match[1] for word in _NOT_OWN):
            continue
        if not get_close_matches(match[1], _NOT_OWN, cutoff=_LIKENESS):
            yield match[1]
