"""Shared by the tests of analysis. Light, since worker processes import it."""

import csv
import os

from tests.support import ROOT

LOCKED = ROOT / "replay_data" / "simulated_locked.edf"


def rows(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def doubled_or_worse(number):
    if number == 1:
        os._exit(9)
    return 2 * number // (number != 2)
