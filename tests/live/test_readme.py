"""The commands of the README and the walkthrough, as typed, and the links of the whole manual."""

import csv
import re
import shlex
import shutil
import signal
import subprocess

import pytest

import rtsync
from tests.live.running import Command
from tests.mosquitto import Subscriber
from tests.support import ROOT, require_program, run_rtsync
from tests.xvfb import display, environment  # noqa: F401

PAGES = {
    path: path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}
README, WALKTHROUGH = PAGES[ROOT / "README.md"], PAGES[ROOT / "docs" / "walkthrough.md"]
BLOCKS = re.findall(r"(?ms)^```\w*\n(.+?)^```", README + WALKTHROUGH)
LINES = {line.split(" #")[0].strip() for block in BLOCKS for line in block.splitlines()}

# The installs need the network, so .ci/run runs them instead, in the forms on the right.
RUN_BY_CI = {
    "uv tool install .": ["uv tool install -q ."],
    'python3 -m venv .venv && .venv/bin/pip install -e ".[test]" && .venv/bin/pytest -n 2': [
        "python3 -m venv --clear .venv",
        '.venv/bin/pip install -q -e ".[test,lint]"',
        ".venv/bin/pytest -n 2",
    ],
}
RUN_HERE = DEMO, OPEN, MONITOR, ONE, COHORT = (
    "rtsync demo",
    "rtsync open",
    "rtsync monitor lsl",
    "rtsync analyze replay_data/simulated_tour.edf --out results",
    "rtsync analyze replay_data --out study",
)


def arguments(line):
    return shlex.split(line)[1:]


@pytest.fixture
def clone(tmp_path):
    """As much of one as the commands read."""
    shutil.copytree(ROOT / "replay_data", tmp_path / "replay_data")
    return tmp_path


@pytest.fixture
def start(clone, display):  # noqa: F811
    """Starts a line that opens a window, away from the user's own folders."""
    home = dict.fromkeys(("XDG_CONFIG_HOME", "XDG_STATE_HOME", "XDG_DOCUMENTS_DIR"), str(clone))
    return lambda line: Command(*arguments(line), display=display, cwd=clone, **home)


def interrupt(command):
    command.process.send_signal(signal.SIGINT)
    return command.wait()


def test_every_line_is_run_here_or_by_ci():
    assert {*RUN_HERE, *RUN_BY_CI} == LINES
    script = (ROOT / ".ci" / "run").read_text()
    assert [part for parts in RUN_BY_CI.values() for part in parts if part not in script] == []


def test_the_demo_sends_its_lock_to_the_readmes_topic(start):
    (topic,) = re.findall(r"`(rtsync/\S+)`", README)
    with start(DEMO) as demo:
        port = demo.until(lambda: re.search(r"broker at \S*127\.0\.0\.1:(\d+)\s", demo.stderr))[1]
        with Subscriber(int(port), topic) as subscriber:
            alert = demo.until(subscriber.alerts)[0]
        assert interrupt(demo) == 0
    assert (alert["n"], alert["m"], alert["verdict"]) == (4, 1, "beyond_chance")


def test_open_shows_the_start_screen(start, display):  # noqa: F811
    search = [require_program("xdotool"), "search", "--onlyvisible", "--name", "rtsync: start"]
    with start(OPEN) as screen:
        screen.until(
            lambda: subprocess.run(search, env=environment(display), capture_output=True).stdout
        )
        assert interrupt(screen) == 0


def test_monitor_records_the_streams_in_reach(start, clone):
    def beats():
        return any('"beat"' in log.read_text() for log in clone.glob("recordings/*/events.jsonl"))

    with Command("play", "sim:locked"), start(MONITOR) as monitor:
        monitor.until(beats)
        assert interrupt(monitor) == 0


def test_the_walkthroughs_report_has_the_columns_that_it_names(clone):
    assert run_rtsync(*arguments(ONE), cwd=clone).returncode == 0
    report = clone / re.search(r"`(\S+/report\.html)`", WALKTHROUGH)[1]
    assert "4:1" in report.read_text(encoding="utf-8")
    with report.with_name("by_span.csv").open(encoding="utf-8") as table:
        lock = next(csv.DictReader(table))
    columns = re.findall(r"`([a-z]+_[a-z_]+)`", WALKTHROUGH)
    assert columns
    assert [column for column in columns if not lock.get(column)] == []


def test_a_folder_gets_a_report_for_each_recording_and_one_for_all(clone):
    assert run_rtsync(*arguments(COHORT), cwd=clone).returncode == 0
    reported = {report.parent.name for report in clone.glob("study/*/report.html")}
    assert reported == {recording.stem for recording in clone.glob("replay_data/*.edf")}
    assert (clone / "study" / "cohort.html").exists()


def anchors(text):
    titles = re.findall(r"(?m)^#+ (.+)", text)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


def test_every_link_leads_somewhere_and_the_readme_to_every_page():
    broken = []
    for page, text in PAGES.items():
        for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text):
            target = (page.parent / name).resolve() if name else page
            if not target.exists() or (anchor and anchor not in anchors(PAGES[target])):
                broken.append((page.name, name, anchor))
    assert broken == []
    assert [page.name for page in PAGES if f"(docs/{page.name})" not in README] == ["README.md"]


def test_the_citation_is_of_this_version():
    assert f"\nversion: {rtsync.__version__}\n" in (ROOT / "CITATION.cff").read_text()
