"""The Prometheus rules that the project ships."""

import re
import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

from cellstore_core.protocol.record import AlarmCode

ROOT = Path(__file__).resolve().parents[3]
RULES = ROOT / "config/prometheus/rules.yaml"
PROMTOOL = shutil.which("promtool") or shutil.which(ROOT / ".run/prometheus/usr/bin/promtool")


def test_each_alarm_has_a_rule():
    assert re.findall('code="(\\w+)"', RULES.read_text()) == list(AlarmCode)


@pytest.mark.skipif(not PROMTOOL, reason="there is no promtool; .ci/hosts installs it")
def test_promtool_accepts_the_rules_and_they_fire_for_their_alarms_alone(tmp_path):
    rules = yaml.safe_load(RULES.read_text())["groups"][0]["rules"]
    series = [{"series": f'cellstore_alarms{{code="{code}"}}', "values": "0x30 1x30"} for code in AlarmCode]
    series.append({"series": "cellstore_up", "values": "1x30 0x30"})
    expectations = []
    for rule, labels in zip(rules, [{}, *({"code": str(code)} for code in AlarmCode)], strict=True):
        firing = [{"exp_labels": rule["labels"] | labels, "exp_annotations": rule["annotations"]}]
        expectations += [
            {"eval_time": time, "alertname": rule["alert"], "exp_alerts": alerts}
            for time, alerts in (("29m", []), ("55m", firing))
        ]
    tests = {
        "rule_files": [str(RULES)],
        "tests": [{"interval": "1m", "input_series": series, "alert_rule_test": expectations}],
    }
    (tmp_path / "tests.yaml").write_text(yaml.safe_dump(tests))
    for words in (["check", "rules", RULES], ["test", "rules", tmp_path / "tests.yaml"]):
        result = subprocess.run([PROMTOOL, *words], capture_output=True, text=True, timeout=120)
        assert result.returncode == 0, result.stdout + result.stderr
