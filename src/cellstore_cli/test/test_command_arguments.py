import re
import shlex
from pathlib import Path

import pytest

from cellstore_core.cli import registry
from cellstore_core.cli.main import main

DOCS = Path(__file__).resolve().parents[3] / "docs"
OURS = {name for name, target in registry.installed().items() if target.startswith("cellstore_cli.")}


@pytest.fixture(autouse=True)
def nowhere(monkeypatch):
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "OFF")
    monkeypatch.delenv("ROS_STATIC_PEERS", raising=False)


def test_the_core_knows_which_package_has_each_command():
    assert {name for name, package in registry.LIVE.items() if package == "cellstore_cli"} == OURS


@pytest.mark.parametrize("name", sorted(OURS))
def test_each_command_has_help_and_its_flags_are_documented(name, capsys):
    assert main([name, "--help"]) == 0
    text = capsys.readouterr().out
    summary = re.search(rf"^  {name} +(\S.*)$", registry.overview(), re.MULTILINE)[1]
    assert summary in text
    manual = (DOCS / "commands.md").read_text()
    assert f"`{name}" in manual
    assert {flag for flag in re.findall(r"--[a-z-]+", text) if flag not in manual} == set()


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("load ''", "is empty"),
        ("unload '' --sku bolt", "is empty"),
        ("load 'a\x1b[2J'", "control character"),
        ("load a --mass nan", "must be a number"),
        ("load a --mass -1", "above 0"),
        ("load a --mass 1,234", "two ways"),
        ("load a --fragility 2", "from 0 to 1"),
        ("load a --sku s --expiry 2031-02-30", "not a date"),
        ("load a --due 600", "+SECONDS"),
        ("load a --item s quantty=2", "did you mean 'quantity='"),
        ("load a --item s quantity=0", "from 1"),
        ("load a --namespace 1x", "cannot be a ROS namespace"),
        ("unload", "name the container"),
        ("relocate a --to 1 2", "expected 3"),
        ("relocate a --to 1 2 -3", "from 0"),
        ("submit missing.csv", "missing.csv"),
        ("submit o.csv --window 0", "from 1"),
        ("submit o.csv --speed 2", "needs --timed"),
        ("count a --older-than 2", "not allowed with"),
        ("ship S", "--line"),
        ("ship S --line tea", "the quantity is missing"),
        ("ship S --line tea 0", "quantity must be from 1"),
        ("put --sku tea", "--quantity"),
        ("stock --xlsx stock.csv", "must end in .xlsx"),
        ("out-of-service --at 1 1 1 --axes w", "letters of xyz"),
        ("reset-fault --to 1 1 1", "--at"),
        ("register a --at 1 1 1 --lot 7", "add --sku"),
        ("inject blind", "needs a cell"),
        ("port add p --at 1 1 1", "--kind"),
        ("layout apply missing.yaml", "missing.yaml"),
    ],
)
def test_a_malformed_argument_is_refused_before_any_warehouse_is_asked(line, words, capsys):
    assert main(shlex.split(line)) == 2
    out, err = capsys.readouterr()
    assert out == "" and words in err and "\x1b" not in err
