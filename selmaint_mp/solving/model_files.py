"""A Pyomo model as an LP, MPS or NL file, headed by notes."""

import io
import json
import re
import unicodedata
from pathlib import Path

from selmaint_mp.io.files import replacing, write_text
from selmaint_mp.models.pieces import Item, Model

_LONGEST = 94  # CBC drops all names if one has over 100 characters, and Pyomo adds five to a row's


def write_model(model: Model, path: Path, notes: list[str]) -> None:
    """Write the kind of file that the extension names."""
    (_write_nl if path.suffix.lower() == ".nl" else _write_linear)(model, path, notes)


class _Names:
    """Names that every reader of LP and MPS files accepts, with a key to the changed ones."""

    def __init__(self) -> None:
        self.given: dict[int, str] = {}
        self.key: dict[str, str] = {}

    def _word(self, part: object) -> str:
        if isinstance(part, float):  # such as a tangent's point, of which there may be thousands
            return repr(float(part)).replace("-", "m").replace("+", "")
        plain = unicodedata.normalize("NFKD", str(part)).encode("ascii", "ignore").decode()
        base = word = re.sub(r"[^A-Za-z0-9_.]", "_", plain)[:40] or "_"
        count = 1
        while self.key.setdefault(word, str(part)) != str(part):
            count += 1
            word = f"{base}_{count}"
        return word

    def _shortened(self, name: str) -> str:
        mark = f"..{len(self.given)})"
        short = name[: _LONGEST - len(mark)] + mark
        self.key[short] = name
        return short

    def __call__(self, item: Item) -> str:
        if id(item) not in self.given:
            parent = item.parent_component()
            index = item.index() if parent.is_indexed() else ()
            words = ",".join(map(self._word, index if isinstance(index, tuple) else (index,)))
            name = self._word(parent.name) + (f"({words})" if words else "")
            self.given[id(item)] = name if len(name) <= _LONGEST else self._shortened(name)
        return self.given[id(item)]


def _ascii(text: str) -> str:
    return json.dumps(text)[1:-1]


def _write_linear(model: Model, path: Path, notes: list[str]) -> None:
    import pyomo.environ  # noqa: F401  (registers the writers)
    from pyomo.opt import ProblemFormat

    names, kind = _Names(), path.suffix.lower()[1:]
    model.name = re.sub(r"\W", "_", model.name)
    with replacing(path) as scratch:
        options = {"labeler": names} | ({"skip_objective_sense": True} if kind == "mps" else {})
        model.write(
            str(scratch),
            format=ProblemFormat.cpxlp if kind == "lp" else ProblemFormat.mps,
            io_options=options,
        )
        key = [f"{word} stands for {text!r}" for word, text in names.key.items() if word != text]
        mark = "\\" if kind == "lp" else "*"
        # Some readers refuse long lines, even comments.
        lines = [
            text[i : i + 200] for text in map(_ascii, notes + key) for i in range(0, len(text), 200)
        ]
        scratch.write_text("".join(f"{mark} {line}\n" for line in lines) + scratch.read_text())


def _write_nl(model: Model, path: Path, notes: list[str]) -> None:
    from pyomo.repn.plugins.nl_writer import NLWriter

    body, rows, variables = io.StringIO(), io.StringIO(), io.StringIO()
    options = {
        "symbolic_solver_labels": True,
        "linear_presolve": False,
        "export_defined_variables": False,
    }
    NLWriter().write(model, body, rows, variables, **options)
    first, _, rest = body.getvalue().partition("\n")
    write_text(path.with_suffix(".row"), rows.getvalue())
    write_text(path.with_suffix(".col"), variables.getvalue())
    write_text(path, f"{first}; {_ascii(' '.join(notes))}\n{rest}")
