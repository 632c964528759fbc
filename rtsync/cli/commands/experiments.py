"""`rtsync experiments`."""

from pathlib import Path
from typing import Annotated

import typer

from rtsync.cli.options import Overwrite, Seed


def experiments(
    out: Annotated[Path, typer.Option(metavar="DIR", help="Folder for the figures and numbers.")],
    seed: Seed = 0,
    overwrite: Overwrite = False,
) -> None:
    """Rerun the papers' model experiments: Schäfer's figures 6 to 9 and 11, Kenwright's 8."""
    from rtsync.experiments import run_experiments

    for path in run_experiments(out, seed, overwrite):
        print(path, flush=True)
