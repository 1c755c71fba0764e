"""The short form of benchmarks/failover.py, which also measures how soon containers move again."""

import os
import shutil
import subprocess
import sys

import pytest
from databases import PROGRAMS
from failover import ACROSS_NAMESPACES, in_a_network_of_its_own, trials

pytestmark = pytest.mark.slow


def test_nothing_is_lost_or_done_twice_when_a_computer_or_the_primary_is_lost(tmp_path):
    _, (orders, picks) = trials(tmp_path, ["freeze", "promote", "kill"])
    assert orders > picks > 0


def test_a_computer_that_is_cut_from_the_database_hands_over_and_moves_nothing(tmp_path):
    able = not os.geteuid() and shutil.which("ip") and PROGRAMS
    if not able or subprocess.run(in_a_network_of_its_own("true"), capture_output=True).returncode:
        pytest.skip("it needs root, iproute2, PostgreSQL, and a kernel that lets network namespaces be made")
    program = (
        f"import failover, pathlib; failover.trials(pathlib.Path({str(tmp_path)!r}), {ACROSS_NAMESPACES[1:]})"
    )
    paths = {"PYTHONPATH": os.pathsep.join(sys.path)}
    subprocess.run(
        in_a_network_of_its_own(sys.executable, "-c", program),
        env=os.environ | paths,
        check=True,
        timeout=280,
    )
