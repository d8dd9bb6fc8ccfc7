import pytest

from mvb._base.output.progress import reporter, tracked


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
