"""Imports follow the flow of data."""

import ast
import re
import subprocess
import sys

from tests.support import ROOT

MANUAL = (ROOT / "docs" / "development.md").read_text(encoding="utf-8")
LAYERS = re.findall(r"^\| `(\w+)(?:/|\.py)` \|", MANUAL.split("## Adding")[0], re.MULTILINE)
RANKS = {name: rank for rank, name in enumerate(LAYERS, 1)}


def imported_by(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def is_facade(path):
    return path.parent.name == "rtsync" and path.stem in ("__init__", "__main__")


def test_outside_its_folder_only_three_places_name_a_method():
    naming = {
        path.relative_to(ROOT / "rtsync").as_posix()
        for pattern in ("*.py", "*.html")
        for path in (ROOT / "rtsync").rglob(pattern)
        if "slow_wave" not in path.parts
        and "models" not in path.parts
        and re.search("slow_wave|SLOW_WAVE", path.read_text(encoding="utf-8"))
    }
    assert naming == {"methods/__init__.py", "settings.py", "engine/loop.py"}


def test_no_module_imports_a_later_layer_or_a_driver():
    paths = [path for path in (ROOT / "rtsync").rglob("*.py") if not is_facade(path)]
    assert len(paths) > 50
    for path in paths:
        top = path.relative_to(ROOT / "rtsync").parts[0]
        own = RANKS.get(path.stem, 0) if top == path.name else RANKS[top]
        for package, layer, *_ in (f"{name}.".split(".") for name in imported_by(path)):
            assert package != "rtsync_drivers", path
            assert package != "rtsync" or RANKS.get(layer, 0) <= own, (path, layer)


def test_help_loads_nothing_heavy():
    script = "import sys; from rtsync.cli.app import build_app; build_app(); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"typer"} == {"typer", "numpy", "numba", "scipy", "pydantic", "PySide6"} & set(loaded)
