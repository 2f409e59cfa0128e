"""The README's counts are those of the data."""

import json
from pathlib import Path

ROOT = Path(__file__).parents[1]


def test_the_count_of_printed_figures_is_the_audits():
    files = (json.loads(path.read_text("utf-8")) for path in ROOT.glob("data/printed/*.json"))
    count = sum(len(data["results"]) for data in files)
    assert f"{count} printed figures" in " ".join((ROOT / "README.md").read_text("utf-8").split())
