"""How a problem says what its instances look like as tables. `io` reads and writes from this alone.

To add a column, list a `Column` in a `Level` in the problem's `columns.py`. To add a sheet, list
an `ExtraSheet` in its `TableForm`. Either is then read by `load` and written by `template`.

A family sees a heading in lower case, with underscores between its words.
"""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NoReturn, Protocol

from selmaint_mp.untyped import Json, Raw

Numbers = dict[str, float]


class Row(Protocol):
    """A row of the file, which can name its own cells in a message."""

    def refuse(self, column: str | None, cause: str) -> NoReturn: ...

    def warn(self, column: str | None, doubt: str) -> None: ...


@dataclass(frozen=True)
class Header:
    """What a family may consult to tell whether a heading is its own."""

    row: Row
    columns: Collection[str]
    settings: Mapping[str, Json]


@dataclass(frozen=True)
class Column:
    """One field in one column."""

    name: str
    # A word is read in lower case and a text as it stands. Names are a list, with commas between.
    # Numbers are a list too, with semicolons or spaces between.
    kind: Literal["number", "flag", "word", "text", "names", "numbers"] = "number"
    field: str = ""  # its dotted path in the entry, such as "life.mu", where that is not its name
    required: bool = False  # a row that fills these is no row of totals
    default: float | bool | str | None = None  # what a blank stands for, with a warning
    otherwise: str = ""  # the same in words, where it is no one value
    measure: str = ""  # columns of one measure, such as "cost", must be in one unit
    within: str = ""  # an object that holds the field instead, in an entry that has that object
    meaning: str = ""  # for `selmaint check`, where the name does not say it
    often_blank: bool = False  # a blank is the usual way to take the default, so it gets no warning
    beside: str = ""  # another column, without which this one is left unread
    ambiguous: bool = False  # registers use its name for something else, so a warning may be due
    refers_to: str = ""  # the level whose entries it names, such as "component"
    aliases: tuple[str, ...] = ()  # other headings, which count where the sheet lacks its own
    mistaken: tuple[tuple[str, str], ...] = ()  # patterns of headings put in its place, with advice

    @property
    def blank(self) -> str:
        """What an empty cell stands for, in words."""
        if isinstance(self.default, bool):
            return "yes" if self.default else "no"
        return self.otherwise if self.default is None else str(self.default)

    def path_in(self, entry: Raw) -> str:
        path = self.field or self.name
        return f"{self.within}.{path}" if entry.get(self.within) else path


class Family:
    """Columns of numbers whose headings are a group and a member, as in `replace time`."""

    pattern: str  # matches a heading, and captures its group and its member
    forms: tuple[str, ...]  # the headings, as a message lists them
    fields: tuple[str, ...]  # those of an entry that it fills
    settings: tuple[str, ...] = ()  # those that steer the family, and are no field of the problem
    of_resources = True  # the members are resources, so that a blank among them is 0
    per: str = ""  # the quantity that its amounts are per unit of, as wages are of "time"

    def split(self, column: str, header: Header) -> tuple[str, str] | None:
        """Return the group and the member of one of the family's headings, and None for others."""
        match = re.fullmatch(self.pattern, column)
        return (match[1], match[2]) if match else None

    def heading(self, group: str, member: str) -> str:
        return f"{group} {member}".strip()

    def meaning(self, group: str, member: str) -> str:
        return f"the use of {member}" if self.of_resources else self.heading(group, member)

    def order(self, group: str) -> tuple[int, ...]:
        """Return the key that sorts the groups."""
        return ()

    def needs(self, group: str) -> Collection[str]:
        """Return the resources that the problem knows by name, so that no unit may join it."""
        return ()

    def always_applies(self, entry: Raw) -> bool:
        """Whether a group that is all blank is so many zeros, and not something left out."""
        return False

    def store(self, entry: Raw, group: str, values: Numbers, row: Row) -> None:
        """Put the filled cells of one group into an entry."""
        raise NotImplementedError

    def groups(self, entry: Raw) -> Iterator[tuple[str, Numbers]]:
        """Yield what `store` would need to rebuild an entry, or raise a ValueError with a cause."""
        raise NotImplementedError

    def settings_for(self, groups: Collection[str]) -> Raw:
        """Return the `settings` to write beside a table that has these groups."""
        return {}


@dataclass(frozen=True)
class Level:
    """A list of named entries, such as subsystems. The last level of a form has a row for each."""

    column: str  # holds the names
    field: str  # the list's place in an entry of the level above
    columns: tuple[Column, ...] = ()
    families: tuple[Family, ...] = ()  # stored in order; of two that match a heading, the later
    sole_name: str | None = None  # for an only entry that has none
    idle: tuple[str, ...] = ()  # fields that can only be at their defaults in this form

    @property
    def names(self) -> Column:
        aliases = {"component": ("name",), "option": ("action",)}.get(self.column, ())
        return Column(self.column, "text", field="name", aliases=aliases)


@dataclass(frozen=True)
class ExtraSheet:
    """A further sheet of a workbook, with a row for each entry of a field.

    Beside a CSV file, the field is given in the settings.
    """

    name: str
    field: str  # a dotted path in the instance
    columns: tuple[Column, ...]
    families: tuple[Family, ...] = ()
    # For a field that is not simply the list of the rows. With no rows, it stays in the settings.
    from_rows: Callable[[list[Raw]], Json] = list
    to_rows: Callable[[Json], list[Raw]] = lambda value: value if isinstance(value, list) else []
    needs: tuple[str, ...] = ()  # as for a family


@dataclass(frozen=True)
class TableForm:
    """One layout of a problem's table of components."""

    example: str  # the bundled instance that fills a template
    levels: tuple[Level, ...]
    # Whether some headings are this form's. A form with no test takes those that no other does.
    recognises: Callable[[set[str]], bool] | None = None
    sheets: tuple[ExtraSheet, ...] = ()
    refused: Mapping[str, str] = field(default_factory=dict)  # headings, each with its cause
    text_settings: tuple[str, ...] = ()  # names, which stay text though they look like numbers
    implied: Callable[[Raw], Raw] = lambda data: {}  # the settings that follow from the table
