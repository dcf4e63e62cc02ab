"""The practice study without dots, through the commands of its page in the manual."""

import re
import shlex
from pathlib import Path

import pytest

from bril_core import load_calibrations
from bril_core.cli import main

PAGE = Path(__file__).resolve().parents[3] / "docs" / "regions.md"


@pytest.mark.slow
def test_the_manual_goes_from_a_folder_without_dots_to_corrected_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"^```sh\n(.*?)^```$", PAGE.read_text(encoding="utf-8"), re.S | re.M)
    for line in "".join(blocks).splitlines():
        # A study with a rejected subject ends with the status 1.
        assert main(shlex.split(line)[1:]) in (0, 1), line
    corrected = sorted(path.name[:6] for path in Path("corrected").glob("baby*.csv"))
    assert corrected == ["baby01", "baby02", "baby04"]
    assert Path("results/index.html").is_file()
    used = load_calibrations("baby01.json")["left"].viewing.used
    assert used and "face 1" not in used


def test_a_film_needs_a_folder(capsys):
    assert main(["demo", "--film"]) == 2
    assert "--film needs --study" in capsys.readouterr().err
