"""The manual's transcripts run as they are written, and its links lead somewhere."""

import re
import shlex
import subprocess
import sys
from contextlib import ExitStack

import live_commands
import pytest
from live_system import CONFIG, LiveSystem, isolate, wait_for

ROOT = CONFIG.parent
PAGES = sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])
BLOCK = re.compile(r"(?:`(\S+)`:\n\n)?^```(\w*)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def shows(output, expected):
    """Whether the output is what a page shows, where `...` stands for anything."""
    pattern = ".*".join(re.escape(" ".join(part.split())) for part in expected.split("..."))
    return re.fullmatch(pattern, " ".join(output.split()))


def commands(transcript):
    for entry in re.split(r"^\$ cellstore ", transcript, flags=re.MULTILINE)[1:]:
        line, _, expected = entry.partition("\n")
        yield shlex.split(line), expected


def run(words, namespace):
    live = [] if words[0] in ("check", "simulate") else ["--namespace", namespace]
    done = live_commands.run(*words, *live)
    assert done.status == ("was refused" in done.err), done
    return done.out + done.err


@pytest.mark.slow
def test_the_tutorial_works_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace, ran = isolate(), []
    with ExitStack() as first_shell:
        for file, language, text in BLOCK.findall((ROOT / "docs/tutorial.md").read_text("utf-8")):
            if file:
                (tmp_path / file).write_text(text)
            for words, expected in commands(text) if language == "console" else ():
                if words[0] == "up":
                    first_shell.close()
                    # The page's own --state comes last, and so wins.
                    system = LiveSystem(words[1], tmp_path, *words[2:], namespace=namespace)
                    output = first_shell.enter_context(system).ready().output
                else:
                    if words[0] in ("status", "confirm"):  # a person waits for the container to come
                        wait_for(lambda: "for a person to confirm" in run(["status"], namespace))
                    output = run(words, namespace)
                assert shows(output, expected), (words, output)
                ran.append(words[0])
    assert {"check", "up", "load", "submit", "ship", "confirm", "shipment"} <= set(ran)


@pytest.mark.slow
def test_a_jam_is_cleared_as_the_manual_shows(tmp_path):
    blocks = BLOCK.findall((ROOT / "docs/operating.md").read_text("utf-8"))
    transcript = next(text for _, language, text in blocks if language == "console")
    with LiveSystem(CONFIG / "two_segments.yaml", tmp_path, "--speed", "10", "--no-browser") as system:
        namespace = system.ready().namespace
        for words, expected in commands(transcript):
            if words == ["status"]:  # a person types more slowly than the drive jams
                wait_for(lambda expected=expected: shows(run(["status"], namespace), expected), 20)
            else:
                output = run(words, namespace)
                assert shows(output, expected or "..."), (words, output)


@pytest.mark.slow
def test_every_benchmark_that_the_manual_names_can_be_imported() -> None:
    text = "".join(page.read_text("utf-8") for page in ROOT.glob("docs/*.md"))
    for script in sorted(set(re.findall(r"benchmarks/\w+\.py", text))):
        command = [sys.executable, "-c", "import runpy, sys; runpy.run_path(sys.argv[1])", ROOT / script]
        done = subprocess.run(command, cwd=ROOT / "benchmarks", capture_output=True, text=True)
        assert done.returncode == 0, (script, done.stderr)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    dead = []
    for link in re.findall(r"\]\((?!https?:)([^)\s]+)\)", BLOCK.sub("", page.read_text("utf-8"))):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            dead.append(link)
    assert dead == []


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme] == []
