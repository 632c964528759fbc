import pytest

from rtsync import InputError, Settings
from tests.support import ROOT


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_toml_and_python_give_the_same_settings(tmp_path, encoding):
    path = tmp_path / "lab.toml"
    path.write_text("[lambda]\nthreshold = 0.9\n[synchrogram]\ndelta = 6\n", encoding=encoding)
    assert Settings.load(path) == Settings(lambda_={"threshold": 0.9}, synchrogram={"delta": 6})
    assert Settings.load(path).lambda_.threshold == 0.9


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[synchrogram]\ndelat = 6", "no setting synchrogram.delat .did you mean delta"),
        ("[synchrogram]\ndelta = 0", "synchrogram.delta is 0: input should be greater than 1"),
        ("[synchrogram]\nwindow = nan", "synchrogram.window is nan"),
        ("[ratios]\nlowest = 8\nhighest = 4", "must not exceed"),
        ("[chance]\nsurrogate = 'dice'", "'rotation', 'shuffle', 'fourier' or 'subjects'"),
        ("version = 2", "version is 2"),
        ("[synchrogram", "not valid TOML"),
    ],
)
def test_a_bad_file_names_the_cause(tmp_path, text, message):
    path = tmp_path / "lab.toml"
    path.write_text(text)
    with pytest.raises(InputError, match=message):
        Settings.load(path)


def test_a_missing_file_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="Cannot read"):
        Settings.load(tmp_path / "absent.toml")


def test_saved_settings_load_again():
    assert Settings(**Settings(lambda_={"readings": 8}).model_dump()).lambda_.readings == 8


def test_the_manual_lists_every_setting_with_its_default():
    manual = (ROOT / "docs" / "settings.md").read_text(encoding="utf-8")
    for name, table in Settings().model_dump(exclude={"version"}).items():
        for key, default in table.items() if isinstance(table, dict) else [("", table)]:
            shown = f"{default:g}" if type(default) in (int, float) else str(default).lower()
            assert f"| `{f'{name}.{key}'.rstrip('.')}` | {shown} |" in manual
