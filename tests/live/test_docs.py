import ast
import re
import tomllib

from rtsync.config import Config
from rtsync.settings import Settings
from tests.support import ROOT


def page(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def test_every_message_in_the_troubleshooting_table_exists():
    sources = [*(ROOT / "rtsync").rglob("*.py"), *(ROOT / "drivers").rglob("*.py")]
    nodes = (node for path in sources for node in ast.walk(ast.parse(path.read_bytes())))
    texts = "\n".join(str(node.value) for node in nodes if isinstance(node, ast.Constant))
    quoted = re.findall("“(.+?)”", page("troubleshooting.md"))
    assert quoted
    assert [message for message in quoted if message not in texts] == []


def test_the_monitors_page_names_every_key_and_its_examples_load():
    text = page("monitor.md")
    keys = Config.model_fields.keys() - Settings.model_fields.keys()
    assert [key for key in keys if not re.search(rf"`\[*{key}\b", text)] == []
    options, ward = (Config(**tomllib.loads(t)) for t in re.findall("(?s)```toml(.+?)```", text))
    assert options.latency == {"Polar H10": 0.12}
    assert ward.subject[1].ecg == "3"
