"""The figures of comparisons and fronts show the numbers of their tables."""

import numpy as np
import pytest
from pytest import approx

import selmaint_mp as sm


@pytest.fixture(scope="module", params=["garg-2", "tambe-die-casting", "both"])
def study(request):
    names = ["garg-2", "tambe-die-casting"] if request.param == "both" else [request.param]
    problems = [sm.load(name) for name in names]
    return sm.compare(problems, ["de/paper", "ga/paper"], seeds=5, evaluations=600)


def final_gaps(study, method):
    return [run["gap"] for run in study.tables["runs"] if run["method"] == method]


@pytest.mark.parametrize("against", [None, "seconds"])
def test_convergence_is_one_median_and_one_band_for_each_method(study, against):
    ax = sm.plots.convergence(study, against=against)
    assert ax.get_xlabel() == (against or "evaluations").capitalize()
    for method, line, band in zip(["de/paper", "ga/paper"], ax.lines, ax.collections, strict=True):
        places, medians = line.get_data()
        assert medians[-1] == approx(np.median(final_gaps(study, method)))
        assert np.all(np.diff(medians[~np.isnan(medians)]) <= 0)
        corners = band.get_paths()[-1].vertices
        last = corners[corners[:, 0] == places[-1], 1]
        assert last.min() == approx(np.quantile(final_gaps(study, method), 0.25))
        assert against or places[-1] == 600


def test_boxes_show_each_final_gap(study):
    for method, dots in zip(
        ["de/paper", "ga/paper"], sm.plots.boxes(study).collections, strict=True
    ):
        assert dots.get_offsets()[:, 1].tolist() == approx(final_gaps(study, method))


def test_runs_without_a_bound_or_a_plan_are_said_to_be_so():
    runs = [sm.solve(sm.load("garg-1"), "ga", seed=seed, evaluations=50) for seed in range(2)]
    assert "best plan found" in sm.plots.convergence(runs).get_ylabel()
    hopeless = sm.compare(sm.load("garg-1", {"min_reliability": 0.9999}), ["ga"], evaluations=50)
    assert "no plan" in sm.plots.boxes(hopeless).get_xticklabels()[0].get_text()
    assert np.isnan(sm.plots.convergence(hopeless).lines[0].get_ydata()).all()


def test_a_front_of_three_axes_shows_every_point():
    front = sm.pareto(sm.load("pandey-imperfect"), ["cost", "time"])
    (dots,) = sm.plots.pareto(front).collections
    drawn = np.column_stack((dots.get_offsets(), dots.get_array()))
    assert drawn.tolist() == [[r["cost"], r["time"], r["reliability"]] for r in front.rows]
    with pytest.raises(sm.InputError, match="3 axes"):
        sm.plots.pareto_3d(sm.pareto(sm.load("pandey-imperfect")))


def test_axes_have_words_and_files_have_no_type_3_fonts(tmp_path):
    from matplotlib import pyplot, rcParams

    sweep = sm.sweep(sm.load("garg-1"), {"limits.time": [4, 8], "min_reliability": [0.1]})
    ax = sm.plots.sensitivity(sweep)
    assert ax.get_xlabel() == "Time limit"
    assert ax.get_legend().get_title().get_text() == "Minimum reliability"
    ax.figure.savefig(tmp_path / "ours.pdf")
    sm.plots.save(sm.plots.sensitivity(sweep, pyplot.subplots()[1]), tmp_path / "theirs.pdf")
    for name in ("ours.pdf", "theirs.pdf"):
        content = (tmp_path / name).read_bytes()
        assert b"/CIDFontType2" in content and b"/Type3" not in content
    assert rcParams["pdf.fonttype"] == 3  # the user's own settings are left alone


@pytest.mark.parametrize(
    "flags", ["--plot-against seconds", "--plot a.png --plot-kind boxes --plot-until proof"]
)
def test_a_setting_of_another_plot_is_refused(cli, flags):
    run = cli("compare", "garg-1", *flags.split())
    assert (run.code, run.out) == (2, "")
    assert "applies only with --plot" in run.err
