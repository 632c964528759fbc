import subprocess
import sys

from benchmarks.fault_drill import SCENARIOS, Evidence, judge
from tests.support import ROOT, require_program


def test_the_drill_loses_no_episode_event_and_finds_no_false_episode():
    require_program("mosquitto")
    command = [sys.executable, "-m", "benchmarks.fault_drill", "--quick"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    assert "  0 lost episode events\n  0 false episodes" in result.stdout


def test_the_drill_notices_each_kind_of_failure():
    def ended(seq, start, end, n=4):
        times = {"t": end, "lsl_time": 1000 + end, "start": start, "end": end}
        names = {"subject": "lead", "method": "synchrogram", "stage": "ended"}
        return {"seq": seq, "id": seq, "n": n, "m": 1, **names, **times}

    good, across_fault, wrong_ratio = ended(1, 0, 50), ended(2, 40, 90), ended(3, 70, 90, n=5)
    evidence = Evidence(
        epoch=1000,
        faults={"lead": [(1050, 1060)]},
        issued=[good, across_fault, wrong_ratio, ended(4, 70, 90)],
        heard=[across_fault, good, good, wrong_ratio],
        in_outage=0,
        offline=["steady"],
        unrecorded=1.5,
        overwritten=True,
        lost_alerts=4,
    )
    undisturbed = {name: [ended(0, 0, 100)] for name in SCENARIOS}
    assert list(judge(evidence, undisturbed).values()) == [1, 2, 4, 1, 3, 1, 1, 1]
