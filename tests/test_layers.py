"""Imports follow the flow of data."""

import ast
import subprocess
import sys

from tests.support import ROOT

LAYERS = [
    {"errors", "arrays", "folders", "limits", "presets", "sections", "stopping", "text"},
    {"kernels"},
    {"series"},
    {"methods"},
    {"coupling"},
    {"settings"},
    {"sources"},
    {"tables"},
    {"models"},
    {"config"},
    {"engine"},
    {"chance"},
    {"analysis"},
    {"experiments"},
    {"outputs"},
    {"display"},
    {"live"},
    {"cli"},
]
RANKS = {name: rank for rank, names in enumerate(LAYERS) for name in names}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_no_module_imports_a_later_layer_or_a_driver():
    paths = [
        path
        for path in (ROOT / "rtsync").rglob("*.py")
        if path.parent.name != "rtsync" or path.stem in RANKS
    ]
    assert len(paths) > 50
    for path in paths:
        own = RANKS[path.relative_to(ROOT / "rtsync").parts[0].removesuffix(".py")]
        for package, layer, *_ in (f"{name}.".split(".") for name in imported_by(path)):
            assert package != "rtsync_drivers", path
            assert package != "rtsync" or RANKS.get(layer, 0) <= own, (path, layer)


def test_help_loads_nothing_heavy():
    script = "import sys; from rtsync.cli.app import build_app; build_app(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"typer"} == {"typer", "numpy", "numba", "scipy", "pydantic", "PySide6"} & set(loaded)
