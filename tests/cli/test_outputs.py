"""Standard output holds the result alone, and its reader may go away."""

import json
import os
import subprocess
import sys

import pytest


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_closed_pipe_does_not_lose_the_file(flags, tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-um", "selmaint_mp", "solve", "garg-1", "--output", "f.json"]
    done = subprocess.run([*command, *flags], cwd=tmp_path, stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert json.loads((tmp_path / "f.json").read_text())["status"] == "optimal"
    assert done.stderr == b""


def test_what_is_printed_during_the_work_stays_out_of_the_json(cli, tmp_path):
    (tmp_path / "mine.py").write_text(
        "import os\n"
        "def loud(task):\n"
        "    print('thinking')\n"
        "    os.write(1, b'as a library does')\n"
        "    task.evaluate(0 * task.sizes)\n"
    )
    run = cli("solve", "garg-1", "--method", "mine.py:loud", "--json")
    assert run.json["method"] == "loud"
    assert "thinking" in run.err
    assert "as a library does" in run.err
