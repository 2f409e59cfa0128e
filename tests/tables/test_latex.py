"""LaTeX tables: their digits, what is bold, and that they compile."""

import math
import re
import shutil
import subprocess

import pytest

import selmaint_mp as sm
from selmaint_mp.tables.latex import latex_text
from selmaint_mp.tables.rounding import rounded

METHODS = [
    {"instance": "a", "method": "ga", "objective": 0.91, "gap": 0.2, "hit_rate": 0.1},
    {"instance": "a", "method": "de", "objective": 0.93, "gap": 2.5e-7, "hit_rate": 0.1},
    {"instance": "b", "method": "ga", "objective": 120.0, "gap": 0.3, "hit_rate": 0.5},
    {"instance": "b", "method": "de", "objective": 130.0, "gap": 0.4, "hit_rate": 0.0},
]


def bold(rows):
    return re.findall(r"\\boldmath\$(.*?)\$", latex_text({"methods": rows}, []))


@pytest.mark.parametrize(
    ("column", "values", "texts"),
    [
        ("gap", [0.0, 2.5e-7, 0.50512, None], ["0%", "<0.01%", "50.51%", None]),
        ("p_value", [1e-12, 0.0312], ["<0.001", "0.031"]),
        ("seconds", [0.0002, 1.23456], ["<0.001", "1.235"]),
        ("reliability", [0.729280095, 0.5], ["0.7293", "0.5000"]),
        ("reliability", [0.99999871234, 0.9], ["0.9999987", "0.9000000"]),
        ("reliability", [0.93012, 0.93014], ["0.93012", "0.93014"]),
        ("reliability", [1.2e-7, 0.25], ["1.20e-07", "0.25"]),
        ("cost", [112645.1312, 25.0, "none"], ["112,645", "25", None]),
        ("cost", [0.30000000000000004, -7.5], ["0.3", "-7.5"]),
    ],
)
def test_digits(column, values, texts):
    assert rounded(values, column) == texts


def test_the_best_of_each_instance_is_bold_whichever_way_the_objective_goes():
    assert bold(METHODS) == ["0.93", r"{<}0.01\%", "120.00", r"30.00\%", r"50\%"]


def test_a_run_that_gave_up_is_not_the_quickest_and_a_sweep_has_no_best():
    runs = [("outer", 1.0, False), ("patterns", 2.0, True), ("chain", 3.0, True)]
    rows = [{"formulation": f, "solve_seconds": s, "proved": p} for f, s, p in runs]
    assert bold(rows) == ["2.00"]
    assert bold([{"limits.cost": 5, "gap": 0.1}, {"limits.cost": 6, "gap": 0.2}]) == []


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
@pytest.mark.parametrize("packages", ["", r"\usepackage{booktabs}"])
def test_awkward_tables_compile_and_fit_on_pages(packages, tmp_path):
    names = ["[a] 50% & $x_1$", "*\\end{tabular}", "泵 β ≤ é", "two\n\nlines", "word " * 30]
    odd = [math.inf, -math.inf, math.nan, 1e300, -2.5e-5]
    long = [
        {"component": name, "odd": x} | {f"a column_{j}": 1234.5 * j for j in range(20)}
        for name, x in list(zip(names, odd, strict=True)) * 10
    ]
    text = latex_text({"methods": METHODS, "long": long, "empty": [{}]}, ["−ln R & 5%"])
    assert r"\toprule" in text and not re.search(r"\de[-+]\d", text)
    page = rf"\documentclass{{article}}{packages}\begin{{document}}{text}\end{{document}}"
    (tmp_path / "page.tex").write_text(page, encoding="utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "page.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout


def test_a_reliability_keeps_its_digits_among_costs(tmp_path):
    rows = [{"objective": value} for value in (187.83, 0.99984, 250.0, 117.5)]
    for name in ("table.tex", "table.md"):
        sm.save(sm.Study(kind="library", tables={"instances": rows}), tmp_path / name)
        assert "0.9998" in (tmp_path / name).read_text()
