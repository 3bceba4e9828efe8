from dataclasses import fields, replace

import numpy as np
import pytest

import filtergrad as fg
from filtergrad.design.requirements import other_boards
from filtergrad.design.requirements.choose import choose
from filtergrad.design.yields.estimate import estimate_yield
from filtergrad.surrogate.model import Model, load_model

BOARD = fg.Substrate(3.66, 0.508e-3, 0.0037, 35e-6, 5.8e7)
WANTED = fg.Requirements(
    (2.35e9, 2.5e9),
    max_loss_db=2.0,
    return_loss_db=14,
    reject=[(1.9e9, 2.05e9, 15), (2.8e9, 3e9, 20)],
    order=3,
)


def loss_db(design, frequencies):
    return -20 * np.log10(np.abs(design.matrix.s(frequencies)[:, 1, 0]))


def test_the_first_run_meets_the_requirements_and_most_boards_do():
    steps = []
    design = choose(WANTED, BOARD, progress=lambda done, total: steps.append(done / total))
    assert design.passed and design.em_runs == 1 and design.first_pass is design.verification
    assert steps == sorted(steps) and steps[-1] == 1
    winner, *others = design.candidates
    assert others and winner.solution.family == design.family
    assert all(each.score.passed and each.solution.spec.order == 3 for each in others)
    share = estimate_yield(design, samples=2000).share
    assert share > 0.9 and winner.yield_share == pytest.approx(share, abs=0.03)


def test_a_miss_is_corrected_and_is_no_first_pass():
    class Detuned(Model):
        def terms(self, order, dims, board):
            found = super().terms(order, dims, board)
            found[:, 0] += 0.12 * np.diag(np.pad(np.ones(order), 1))[None]
            return found

    shipped = load_model("parallel")
    model = Detuned(**{each.name: getattr(shipped, each.name) for each in fields(shipped)})
    design = choose(WANTED, BOARD, model=model)
    assert design.passed and design.em_runs in (2, 3) and not design.first_pass.score.passed


def test_a_passband_alone_gives_a_matched_filter_with_skirts():
    wanted = fg.Requirements((2.35e9, 2.5e9))
    design = choose(wanted, BOARD, family="parallel", verify=False)
    assert design.em_runs == 0 and design.spec.order <= 5
    assert design.score.return_loss_db > 14 and design.score.flatness_db < 1
    assert loss_db(design, wanted.frequency(np.array([-5.0, 5.0]))).min() > 15


def test_a_feed_without_a_family_leaves_the_choice_among_those_that_have_it():
    design = fg.design(WANTED, BOARD, feed="coupled", verify=False)
    assert {each.design.family for each in design.candidates} <= {
        "edge-coupled",
        "trisection-coupled",
    }
    assert "--feed coupled" in design.command


def test_each_preference_buys_what_it_names():
    wanted = replace(WANTED, max_loss_db=4.0)
    small, lossless = (
        choose(wanted, BOARD, family="hairpin", prefer=each, verify=False).score
        for each in ("size", "loss")
    )
    assert small.passed and lossless.passed
    assert np.prod(small.size) < 0.9 * np.prod(lossless.size)
    assert lossless.worst_loss_db < small.worst_loss_db - 0.1


def test_the_size_and_the_fabricator_s_limits_hold():
    wanted = replace(WANTED, max_loss_db=3.0, max_size=(0.019, 0.022))
    design = fg.design(wanted, BOARD, min_gap=0.2e-3, verify=False)
    x0, y0, x1, y1 = design.layout.bounds
    assert design.passed and (np.sort([x1 - x0, y1 - y0]) <= [0.019, 0.022]).all()
    assert min(x for name, x in design.dimensions.items() if "gap" in name) >= 0.2e-3 * (1 - 1e-9)


def test_the_nearest_design_has_about_the_least_loss_that_can_be_had(monkeypatch):
    monkeypatch.setattr(other_boards, "_LAMINATES", ("RT5880",))
    options = {"family": "parallel", "verify": False}
    nearest = choose(replace(WANTED, max_loss_db=0.75), BOARD, **options)
    assert [miss.kind for miss in nearest.score.misses] == ["loss"]
    least, said = nearest.score.worst_loss_db, " ".join(nearest.remarks)
    assert f"{least:.2f} dB of loss" in said and "of RT5880" in said
    assert choose(replace(WANTED, max_loss_db=1.05 * least), BOARD, **options).passed
    assert not choose(replace(WANTED, max_loss_db=0.9 * least), BOARD, **options).passed


def test_a_spurious_band_in_a_stopband_is_named():
    wanted = fg.Requirements((2.35e9, 2.5e9), reject=[(4.4e9, 5.3e9, 35)], order=3)
    design = choose(wanted, BOARD, family="parallel", verify=False)
    assert not design.candidates[0].score.passed and not design.passed
    assert "lowpass" in " ".join(design.remarks)


@pytest.mark.parametrize(
    ("wanted", "options", "error", "cause"),
    [
        (WANTED, {"prefer": "cost"}, fg.InputError, "size, loss or yield"),
        (WANTED, {"family": "box"}, fg.InfeasibleError, "order 4 only"),
        (fg.Requirements((1e9, 4e9)), {}, fg.InfeasibleError, "too wide"),
        (fg.Requirements((90e9, 95e9)), {}, fg.InfeasibleError, "too thick"),
    ],
)
def test_what_no_family_can_do_is_refused_with_its_cause(wanted, options, error, cause):
    with pytest.raises(error, match=cause):
        choose(wanted, BOARD, **options)
