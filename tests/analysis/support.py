"""Shared by the tests of analysis. Light, since worker processes import it."""

import csv
import os
import re
from unittest import mock

from tests.support import ROOT

LOCKED = ROOT / "replay_data" / "simulated_locked.edf"


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def doubled_or_worse(number):
    if number == 1:
        os._exit(9)
    return 2 * number // (number != 2)


def analyze_here(*arguments):
    """The command in this process, which saves starting Python. Return its status and words."""
    from typer.testing import CliRunner

    from rtsync.cli.app import build_app

    with mock.patch("signal.signal"), mock.patch("gc.set_threshold"):
        result = CliRunner().invoke(
            build_app(), ["analyze", "--jobs", "1", *map(str, arguments)], catch_exceptions=False
        )
    return result.exit_code, result.output


def write_edf(path, made, annotations=(), roles=("ecg", "resp", "pulse"), **header):
    import edfio

    signals = [edfio.EdfSignal(made.signals[role], made.rates[role], label=role) for role in roles]
    notes = [edfio.EdfAnnotation(*annotation) for annotation in annotations]
    edfio.Edf(signals, annotations=notes, **header).write(path)
    return path


def text_of(page):
    html = page.read_text(encoding="utf-8")
    return " ".join(re.sub(r'(src|href)="data:[^"]*"', "", html).split())
