import numpy as np
import pytest

import mvb
import oem
from mvb._base.output.progress import reporter, tracked
from tests.shared.fits import X, Y


def last_drawn(capsys):
    text = capsys.readouterr().out
    assert text.endswith("\n"), "the bar was left open"
    return text.rstrip().split("\r")[-1]


@pytest.mark.parametrize("first", [0, 1])
def test_a_bar_closes_at_its_last_step(capsys, first):
    progress = reporter(1, 2, "penalty", "score", 5)
    for k in range(5):
        progress(first + k, k / 8)
    line = last_drawn(capsys)
    assert line.startswith("penalty: 100%|") and "5/5" in line and "score 0.5]" in line


def test_a_counter_closes_with_its_callback(capsys):
    progress = reporter(1, 100, "step", "loss")
    progress(640, 2.0)
    del progress
    assert last_drawn(capsys).startswith("step 640 [")


def test_a_loop_advances_a_bar_only_under_output(capsys):
    assert reporter(0, 1, "step", "loss") is None
    assert list(tracked("abc", 0, "fold")) == list("abc")
    assert capsys.readouterr().out == ""
    assert list(tracked("abc", 1, "fold")) == list("abc")
    assert "3/3" in last_drawn(capsys)


R, SPINS, GROUPS = X[:, 0] + Y[:, 0], 1.0 * (X > 0), np.arange(240) % 4
SHORT = {"nt": 4, "trate": 10, "c": 0.5}
LONG_FITS = {
    **dict.fromkeys([mvb.mvbfit, mvb.mvblps, mvb.stepfit, mvb.structfit, mvb.mvbnet], ((X, Y), {})),
    mvb.evidence: ((X, Y), {}),
    **dict.fromkeys([mvb.mvbme, mvb.compare_groups], ((X, Y, GROUPS), {})),
    **dict.fromkeys([mvb.unifit, mvb.unilps, oem.oem, oem.big_oem, oem.oemfit], ((X, R), {})),
    **dict.fromkeys([oem.cv_oem, oem.xval_oem, oem.cv_oemfit], ((X, R), {"nlambda": 5})),
    **dict.fromkeys([mvb.libra.ising, mvb.libra.potts, mvb.libra.ggm], ((SPINS, 3), SHORT)),
    mvb.libra.lb: ((X, R, 3), SHORT),
    mvb.libra.cv_lb: ((X, R, 3), {"plot_it": False, **SHORT}),
    mvb.ssanova: ((X[:, :1], Y[:, :1]), {}),
    mvb.patternsearch: ((SPINS, Y[:, 0]), {}),
    oem.oem_xtx: ((X.T @ X, X.T @ R), {}),
}


@pytest.mark.filterwarnings("ignore::mvb.ScaleWarning")
@pytest.mark.parametrize("function", LONG_FITS, ids=lambda function: function.__name__)
def test_every_long_fit_shows_a_few_bars(function, capsys):
    data, options = LONG_FITS[function]
    function(*data, **options, output=1)
    text = capsys.readouterr().out
    assert "[00:" in text and text.endswith("\n") and text.count("\n") <= 2
