"""Workers end cleanly, and a long solve does not cut one off from its scheduler."""

import json
import subprocess
import sys

import pytest
from knapsacks import knapsack

import selmaint_mp as sm


def test_a_clean_campaign_prints_no_warning(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text('format = 1\ninstances = ["garg-1"]\nmethods = ["milp", "minlp"]\n')
    command = [sys.executable, "-m", "selmaint_mp", "campaign", path, "--workers", "1"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.slow
def test_a_solve_by_scip_outlasts_the_time_that_a_silent_worker_may_live(tmp_path):
    import dask
    from distributed import LocalCluster

    (tmp_path / "hard.json").write_text(json.dumps(knapsack(1, 60, 10, items=8)))
    (tmp_path / "study.toml").write_text(
        'format = 1\ninstances = ["hard.json"]\nmethods = ["milp"]\n'
        'options = {solver = "scip", time_limit = 20}\n'
    )
    impatient = {
        "distributed.scheduler.worker-ttl": "5s",
        "distributed.scheduler.allowed-failures": 0,
    }
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        dask.config.set(impatient),
        LocalCluster(n_workers=1, threads_per_worker=1, silence_logs=60, **local) as cluster,
    ):
        study = sm.campaign(tmp_path / "study.toml", scheduler=cluster.scheduler_address)
    assert [row["status"] for row in study.tables["runs"]] == ["feasible"]
    assert study.results[0].seconds > 19
