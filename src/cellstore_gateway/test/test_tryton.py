"""A short day through a real Tryton, its connector and a warehouse, each of which is killed on the way."""

import json
import random
import subprocess
import sys
from pathlib import Path

import pytest
from live_commands import WAREHOUSE

ROOT = Path(__file__).resolve().parents[3]


@pytest.mark.slow
@pytest.mark.timeout(900)
@pytest.mark.skipif(not (ROOT / ".run/hosts").exists(), reason=".ci/hosts has not been run")
def test_every_shipment_ends_once_and_the_stocks_agree(tmp_path):
    draw = random.Random(1)
    lines = [(f"o{n}", f"sku{draw.randrange(8)}", draw.randint(1, 9)) for n in range(25) for _ in range(3)]
    rows = "".join(",".join(map(str, line)) + "\n" for line in lines)
    (tmp_path / "orders.csv").write_text(f"order_id,sku,quantity\n{rows}")
    (tmp_path / "warehouse.yaml").write_text(WAREHOUSE)
    words = ["warehouse.yaml", "orders.csv", "--kill-every", "6", "--speed", "30", "--timeout", "500"]
    script = ROOT / "benchmarks/tryton_day.py"
    result = subprocess.run([sys.executable, script, *words], cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    figures = json.loads(result.stdout)
    assert (figures["ended_once"], figures["pieces"]) == (25, sum(line[2] for line in lines))
    assert figures["lots_compared"] == 8 and len(figures["kills"]) == 3
