import base64
import html
import re
from xml.etree import ElementTree

import numpy as np
import pytest

import rtsync
from benchmarks.coupling import RATE, simulate
from rtsync.analysis import wording
from rtsync.analysis.report.paragraph import methods_paragraph
from rtsync.methods import METHODS
from tests.support import ROOT

LOCKED = ROOT / "replay_data" / "simulated_locked.edf"


def text_of(analysis):
    page = analysis.report.read_text(encoding="utf-8")
    return html.unescape(" ".join(re.sub(r'"data:[^"]*"', "", page).split()))


def headline(analysis):
    return re.search("<h1>(.*?)</h1>", text_of(analysis))[1]


def figures(analysis):
    page = analysis.report.read_text(encoding="utf-8")
    links = re.findall(r'href="data:image/svg\+xml;base64,([^"]*)" download="(\w+).svg"', page)
    assert len(links) == page.count("<img")
    return {name: base64.b64decode(content).decode() for content, name in links}


def analysed(rhythms, folder, **options):
    times = np.arange(len(rhythms.resp) * 10) / (10 * RATE)
    ecg = np.exp(-(((rhythms.heart_phase(times) + 0.5) % 1 - 0.5) ** 2) / 3e-4)
    signals, rates = {"ecg": ecg, "resp": rhythms.resp}, {"ecg": 10 * RATE, "resp": RATE}
    return rtsync.analyze(signals, folder, rate=rates, surrogates=19, **options)


@pytest.fixture(scope="module")
def locked(tmp_path_factory):
    return rtsync.analyze(LOCKED, tmp_path_factory.mktemp("locked"), surrogates=39)


def test_a_lock_beyond_chance_leads_and_each_episode_has_its_verdict(locked):
    assert re.fullmatch(
        r".* were locked at 4:1 .* more than coincidence explains.", headline(locked)
    )
    table = text_of(locked).split('id="episodes"')[1].split("</table>")[0]
    shown = re.findall(r'class="outcome[^"]*">([^<]*)<', table)
    assert shown == [one.verdict.replace("_", " ") for one in locked.episodes]


def test_only_the_time_that_was_beyond_chance_is_called_so(locked):
    name, result = next(iter(locked.summary["methods"].items()))
    some = {"percent": 40, "percent_beyond_chance": 25, "episodes": 3, "beyond_chance": 1}
    text = wording.headline(locked.summary | {"methods": {name: result | some}})
    assert "were locked" not in text
    assert text.endswith(
        "40 % of the usable time. For 25 % (1 of 3 episodes) that was beyond chance."
    )


def test_every_figure_can_be_saved_and_methods_keep_their_colours(locked):
    saved = figures(locked)
    assert {"coupling", "coherence", "heart_over_breathing", "synchrograms"} <= set(saved)
    for content in saved.values():
        assert ElementTree.fromstring(content).tag.endswith("svg")
    for method in METHODS:
        assert method.colour in saved["indices"]
        assert f"--colour: {method.colour}" in text_of(locked)


def test_the_methods_paragraph_follows_the_settings(locked):
    text, references = methods_paragraph(locked.summary)
    assert text in text_of(locked)
    assert all(part in text for part in (rtsync.__version__, "δ = 5", "39 surrogates"))
    for author in re.findall(r"\((\w+) (?:et al.|and \w+) \d{4}\)", text):
        assert any(reference.startswith(author) for reference in references), author
    settings = rtsync.Settings(preset="rat", synchrogram={"delta": 6}).model_dump(mode="json")
    other, _ = methods_paragraph(locked.summary | {"settings": settings, "beats_from": "pulse"})
    assert all(part in other for part in ("“rat”", "window of 6 s, δ = 6", "without an ECG"))


def test_without_an_episode_the_coupling_leads(tmp_path):
    analysis = analysed(simulate(0, swing=0.06, irregularity=0.2), tmp_path)
    assert re.fullmatch(r"The heart follows the breath: .* by [56]\d ms\.", headline(analysis))
    assert "showed no lasting lock" in text_of(analysis)


def test_steady_rhythms_are_not_called_locked(tmp_path):
    rhythms = simulate(1, irregularity=0, sensor="sine", duration=300)
    beats = np.arange(0.5, 299, rhythms.onsets[1] / 4)
    analysis = analysed(rhythms._replace(beats=beats), tmp_path)
    assert re.fullmatch(r".* kept in step at 4:1 .* no test can tell .*", headline(analysis))


def test_a_heart_alone_gets_its_rate_and_a_word_on_breathing(tmp_path):
    analysis = rtsync.analyze(LOCKED, tmp_path, resp="none", pulse="none", duration=120)
    assert re.fullmatch(r"The heart beat \d+ times a minute, with an RMSSD .*", headline(analysis))
    assert "There was no breathing signal" in text_of(analysis)
    assert "Is it chance" not in text_of(analysis)


def test_pulse_beats_bad_spans_and_implausible_rates_are_said_at_the_top(tmp_path):
    spans = tmp_path / "spans.csv"
    spans.write_text("start,end,label\n20,30,bad\n60,65,bad cough\n")
    analysis = rtsync.analyze(
        LOCKED, tmp_path, ecg="none", spans=spans, preset="infant", duration=200, surrogates=0
    )
    top = text_of(analysis).split('class="cards"')[0]
    assert top.index("unusual for an infant") < top.index("<h1>")
    for part in ("preset infant", "<b>pulse beats</b>", "2 stretches marked bad, 15 s in all"):
        assert part in top
