"""The files of the benchmark library.

Each instance is frozen in NAME.json.gz. Beside it, NAME.best.json holds the best plan and the best
bound that are known.
"""

import gzip
import json
import re
from dataclasses import dataclass
from pathlib import Path

from selmaint_mp.io.files import read_json, replacing, write_text
from selmaint_mp.problems.registry import check_format
from selmaint_mp.results import Plan, Record, Status
from selmaint_mp.untyped import Raw

PREFIX = "library/"
_INSTANCE, _BEST = ".json.gz", ".best.json"


def data_folder() -> Path:
    """Return data/, which is inside the package in a wheel and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "data" if (package / "data").is_dir() else package.parent / "data"


@dataclass(frozen=True, kw_only=True)
class BestKnown(Record):
    """What is known of an instance. The plan and the bound may come from different runs."""

    name: str
    problem: str
    family: str
    components: int
    status: Status
    objective: float | None
    bound: float | None
    gap: float | None
    plan: Plan | None


def in_natural_order(name: str) -> list[str]:
    """Return a key that sorts "mission-20" before "mission-100"."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", name)]


def names() -> list[str]:
    files = (data_folder() / PREFIX).glob(f"*{_INSTANCE}")
    found = (PREFIX + file.name.removesuffix(_INSTANCE) for file in files)
    return sorted(found, key=in_natural_order)


def read_instance(name: str) -> Raw:
    return json.loads(gzip.decompress((data_folder() / f"{name}{_INSTANCE}").read_bytes()))


def write_instance(name: str, data: Raw) -> None:
    text = json.dumps(data, separators=(",", ":"), allow_nan=False)
    with replacing(data_folder() / f"{name}{_INSTANCE}") as scratch:
        scratch.write_bytes(gzip.compress(text.encode(), mtime=0))


def read_best(name: str) -> BestKnown:
    data = read_json(data_folder() / f"{name}{_BEST}")
    check_format(data, name)
    del data["format"]
    return BestKnown(**data | {"status": Status(data["status"])})


def write_best(best: BestKnown) -> None:
    """Write one field on each line, so that a new record is a small change."""
    fields = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in best.to_dict().items())
    write_text(data_folder() / f"{best.name}{_BEST}", "{\n" + ",\n".join(fields) + "\n}\n")
