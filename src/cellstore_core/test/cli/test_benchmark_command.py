import json
import subprocess
import sys

import pytest
from order_streams import crowd, solved, stream


def cellstore(*arguments):
    command = [sys.executable, "-m", "cellstore_core", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.mark.slow
def test_the_table_compares_with_the_reference_and_measures_the_rest(tmp_path):
    data = stream((5, 5, 2), 0.8, 6, 1)
    moves = solved(data, objective="moves")[2].moves
    (tmp_path / "known.jsonl").write_text(json.dumps(data | {"reference": {"best": {"moves": 2 * moves}}}))
    (tmp_path / "timed.jsonl").write_text(json.dumps(data))
    done = cellstore("benchmark", tmp_path)
    rows = [line.split() for line in done.stdout.splitlines()]
    assert done.returncode == 0, done.stderr
    assert rows[1][:4] == ["known", "moves", "moves", str(moves)]
    assert rows[1][5:7] == [str(2 * moves), "0.500"]
    assert 0 < int(rows[1][7]) <= moves
    assert [row[:3] for row in rows[4:]] == [["timed", "50", "search"], ["timed", "50", "paper"]]
    assert 20 < float(rows[4][-1]) < 500


@pytest.mark.slow
def test_a_problem_with_no_plan_fails_the_run_and_gets_no_ratio(tmp_path):
    data = crowd((3, 1, 1), 1, 1) | {"orders": [{"op": "unload", "container": "c0"}]}
    (tmp_path / "stuck.jsonl").write_text(json.dumps(data | {"reference": {"best": {"moves": 1}}}))
    done = cellstore("benchmark", tmp_path, "--no-paper")
    assert (done.returncode, "1 unsolved" in done.stdout, "stuck" in done.stderr) == (1, True, True)


def test_a_wrong_folder_or_set_is_named(tmp_path):
    (tmp_path / "cube.jsonl").touch()
    for arguments, hint in (([tmp_path / "none"], "name a folder"), ([tmp_path, "--sets", "cub"], "cube")):
        done = cellstore("benchmark", *arguments)
        assert (done.returncode, hint in done.stderr) == (2, True)
