"""The tutorial's commands run as they are written, and do what it says of them."""

import json
import zipfile

import pytest

import filtergrad as fg
from benchmarks.tutorial import run


def test_the_first_board_is_off_and_the_corrected_one_is_as_designed(tmp_path):
    run(tmp_path)
    design = fg.load_design(tmp_path / "out")
    assert design.first_pass.score.passed
    assert zipfile.is_zipfile(tmp_path / "board" / "layout.zip")
    board = json.loads((tmp_path / "second" / "tuning.json").read_text())["board"]
    assert board["eps_r"]["value"] == pytest.approx(1.06 * design.substrate.eps_r, rel=0.005)
    assert board["etch_mm"]["value"] == pytest.approx(0.020, abs=0.008)
    measured = [fg.read_touchstone(tmp_path / name) for name in ("first.s2p", "second.s2p")]
    first, second = (fg.score(each, design.requirements) for each in measured)
    assert first.worst_loss_db > design.score.worst_loss_db + 0.5
    assert second.passed
    assert second.worst_loss_db == pytest.approx(design.score.worst_loss_db, abs=0.1)
